"""A pytest plugin that marks tests by what they need, and fails one that needs more than it says.

`server`: it needs a broker, PostgreSQL, a browser or another program that Python does not bring.
`make quick` leaves these out. `shared`: it reads the reference cases beside the checkout.
"""

import os
import subprocess
from pathlib import Path

import pytest

_SERVER_FIXTURES = {"broker", "postgres_server_url", "page", "node_tools", "own_servers"}
# The janitor comes first wherever the sandbox starts a server, the emulator included.
_SERVER_PROGRAMS = {"janitor.py", "java", "mvn", "node", "npm", "promtool", "unshare"}
_running = None


def require_mark(name, deed):
    """Fail the running test unless it has this mark."""
    __tracebackhide__ = True
    if _running is not None and not _running.get_closest_marker(name):
        pytest.fail(f"This test {deed}, so it needs @pytest.mark.{name}.", pytrace=False)


@pytest.fixture(scope="session")
def own_servers():
    """A fixture that starts a server of its own asks for this, which marks its tests."""


def pytest_configure(config):
    config.addinivalue_line("markers", "server: needs a broker, a database, a browser or a tool")
    config.addinivalue_line("markers", "shared: reads the reference cases beside the checkout")
    patch = pytest.MonkeyPatch()
    config.add_cleanup(patch.undo)
    patch.setattr(subprocess.Popen, "__init__", _watching(subprocess.Popen.__init__))


def pytest_itemcollected(item):
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    # A parameter hides the fixture of its name, and `store_url` asks for its server only later.
    fixtures = set(item.fixturenames) - parameters.keys()
    is_on_postgresql = parameters.get("store_url") == "postgresql"
    if fixtures & _SERVER_FIXTURES or is_on_postgresql:
        item.add_marker("server")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    global _running
    _running = item
    try:
        return (yield)
    finally:
        _running = None


def _watching(start):
    def start_if_marked(self, args, *others, **options):
        words = os.fsdecode(args).split() if isinstance(args, str | bytes | os.PathLike) else args
        program, *arguments = (Path(os.fsdecode(each)).name for each in words)
        # Of the arguments, only a script that Python runs is a program.
        for name in _SERVER_PROGRAMS & {program, *(e for e in arguments if e.endswith(".py"))}:
            require_mark("server", f"starts a server or an outside tool ({name})")
        start(self, args, *others, **options)

    return start_if_marked
