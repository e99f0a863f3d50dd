"""Our own cases, and the reference cases beside the checkout, which are other people's data.

MINORUNIT_TEST_SHARED=hide runs the tests as if the reference cases were absent, and
MINORUNIT_TEST_SHARED=require fails a test that would be skipped for want of them.
"""

import json
import os
from pathlib import Path

import pytest

from minorunit.contracts.callback import Callback
from tests.support.kinds import require_mark

OWN_CASES = Path(__file__).resolve().parents[1] / "cases"
_SHARED_CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"
_SHARED = os.environ.get("MINORUNIT_TEST_SHARED", "")
if _SHARED not in ("", "hide", "require"):
    raise pytest.UsageError(f"MINORUNIT_TEST_SHARED is 'hide' or 'require', not {_SHARED!r}.")


def rows(name):
    """The rows of a file of ours."""
    return _parsed((OWN_CASES / name).read_text(encoding="utf-8"))


def shared_text(name):
    """A file of the reference cases, for a test marked `shared`. Skips it where that is absent."""
    require_mark("shared", "reads the reference cases")
    if _SHARED != "hide" and (_SHARED_CASES / name).exists():
        return (_SHARED_CASES / name).read_text(encoding="utf-8")
    give_up = pytest.fail if _SHARED == "require" else pytest.skip
    return give_up(f"{name} is not in ../shared/cases")


def shared_rows(name):
    return _parsed(shared_text(name))


def parameters(*names):
    """For `pytest.mark.parametrize`: one per row, of our files or else of the reference cases."""
    return [each for name in names for each in _parameters(name)]


def _parameters(name):
    is_ours = (OWN_CASES / name).exists()
    marks = () if is_ours else pytest.mark.shared
    try:
        found = rows(name) if is_ours else shared_rows(name)
    except pytest.skip.Exception as absence:
        return [pytest.param(None, id=name, marks=[marks, pytest.mark.skip(reason=absence.msg)])]
    return [
        pytest.param(row, id=row.get("id", f"{row['provider']}-{number}"), marks=marks)
        for number, row in enumerate(found, 1)
    ]


def _parsed(text):
    return [json.loads(line) for line in text.split("\n") if line.strip()]


def callback_of(row, received_at_ms=1_772_442_000_000):
    headers = {name.lower(): value for name, value in row.get("headers", {}).items()}
    if "content_type" in row:
        headers["content-type"] = row["content_type"]
    return Callback(
        row["body"].encode(),
        received_at_ms,
        headers,
        provider=row["provider"],
        url=row.get("url"),
        route=row.get("route", "payment"),
    )
