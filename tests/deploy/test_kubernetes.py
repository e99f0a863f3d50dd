"""The manifests' form, and their references to each other. test_acls.py runs their commands."""

import re
from importlib.metadata import version

import pytest

from tests.deploy.files import DEPLOY, KUBERNETES, document, manifests, pod_templates
from tests.support.services import missing


def of_kind(kind):
    return {each["metadata"]["name"]: each["spec"] for each in manifests() if each["kind"] == kind}


def selected(labels):
    (container,) = (
        each["spec"]["containers"][0]
        for each in pod_templates().values()
        if labels.items() <= each.get("metadata", {}).get("labels", {}).items()
    )
    return container


@pytest.mark.parametrize("release", ["1.31", "1.37"])
def test_they_are_valid_under_the_strict_schemas(release):
    try:
        import kubernetes_validate
    except ImportError:
        missing("needs the package kubernetes-validate")
    for each in manifests():
        if each["kind"] != "ScaledObject":
            assert kubernetes_validate.validate(each, release, strict=True) == release


def test_the_kustomization_has_every_manifest_and_this_release():
    kustomization = document("kubernetes/kustomization.yaml")
    files = {each.name for each in KUBERNETES.glob("*.yaml")}
    assert files == {"kustomization.yaml", *kustomization["resources"]}
    assert kustomization["images"] == [{"name": "minorunit", "newTag": version("minorunit")}]


def test_selectors_ports_and_the_autoscaler_find_their_pods():
    for service in of_kind("Service").values():
        ports = {each["name"] for each in selected(service["selector"])["ports"]}
        assert {each["targetPort"] for each in service["ports"]} <= ports
    for kind in ("Deployment", "PodDisruptionBudget"):
        found = {name: selected(e["selector"]["matchLabels"]) for name, e in of_kind(kind).items()}
        assert {name: each["args"] for name, each in found.items()} == {
            "minorunit-worker": ["run"],
            "minorunit-receiver": ["receiver"],
        }
    (scaling,) = of_kind("ScaledObject").values()
    assert "replicas" not in of_kind("Deployment")[scaling["scaleTargetRef"]["name"]]
    creation = pod_templates()["topics"]["spec"]["containers"][0]["args"]
    assert scaling["maxReplicaCount"] == int(creation[creation.index("--partitions") + 1])


def test_prometheus_finds_every_pod_through_a_headless_service():
    for job in document("prometheus/prometheus.yaml")["scrape_configs"]:
        (discovery,) = job["dns_sd_configs"]
        name, namespace, *_ = discovery["names"][0].split(".")
        service = of_kind("Service")[name]
        assert namespace == document("kubernetes/kustomization.yaml")["namespace"]
        assert (service["clusterIP"], service["publishNotReadyAddresses"]) == ("None", True)
        assert selected(service["selector"])["ports"][0]["containerPort"] == discovery["port"]


def test_the_example_secret_has_just_the_keys_that_pods_read():
    listed = re.findall(r"(?m)^([\w-]+)=$", (KUBERNETES / "secrets.example.env").read_text())
    variables = [v for e in pod_templates().values() for v in e["spec"]["containers"][0]["env"]]
    assert {v["valueFrom"]["secretKeyRef"]["key"] for v in variables if "valueFrom" in v} == set(
        listed
    )


def test_the_image_has_a_user_that_kubernetes_can_tell_from_root():
    *_, user = re.findall(r"(?m)^USER (\d+)", (DEPLOY / "Dockerfile").read_text())
    assert int(user) > 0
    assert all(e["spec"]["securityContext"]["runAsNonRoot"] for e in pod_templates().values())
