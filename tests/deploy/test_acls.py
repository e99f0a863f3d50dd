"""The Kubernetes pods as local processes, each with only what kafka-acls.sh grants its user."""

import json
import os
import shlex
import subprocess
from contextlib import closing

import aiohttp
import pytest
from confluent_kafka.admin import (
    AdminClient,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from tests.deploy.confinement import CONFIG_FOLDER, Constraints
from tests.deploy.containers import Container, observer, replays_approves_and_discards
from tests.deploy.files import DEPLOY, KUBERNETES, pod_templates
from tests.support import traffic
from tests.support.secure_broker import secure_broker
from tests.support.services import kafka_install
from tests.support.waiting import eventually

SCRIPT = DEPLOY / "kafka-acls.sh"
ROLES = ("setup", "worker", "receiver")
TOKEN = "a-token-of-the-tests"


@pytest.fixture
def kafka(own_servers):
    with secure_broker(authorizer=True) as broker:
        scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
        users = [
            UserScramCredentialUpsertion(f"minorunit-{role}", scram, f"{role}-password".encode())
            for role in ROLES
        ]
        admin = AdminClient({"bootstrap.servers": broker.node.bootstrap_servers})
        for made in admin.alter_user_scram_credentials(users).values():
            made.result()
        del admin
        yield broker


@pytest.fixture
def grant(kafka, tmp_path):
    install, tool = kafka_install(), tmp_path / "acl-command"
    java = [install.java, "-XX:TieredStopAtLevel=1", "-cp", install.jars_folder / "*"]
    tool.write_text(
        f'#!/bin/sh\nexec {shlex.join(map(str, java))} org.apache.kafka.tools.AclCommand "$@"\n'
    )
    tool.chmod(0o755)

    def granted(role, user):
        command = [SCRIPT, role, f"User:{user}", "--bootstrap-server", kafka.node.bootstrap_servers]
        environment = {"PATH": os.environ["PATH"], "KAFKA_ACLS": str(tool)}
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return granted


def pod(site, kafka, name):
    secret = {
        "store-url": site.settings.store.url.get_secret_value(),
        "ops-token": TOKEN,
        "stripe-webhook-secret": traffic.SECRET,
        **{f"kafka-{role}-password": f"{role}-password" for role in ROLES},
    }
    (container,) = pod_templates()[name]["spec"]["containers"]
    environment = {
        each["name"]: each.get("value") or secret[each["valueFrom"]["secretKeyRef"]["key"]]
        for each in container["env"]
    }
    environment["MINORUNIT_KAFKA__BOOTSTRAP_SERVERS"] = kafka.bootstrap_servers
    made = Container(site, container["args"], environment, constraints_of(name))
    made.environment["MINORUNIT_KAFKA__TLS_CA_FILE"] = made.mount("ca.pem", kafka.ca_file)
    return made


def constraints_of(name):
    spec = pod_templates()[name]["spec"]
    (container,), volumes = spec["containers"], {each["name"]: each for each in spec["volumes"]}
    mounts = {each["mountPath"]: volumes[each["name"]] for each in container["volumeMounts"]}
    assert mounts[CONFIG_FOLDER]["configMap"] == {"name": "minorunit"}
    return Constraints(
        is_read_only=container["securityContext"]["readOnlyRootFilesystem"],
        writable=[path for path, volume in mounts.items() if "emptyDir" in volume],
        config_file=KUBERNETES / "minorunit.toml",
    )


async def passes_its_probes(process, name):
    (container,) = pod_templates()[name]["spec"]["containers"]
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        await process.answers(container[probe]["httpGet"]["path"], 200)


async def post(receiver, envelope):
    url = f"http://{receiver.addresses[8081]}/webhooks/{traffic.ACCOUNT}"
    async with aiohttp.request(
        "POST", url, data=envelope["body"], headers=envelope["headers"]
    ) as r:
        assert r.ok, await r.text()


@pytest.mark.timeout(600)
async def test_each_role_does_its_whole_job(tmp_path, kafka, grant, postgres_url):
    with closing(observer(tmp_path, kafka.node.bootstrap_servers, postgres_url)) as site:
        topics, worker, receiver = (pod(site, kafka, e) for e in ("topics", "worker", "receiver"))
        assert "uthoriz" in await topics.execute(status=1)
        for role in ROLES:
            grant(role, f"minorunit-{role}")
        assert "created" in await topics.execute()
        assert "exists" in await topics.execute()

        running = {"worker": worker.start(), "receiver": receiver.start()}
        for name, process in running.items():
            await passes_its_probes(process, name)
        await waits_refuses_and_replays(site, worker, receiver)
        assert "minorunit_lag_records{" in (await running["worker"].get("/metrics"))[1]
        assert "warning" not in await worker.execute("config", "check", "--connect")

        assert "uthoriz" in await worker.execute("send", status=1)
        grant("operator", "minorunit-worker")
        await sends_and_reads(site, worker)
        await replays_approves_and_discards(site, worker, TOKEN)

        for process in running.values():
            assert await process.stop() == 0
            troubles = {e["event"] for e in process.logs() if e["level"] not in ("debug", "info")}
            assert troubles <= {"dead_letter"}, process.output()
        worker.environment["MINORUNIT_STORE__URL"] = "sqlite:////tmp/rebuilt.db"
        assert "6 events" in await worker.execute("store", "rebuild")


async def waits_refuses_and_replays(site, worker, receiver):
    await site.expect(traffic.expected("on-time", 4999), traffic.expected("wrong", 49))
    for reference in ("on-time", "late", "wrong"):
        await post(receiver, traffic.payment(reference, 4999))
    await site.settle(waiting=1)
    await site.expect(traffic.expected("late", 4999), traffic.expected("wrong", 4999))
    await site.settle()
    (letter,) = await site.dead_letters()
    await worker.execute("dlq", "replay", letter["id"], "--yes")
    await site.settle()
    assert sorted(e["reference"] for e in await site.events()) == ["late", "on-time", "wrong"]


async def sends_and_reads(site, operator):
    (site.folder / "orders.jsonl").write_text(json.dumps(traffic.expected("sample-1", 700)))
    orders = operator.mount("orders.jsonl", site.folder / "orders.jsonl")
    await operator.execute("expected", "import", orders)
    await operator.execute("send", "--reference", "sample-1", "--amount", "7", "--currency", "USD")

    async def is_published():
        return len(await site.events()) == 4

    await eventually(is_published)
    printed = await operator.execute("tail", "--no-follow")
    assert "sample-1" in printed
    assert "amount_mismatch" in printed


@pytest.mark.server
def test_a_pod_is_held_to_its_user_and_can_write_only_to_its_volumes(tmp_path):
    writable = "id -u; for each in / . /tmp /var/tmp /usr; do test ! -w $each || echo $each; done"
    for name, printed in (("worker", "10001\n/tmp\n"), ("receiver", "10001\n")):
        command = [*constraints_of(name).command(tmp_path, KUBERNETES), "sh", "-c", writable]
        assert subprocess.check_output(command, text=True) == printed


@pytest.mark.parametrize("arguments", [[], ["admin", "User:a", "--list"]])
def test_the_script_grants_nothing_on_wrong_usage(arguments):
    done = subprocess.run([SCRIPT, *arguments], env={"KAFKA_ACLS": "false"}, capture_output=True)
    assert (done.returncode, done.stderr[:6]) == (2, b"Usage:")
