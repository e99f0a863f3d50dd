"""Commands, flags, settings and files that deploy/ and its pages name."""

import re
import tomllib

import pytest
import typer

from minorunit.cli.app import build_app
from minorunit.config import Config
from tests.deploy.files import DEPLOY, ROOT

PAGES = [ROOT / "docs" / f"{name}.md" for name in ("configuration", "deployment", "subscribers")]


def commands_in(text):
    """In backquotes, or at the start of a line of shell, perhaps inside a container."""
    return re.findall(r"(?m)(?:`|^|exec \S+ |-- )minorunit ([a-z][^`#\n]*)", text)


def test_every_command_and_flag_exists():
    paths = [*PAGES, *(each for each in DEPLOY.rglob("*") if each.is_file())]
    lines = {line for path in paths for line in commands_in(path.read_text(encoding="utf-8"))}
    assert {"config check", "dlq list", "store rebuild"} <= lines
    for line in lines:
        command, words = typer.main.get_command(build_app()), line.split()
        while hasattr(command, "commands") and words:
            assert words[0] in command.commands, line
            command = command.commands[words.pop(0)]
        flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
        assert {each for each in words if each.startswith("--")} <= flags, line


def test_the_example_is_valid_with_every_option_switched_on(monkeypatch):
    text = re.sub(r"(?m)^#(?=[\w\[])", "", (DEPLOY / "minorunit.example.toml").read_text())
    for name in re.findall(r'"env:(\w+)"', text):
        monkeypatch.setenv(name, "postgresql://fits-every-secret")
    config = Config.from_values(tomllib.loads(text))
    assert [each.name for each in config.accounts] == ["stripe-eu", "paystack-ci"]
    assert config.settings.expected.sql.unit == "minor"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\((?!https?:)([^#)]+)", page.read_text(encoding="utf-8"))
    assert targets
    assert [each for each in targets if not (page.parent / each).exists()] == []


def test_the_build_context_lets_through_just_what_the_image_copies():
    copies = re.findall(r"(?m)^COPY (?!--)(.*) \S+$", (DEPLOY / "Dockerfile").read_text())
    allowed = re.findall(r"(?m)^!(.*)$", (ROOT / ".dockerignore").read_text())
    assert " ".join(copies).split() == allowed
