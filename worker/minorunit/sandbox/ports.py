"""Loopback ports for local servers."""

import random
import socket

from minorunit.sandbox.errors import SandboxError

LOOPBACK = "127.0.0.1"

# Below the range that outgoing connections draw from, so that none of them can take the port
# of a server that is still starting, or is down for a restart.
_CANDIDATES = range(20_000, 32_000)
_handed_out: set[int] = set()


def free_port() -> int:
    """Return a loopback port that is free now and that this process has not been given before."""
    for port in random.SystemRandom().sample(_CANDIDATES, 200):
        if port not in _handed_out and _bind_error(port) is None:
            _handed_out.add(port)
            return port
    raise SandboxError(f"Found no free port on {LOOPBACK}.")


def require_free(port: int) -> None:
    if not 1 <= port <= 65_535:
        raise SandboxError(f"Port {port} is not between 1 and 65535.")
    if error := _bind_error(port):
        raise SandboxError(f"Cannot listen on {LOOPBACK}:{port}: {error.strerror}.")
    _handed_out.add(port)


def _bind_error(port: int) -> OSError | None:
    with socket.socket() as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((LOOPBACK, port))
            listener.listen()
        except OSError as error:
            return error
    return None
