"""The package as users get it: each time in a new environment, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

import pytest

from tests.support import traffic
from tests.support.services import kafka_install, missing

ROOT = Path(__file__).parents[2]
PINNED = ROOT / "requirements" / "run.txt"


def run(*command, cwd, environment=None, input=""):
    environment = {
        name: value
        for name, value in (environment or os.environ).items()
        if name != "PYTHONPATH" and not name.startswith(("MINORUNIT_", "GIT_"))
    }
    done = subprocess.run(
        command, cwd=cwd, env=environment, input=input, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the checkout as it is now, uncommitted work included."""
    if not shutil.which("git") or not (ROOT / ".git").exists():
        missing("needs git and a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in listed.split("\0"):
        if (ROOT / name).is_file():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / name)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.com")
    run("git", "init", cwd=folder)
    run("git", "add", ".", cwd=folder)
    run("git", *author, "commit", "--no-gpg-sign", "--message", "Snapshot", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(repository, tmp_path_factory):
    """Built from only what the Dockerfile copies, which shows that to be enough."""
    folder = tmp_path_factory.mktemp("wheel")
    lines = (repository / "deploy" / "Dockerfile").read_text().splitlines()
    copies = [each.split()[1:-1] for each in lines if each.startswith("COPY ") and "--" not in each]
    for name in (name for names in copies for name in names):
        (folder / name).parent.mkdir(exist_ok=True)
        copy = shutil.copytree if (repository / name).is_dir() else shutil.copy
        copy(repository / name, folder / name)
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", cwd=folder)
    (built,) = (folder / "dist").glob("*.whl")
    return built


def installed(requirement, folder):
    """The `minorunit` command of a new environment."""
    venv.create(folder / "env", symlinks=True)
    pip = (sys.executable, "-m", "pip", "--python", folder / "env" / "bin" / "python")
    run(*pip, "install", "--no-compile", "--constraint", PINNED, requirement, cwd=folder)
    return folder / "env" / "bin" / "minorunit"


def assert_normalizes(minorunit, folder):
    body = json.dumps(traffic.payment_body("ord-1", 5000, "xof"))
    output = run(
        minorunit, "normalize", "--provider", "stripe", "--no-verify", cwd=folder, input=body
    )
    assert json.loads(output)["event"]["amount"] == {
        "minor": 5000,
        "currency": "XOF",
        "exponent": 0,
    }


def assert_shows_the_demo(output, broker_name):
    assert f"Running the worker on {broker_name}." in output
    for outcome in ("event, matched", "dead letter, amount_mismatch", "duplicate, no event"):
        assert outcome in output
    assert "missing" not in output


def test_the_wheel_holds_the_whole_package_and_nothing_else(wheel, repository):
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    source = repository / "worker"
    assert held == {str(each.relative_to(source)) for each in source.rglob("*") if each.is_file()}
    assert {"minorunit/py.typed", "minorunit/sandbox/pom.xml"} <= held
    assert any(name.startswith("minorunit/web/") and name.endswith(".html") for name in held)


@pytest.mark.server
def test_the_wheel_runs_with_no_extra(wheel, tmp_path):
    """As in the image. Where there is Java, the demo needs no emulator."""
    minorunit = installed(wheel, tmp_path)
    assert_normalizes(minorunit, tmp_path)
    kafka_install()
    assert_shows_the_demo(run(minorunit, "demo", cwd=tmp_path), "Apache Kafka")


@pytest.mark.server
def test_a_git_url_with_the_sandbox_extra_runs_without_java(repository, tmp_path):
    # Older pips refuse a named requirement whose URL has no host.
    url = repository.as_uri().replace("file://", "git+file://localhost")
    minorunit = installed(f"minorunit[sandbox] @ {url}", tmp_path)
    assert_normalizes(minorunit, tmp_path)
    bare = {name: value for name, value in os.environ.items() if name != "CI"}
    bare["PATH"] = str(minorunit.parent)
    assert_shows_the_demo(run(minorunit, "demo", cwd=tmp_path, environment=bare), "the emulator")
