"""The reference cases beside the checkout. They are other people's data, so never copied here."""

import json
from pathlib import Path

import pytest

from minorunit.contracts.callback import Callback

CASES = Path(__file__).resolve().parents[3] / "shared" / "cases"


def rows(name):
    """The rows of public.jsonl, reports.jsonl or signatures.jsonl; none where it is absent."""
    path = CASES / name
    lines = path.read_text(encoding="utf-8").split("\n") if path.exists() else []
    return [json.loads(line) for line in lines if line.strip()]


def parameters(*names):
    """For `pytest.mark.parametrize`: one per row, or one that skips."""
    found = [
        pytest.param(row, id=row.get("id", f"{row['provider']}-{number}"))
        for name in names
        for number, row in enumerate(rows(name), 1)
    ]
    absent = pytest.mark.skip(reason="the reference cases are not in ../shared/cases")
    return found or [pytest.param(None, marks=absent)]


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
