"""The example plug-in, installed with pip outside the package."""

import hmac
import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.services import missing

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "plugin"
MINORUNIT = ("-c", "from minorunit.cli import main; main()")
CONFIG = '[accounts.shop]\nprovider = "examplepay"\nsecrets = ["key"]\n'


def python(*arguments, site, stdin=None):
    return subprocess.run(
        [sys.executable, *arguments],
        input=stdin,
        env={**os.environ, "PYTHONPATH": str(site)},
        cwd=site.parent,
        capture_output=True,
        text=True,
    )


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    source, target = shutil.copytree(EXAMPLE, folder / "source"), folder / "site"
    offline = ["--no-build-isolation"] if importlib.util.find_spec("hatchling") else []
    install = (
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--retries=0",
        *offline,
        "--target",
        target,
        source,
    )
    result = python(*install, site=target)
    if "No matching distribution found for hatchling" in result.stderr:
        missing("needs hatchling, installed or from the package index")
    assert result.returncode == 0, result.stderr
    return target


def test_callback_goes_through_the_installed_plugin(site):
    (site.parent / "minorunit.toml").write_text(CONFIG)
    body = (
        '{"type":"payment","state":"done","id":"1","order":"o-1","amount":500000,"currency":"XOF"}'
    )
    signatures = (hmac.new(b"key", body.encode(), "sha256").hexdigest(), "forged")
    envelopes = [
        {"account": "shop", "body": body, "headers": {"X-ExamplePay-Signature": each}}
        for each in signatures
    ]

    result = python(*MINORUNIT, "normalize", site=site, stdin="\n".join(map(json.dumps, envelopes)))

    assert result.returncode == 0, result.stderr
    outcomes = {line["outcome"]: line for line in map(json.loads, result.stdout.splitlines())}
    event = outcomes["event"]["event"]
    assert (event["provider"], event["reference"], event["verified"]) == ("examplepay", "o-1", True)
    assert event["amount"] == {"minor": 5000, "currency": "XOF", "exponent": 0}
    assert outcomes["dead_letter"]["dead_letter"]["reason"] == "invalid_signature"


def test_example_passes_the_conformance_suite(site):
    test = shutil.copy(EXAMPLE / "test_examplepay.py", site.parent)
    result = python("-m", "pytest", "-q", test, site=site)
    assert result.returncode == 0, result.stdout
