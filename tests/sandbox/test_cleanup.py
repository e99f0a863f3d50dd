"""However its owner ends, the broker leaves nothing behind."""

import contextlib
import os
import signal
import subprocess
import sys

import psutil
import pytest

from tests.support.services import kafka_install
from tests.support.waiting import eventually

OWNER = """
import signal, socket, sys
from minorunit.sandbox.broker import local_broker

signal.signal(signal.SIGINT, signal.default_int_handler)
with local_broker() as broker:
    try:
        print("ready", flush=True)
        sys.stdin.readline()
    except KeyboardInterrupt:
        print("interrupted", flush=True)
        sys.stdin.readline()
        socket.create_connection(broker.bootstrap_servers.split(":")).close()
"""


@pytest.fixture
def start_owner(tmp_path, own_servers):
    """The owner leads a process group, as a shell's foreground job does."""
    owners = []

    def start(kind):
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        if kind == "emulator":
            environment |= {"PATH": str(tmp_path), "CI": ""}
        else:
            kafka_install()
        owner = psutil.Popen(
            [sys.executable, "-c", OWNER],
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            process_group=0,
        )
        owners.append(owner)
        return owner

    yield start
    for owner in owners:
        with contextlib.suppress(psutil.NoSuchProcess):
            owner.kill()
        owner.communicate()


def alive(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def once_ready(owner, folder):
    """Return the owner's processes, having checked where they listen and keep their data."""
    assert owner.stdout.readline() == "ready\n"
    processes = owner.children(recursive=True)
    sockets = [socket for process in processes for socket in process.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    assert list(folder.glob("*/data"))
    return processes


@pytest.mark.parametrize("kind", ["kafka", "emulator"])
def test_ctrl_c_spares_the_broker_until_its_owner_is_done(start_owner, tmp_path, kind):
    owner = start_owner(kind)
    processes = once_ready(owner, tmp_path)
    assert owner.pid not in {os.getpgid(process.pid) for process in processes}
    os.killpg(owner.pid, signal.SIGINT)
    assert owner.stdout.readline() == "interrupted\n"
    owner.communicate("\n")
    assert owner.returncode == 0
    assert alive(processes) == []
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("kind", "death"),
    [("kafka", signal.SIGKILL), ("emulator", signal.SIGKILL), ("emulator", signal.SIGTERM)],
)
async def test_nothing_outlives_a_killed_owner(start_owner, tmp_path, kind, death):
    owner = start_owner(kind)
    processes = once_ready(owner, tmp_path)
    os.killpg(owner.pid, death)
    await eventually(lambda: not alive(processes))
    assert list(tmp_path.iterdir()) == []


async def test_ctrl_c_during_the_start_leaves_nothing(start_owner, tmp_path):
    owner = start_owner("kafka")
    await eventually(lambda: list(tmp_path.glob("*/*-probe.log")))
    processes = owner.children(recursive=True)
    os.killpg(owner.pid, signal.SIGINT)
    owner.communicate()
    await eventually(lambda: not alive(processes))
    assert list(tmp_path.iterdir()) == []
