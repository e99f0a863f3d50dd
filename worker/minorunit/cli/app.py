"""The list of commands, and the one place where errors become a line and a status."""

import os
import sys
from importlib.metadata import version
from pathlib import Path
from typing import Annotated

import typer

from minorunit.cli import (
    dlq_acting,
    dlq_reading,
    expected,
    journal,
    normalize,
    receiver,
    reconcile,
    sandbox,
    send,
    setup,
    store,
    tail,
    worker,
)
from minorunit.cli.common import Failed, WrongUsage, plain
from minorunit.config import ConfigError
from minorunit.kafka.connection import BrokerError
from minorunit.ops.dlq.errors import InvalidInput, NotAllowed, NotFound
from minorunit.ops.rebuild import RebuildRefused
from minorunit.runtime.guard import WrongStore
from minorunit.runtime.logs import quiet_libraries
from minorunit.sandbox.errors import SandboxError
from minorunit.store.database import StoreError
from minorunit.web.server import ListenError

_USAGE_ERRORS = (ConfigError, WrongUsage, InvalidInput)
_FAILURES = (Failed, BrokerError, StoreError, WrongStore, RebuildRefused, ListenError, SandboxError)

app = typer.Typer(
    help="Turns payment providers' webhooks into checked events in integer minor units.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _group(name: str, help_text: str) -> typer.Typer:
    group = typer.Typer(help=help_text, no_args_is_help=True, rich_markup_mode=None)
    app.add_typer(group, name=name)
    return group


app.command()(sandbox.demo)
app.command()(sandbox.broker)
app.command()(normalize.normalize)
app.command()(worker.run)
app.command()(receiver.receiver)
app.command()(send.send)
app.command()(tail.tail)
app.command()(setup.providers)
app.command()(reconcile.reconcile)
app.command()(journal.journal)
_dlq = _group("dlq", "See, replay, approve and discard dead letters.")
_dlq.command("list")(dlq_reading.list_letters)
_dlq.command()(dlq_reading.show)
_dlq.command()(dlq_reading.stats)
_dlq.command("replay")(dlq_acting.replay_letters)
_dlq.command()(dlq_acting.approve)
_dlq.command()(dlq_acting.discard)
_dlq.command()(dlq_reading.export)
_group("expected", "Supply expected amounts.").command("import")(expected.import_file)
_group("config", "Check the configuration.").command("check")(setup.check_config)
_group("topics", "Set Kafka up.").command("create")(setup.create)
_store = _group("store", "Migrate or rebuild the store.")
_store.command()(store.migrate)
_store.command()(store.rebuild)


def _print_version(is_wanted: bool) -> None:
    if is_wanted:
        print(f"minorunit {version('minorunit')}")
        raise typer.Exit


@app.callback()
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
    quiet_libraries()
    try:
        app(prog_name="minorunit")
    except (*_USAGE_ERRORS, *_FAILURES, NotAllowed, NotFound) as error:
        sys.stdout.flush()
        print(f"minorunit: {plain(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, _USAGE_ERRORS) else 1)
