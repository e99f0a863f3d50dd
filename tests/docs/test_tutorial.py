"""Types the tutorial's commands into a shell, with the test's own ports and topics."""

import asyncio
import json
import os
import shlex
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.docs.pages import DOCS, ROOT, blocks
from tests.support.installation import Installation, Worker
from tests.support.services import free_port
from tests.support.waiting import eventually

STRIPE = Path(__file__).with_name("stripe_stand_in.py")


class Terminal:
    def __init__(self, folder):
        self.folder, self.stack = folder, ExitStack()
        self.environment, self.replacements = dict(os.environ), {}
        python = shlex.quote(sys.executable)
        self.programs = {
            "minorunit": f"{python} -m minorunit",
            "python": python,
            "stripe": f"{python} {shlex.quote(str(STRIPE))}",
        }
        (folder / "examples").symlink_to(ROOT / "examples")

    def _shell(self, code):
        for written, ours in self.replacements.items():
            code = code.replace(written, ours)
        aliases = "".join(f"alias {name}={shlex.quote(e)}\n" for name, e in self.programs.items())
        script = f"shopt -s expand_aliases\nalias exec='exec '\n{aliases}{code}"
        return {"args": ["bash", "-ec", script], "cwd": self.folder, "env": self.environment}

    def run(self, code):
        done = subprocess.run(**self._shell(code), input="", capture_output=True, text=True)
        assert done.returncode == 0, code + done.stdout + done.stderr
        return done.stdout

    def start(self, code):
        """The process, and the file that it prints to."""
        path = self.folder / f"{code.split()[0]}.log"
        with path.open("wb") as log:
            process = subprocess.Popen(**self._shell(f"exec {code}"), stdout=log, stderr=log)
        self.stack.enter_context(process)
        self.stack.callback(process.kill)
        return process, path


@pytest.fixture
def terminal(tmp_path):
    (tmp_path / "clone").mkdir()
    opened = Terminal(tmp_path / "clone")
    with opened.stack:
        yield opened


async def test_the_tutorial(terminal, broker, tmp_path):
    kafka = Installation(tmp_path, broker.bootstrap_servers).values["kafka"]
    console, receiver = (f"127.0.0.1:{free_port()}" for _ in range(2))
    terminal.environment |= {f"MINORUNIT_KAFKA__{key.upper()}": str(e) for key, e in kafka.items()}
    terminal.environment |= {
        "MINORUNIT_HTTP__LISTEN": console,
        "MINORUNIT_RECEIVER__LISTEN": receiver,
    }
    terminal.replacements = {
        "127.0.0.1:9092": broker.bootstrap_servers,
        "127.0.0.1:8081": receiver,
        "payments.normalized": kafka["normalized_topic"],
    }
    subscriber, shown, last = terminal.folder / "python.log", "", ""
    for words, code in blocks(DOCS / "tutorial.md"):
        match words:
            case ["sh"]:
                await asyncio.to_thread(terminal.run, last := code)
            case ["sh", "background"]:
                process, log = terminal.start(code)
                if code.startswith("minorunit run"):
                    await Worker(process, f"http://{console}", log).answers("/readyz", 200)
            case ["text", "output"]:
                await eventually(lambda a=code, b=last: a.strip() in terminal.run(b))
            case ["text", "subscriber"]:
                shown += code
                await eventually(lambda lines=shown: subscriber.read_text() == lines)
            case _:
                # tests/packaging and tests/sandbox have these two.
                assert words in (["sh", "install"], ["sh", "broker"])
    assert len(shown.splitlines()) == 4
    assert len(list(terminal.folder.glob("balances.db.shipments/*.txt"))) == 3
    assert len(terminal.run("minorunit tail --no-follow --type event").splitlines()) == 3


def test_the_readmes_saved_webhook(terminal):
    (code,) = (each for _, each in blocks(ROOT / "README.md") if "minorunit normalize" in each)
    printed = terminal.run(code.replace(". .venv/bin/activate", ""))
    assert json.loads(printed)["event"]["amount"] == {
        "minor": 5000,
        "currency": "XOF",
        "exponent": 0,
    }
