"""Waiting until a broker that was just started can run a transaction."""

import sys
import time
from pathlib import Path

from minorunit.sandbox.errors import SandboxError
from minorunit.sandbox.workspace import Child, Workspace

_TIMEOUT_SECONDS = 180


def wait_until_ready(workspace: Workspace, server: Child, bootstrap_servers: str) -> None:
    # In a process of its own, the probe needs no event loop from the caller, its client's
    # complaints about a half-started broker stay out of the caller's logs, and it can be killed.
    script = Path(__file__).with_name("probe.py")
    probe = workspace.spawn("probe", [sys.executable, "-P", script, bootstrap_servers])
    deadline = time.monotonic() + _TIMEOUT_SECONDS
    try:
        while probe.is_running() and server.is_running() and time.monotonic() < deadline:
            time.sleep(0.02)
    finally:
        probe.kill()
    if not server.is_running():
        raise SandboxError(f"The local broker stopped while starting: {server.failure()}")
    if probe.process.returncode != 0:
        raise SandboxError(f"The local broker could not run a transaction: {probe.failure()}")
