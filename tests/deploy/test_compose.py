"""compose.yaml without Docker: its schema, and its services as local processes."""

import re
import subprocess
import sys
from contextlib import closing

import pytest
from prometheus_client.parser import text_string_to_metric_families

from minorunit.sandbox.install import KAFKA_VERSION
from minorunit.sandbox.node import KafkaNode
from tests.deploy.confinement import Constraints
from tests.deploy.containers import Container, observer, replays_approves_and_discards
from tests.deploy.files import DEPLOY, document, image_environment, queries
from tests.support import traffic
from tests.support.services import free_port, kafka_install, missing

SERVICES = document("compose.yaml")["services"]
SHELL_VARIABLES = {
    "POSTGRES_PASSWORD": "unused",
    "OPS_TOKEN": "a-token-of-the-tests",
    "STRIPE_WEBHOOK_SECRET": traffic.SECRET,
}


def test_it_is_valid_under_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*command, DEPLOY / "compose.yaml"], capture_output=True, text=True)
    if "No module named" in done.stderr:
        missing("needs the package check-jsonschema")
    assert done.returncode == 0, done.stdout + done.stderr


def test_it_publishes_on_loopback_only_and_runs_the_kafka_that_we_test_on():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {each.split(":")[0] for each in ports} == {"127.0.0.1"}
    assert SERVICES["kafka"]["image"] == f"apache/kafka:{KAFKA_VERSION}"


@pytest.fixture
def compose_kafka(own_servers):
    """Apache Kafka with the service's properties and no others, moved to loopback."""
    written = SERVICES["kafka"]["environment"]
    inside = SERVICES["worker"]["environment"]["MINORUNIT_KAFKA__BOOTSTRAP_SERVERS"]
    ports = {each: free_port() for each in re.findall(r":(\d+)", written["KAFKA_LISTENERS"])}

    def on_loopback(value):
        return re.sub(r"[\w.]*:(\d+)", lambda found: f"127.0.0.1:{ports[found[1]]}", value)

    with closing(KafkaNode(kafka_install(), port=ports[inside.removeprefix("kafka:")])) as node:
        node.properties = {
            name.removeprefix("KAFKA_").lower().replace("_", "."): on_loopback(value)
            for name, value in written.items()
            if name.startswith("KAFKA_")
        } | {"log.dirs": "data"}
        node.start()
        yield node


def container(site, name):
    service = SERVICES[name]
    (source, target, _), *_ = (each.split(":") for each in service["volumes"])
    assert target == image_environment()["MINORUNIT_CONFIG"]
    environment = {
        key: re.sub(r"\$\{(\w+):\?\}", lambda found: SHELL_VARIABLES[found[1]], value)
        for key, value in service["environment"].items()
    }
    local = {
        "MINORUNIT_KAFKA__BOOTSTRAP_SERVERS": site.kafka.bootstrap_servers,
        "MINORUNIT_STORE__URL": site.settings.store.url.get_secret_value(),
    }
    constraints = Constraints(service["read_only"], service.get("tmpfs", []), DEPLOY / source)
    return Container(site, service["command"], environment | local, constraints)


def assert_names_only_what_is_scraped(query, samples):
    labels_of = {}
    for name, matchers in re.findall(r"((?:minorunit|process)_\w+)(?:\{(.*?)\})?", query):
        series = [each.labels for each in samples if each.name == name]
        assert series, f"there is no metric {name}"
        labels_of |= series[0]
        for label, values in re.findall(r'(\w+)[=!~]+"(.*?)"', matchers):
            # Prometheus adds the job.
            if label != "job":
                assert set(values.split("|")) <= {each[label] for each in series}, query
    for grouping in re.findall(r"by \((.*?)\)", query):
        assert set(grouping.split(", ")) <= labels_of.keys(), query


async def test_the_services_publish_an_event_and_every_metric_that_is_queried(
    tmp_path, compose_kafka, postgres_url
):
    with closing(observer(tmp_path, compose_kafka.bootstrap_servers, postgres_url)) as site:
        await container(site, "topics").execute()
        service = container(site, "worker")
        published = {int(each.split(":")[-1]) for each in SERVICES["worker"]["ports"]}
        assert service.addresses.keys() == published
        worker = service.start()
        await worker.answers("/readyz", 200)
        _, program, *arguments = SERVICES["worker"]["healthcheck"]["test"]
        probe = [each.replace("127.0.0.1:8080", service.addresses[8080]) for each in arguments]
        assert program == "python"
        subprocess.run([sys.executable, *probe], check=True)

        await service.execute("send", "--receiver")
        await site.settle()
        assert "payment.succeeded" in await service.execute("tail", "--no-follow")
        await replays_approves_and_discards(site, service, SHELL_VARIABLES["OPS_TOKEN"])

        families = text_string_to_metric_families((await worker.get("/metrics"))[1])
        samples = [sample for family in families for sample in family.samples]
        for query in queries():
            assert_names_only_what_is_scraped(query, samples)
        assert await worker.stop() == 0
