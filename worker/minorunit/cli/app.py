"""The list of commands, and the one place where errors become a line and a status."""

import logging
import os
import signal
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Annotated, Any

import typer

from minorunit.cli.common import plain
from minorunit.errors import Failed, WrongUsage

_COMMANDS = {
    "demo": "sandbox.demo",
    "broker": "sandbox.broker",
    "init": "init.init",
    "normalize": "normalize.normalize",
    "run": "worker.run",
    "receiver": "receiver.receiver",
    "send": "send.send",
    "tail": "tail.tail",
    "find": "find.find",
    "providers": "providers.providers",
    "recover": "recover.recover",
    "reconcile": "reconcile.reconcile",
    "audit": "audit.audit",
    "journal": "journal.journal",
    "dlq list": "dlq_reading.list_letters",
    "dlq show": "dlq_reading.show",
    "dlq stats": "dlq_reading.stats",
    "dlq replay": "dlq_acting.replay_letters",
    "dlq attach": "dlq_acting.attach",
    "dlq split": "dlq_acting.split",
    "dlq correct": "dlq_acting.correct",
    "dlq approve": "dlq_acting.approve",
    "dlq discard": "dlq_acting.discard",
    "dlq export": "dlq_reading.export",
    "waiting list": "waiting.list_waiting",
    "expected import": "expected.import_file",
    "expected set": "expected_records.set_record",
    "expected show": "expected_records.show",
    "expected withdraw": "expected_records.withdraw",
    "config check": "setup.check_config",
    "config reload": "reload.reload",
    "topics create": "topics.create",
    "store migrate": "store.migrate",
    "store rebuild": "store.rebuild",
}
_GROUPS = {
    "dlq": "See dead letters, and replay, attach, split, correct, approve or discard them.",
    "waiting": "See the callbacks that wait.",
    "expected": "Supply, see and withdraw expected amounts.",
    "config": "Check or reload the configuration.",
    "topics": "Set Kafka up.",
    "store": "Migrate or rebuild the store.",
}
_STYLE: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None}


def build_app(arguments: list[str] | None = None) -> typer.Typer:
    """Loads only the command that `arguments` start with, if any: all of them take a second."""
    app = typer.Typer(
        help="Turns payment providers' webhooks into checked events in integer minor units.",
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
        **_STYLE,
    )
    app.callback()(_before_any_command)
    words = arguments or []
    called = [name for name in _COMMANDS if name.split() in (words[:1], words[:2])]
    groups = {"": app}
    for name in called or _COMMANDS:
        group, _, command = name.rpartition(" ")
        if group not in groups:
            groups[group] = typer.Typer(help=_GROUPS[group], **_STYLE)
            app.add_typer(groups[group], name=group)
        module, function = _COMMANDS[name].split(".")
        groups[group].command(command)(getattr(import_module(f"{__package__}.{module}"), function))
    return app


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"minorunit {version('minorunit')}")
        raise typer.Exit


def _before_any_command(
    config: Annotated[
        Path | None, typer.Option("--config", metavar="FILE", help="The configuration.")
    ] = None,
    _: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    if config:
        os.environ["MINORUNIT_CONFIG"] = str(config)


def run() -> None:
    # Libraries' failures reach us as exceptions, and are reported once, in our own words.
    logging.getLogger().handlers = [logging.NullHandler()]
    if sys.argv[1:2] in (["run"], ["receiver"]):
        # They catch it only after their imports, and the file is not read until then either.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        build_app(sys.argv[1:])(prog_name="minorunit")
    except (Failed, WrongUsage) as error:
        sys.stdout.flush()
        print(f"minorunit: {plain(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, WrongUsage) else 1)
