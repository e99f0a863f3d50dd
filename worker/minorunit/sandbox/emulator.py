"""noida-db, a Kafka emulator from PyPI, for machines that cannot run Apache Kafka."""

import importlib.resources
import importlib.util
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from minorunit.sandbox.ports import LOOPBACK
from minorunit.sandbox.readiness import wait_until_ready
from minorunit.sandbox.workspace import Workspace


def is_installed() -> bool:
    return importlib.util.find_spec("noida_db") is not None


@contextmanager
def running_emulator(port: int) -> Iterator[str]:
    """Yield the emulator's address."""
    address = f"{LOOPBACK}:{port}"
    with Workspace() as workspace:
        command = [_program(), "start", "--only", "kafka"]
        options = ["--host", LOOPBACK, "--kafka-port", str(port), "--data-dir", "data"]
        wait_until_ready(workspace, workspace.spawn("emulator", [*command, *options]), address)
        yield address


def _program() -> str:
    """The server itself: the package's command would put a second process in between."""
    program = Path(str(importlib.resources.files("noida_db") / "noida-db"))
    if not os.access(program, os.X_OK):
        program.chmod(0o755)
    return str(program)
