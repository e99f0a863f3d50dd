"""`make quick` and CI choose tests by marks, so none may be missing in silence."""

import os
import re
import subprocess
import sys
from pathlib import Path

SAMPLE = """
import subprocess
import pytest
from minorunit.sandbox.workspace import Workspace
from tests.support import cases

@pytest.fixture
def site(own_servers): ...
def test_through_a_fixture(site): ...
@pytest.mark.parametrize("store_url", ["sqlite", "postgresql"])
def test_store(store_url): ...
def test_unmarked_server(): Workspace().close()
def test_unmarked_tool(): subprocess.run(["node", "--version"])
def test_unmarked_cases(): cases.shared_text("iso4217.json")
@pytest.mark.shared
def test_marked_cases(): cases.shared_text("iso4217.json")
"""


def test_marks_follow_fixtures_and_a_missing_one_fails_its_test(tmp_path):
    (tmp_path / "test_sample.py").write_text(SAMPLE)
    settings = {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "MINORUNIT_TEST_SHARED": "hide"}
    printed = subprocess.run(
        [sys.executable, "-m", "pytest", "-v", "-p", "tests.support.kinds", "-m", "not server"],
        cwd=tmp_path,
        env=os.environ | settings | {"PYTHONPATH": str(Path(__file__).parents[1])},
        capture_output=True,
        text=True,
    ).stdout
    assert dict(re.findall(r"(?m)^test_sample.py::(\S+) ([A-Z]+)", printed)) == {
        "test_store[sqlite]": "PASSED",
        "test_unmarked_server": "FAILED",
        "test_unmarked_tool": "FAILED",
        "test_unmarked_cases": "FAILED",
        "test_marked_cases": "SKIPPED",
    }
    assert "(node), so it needs @pytest.mark.server" in printed
    assert "needs @pytest.mark.shared" in printed
