import re
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from tests.support.installation import MINORUNIT
from tests.support.waiting import eventually

README = Path(__file__).parents[2] / "README.md"


def table_rows(text):
    rows = [
        line for line in text.splitlines() if re.search(r"  (event|duplicate|dead letter),", line)
    ]
    return [re.split(r"\s{2,}", line.strip()) for line in rows]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.usefixtures("broker")
def test_the_demo_prints_what_the_readme_shows(minorunit):
    status, printed, _ = minorunit("demo")
    assert status == 0
    assert table_rows(printed) == table_rows(README.read_text())
    outcomes = {row[0]: row[-1] for row in table_rows(printed)}
    assert outcomes["Price lowered"] == "event, correction: order paid"
    assert outcomes["100% coupon"] == "event, correction: order paid, ship"
    assert [row[3] for row in table_rows(printed)[:4]] == ["5000"] * 4


@pytest.mark.usefixtures("broker")
@pytest.mark.parametrize(
    ("last_words", "how"), [("Running the worker", signal.SIGINT), ("Ctrl-C stops", signal.SIGTERM)]
)
async def test_an_interrupted_demo_leaves_nothing_behind(tmp_path, monkeypatch, last_words, how):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    command = [*MINORUNIT, "demo", "--keep"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as demo:
        assert any(last_words in line for line in demo.stdout)
        children = psutil.Process(demo.pid).children(recursive=True)
        demo.send_signal(how)
        assert "Traceback" not in demo.communicate(timeout=60)[1]
    assert children
    await eventually(lambda: not any(map(is_alive, children)), 10)
    assert not list(tmp_path.iterdir())
