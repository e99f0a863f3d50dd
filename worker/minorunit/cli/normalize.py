"""`minorunit normalize`."""

import re
import sys
from collections.abc import Iterable
from contextlib import AsyncExitStack, ExitStack
from itertools import islice
from pathlib import Path
from typing import Annotated

import orjson
import typer

from minorunit.cli.callback_files import CallbackFiles
from minorunit.cli.common import ConfigOption, print_json, run_async
from minorunit.cli.csv_options import (
    ColumnsOption,
    CurrencyOption,
    DecimalMarkOption,
    EncodingOption,
    SheetOption,
    file_options,
    load_expected,
)
from minorunit.config import Config, load_config
from minorunit.config.accounts import UnverifiedAccounts, known_providers
from minorunit.contracts.callback import ROUTES, Callback, Route
from minorunit.contracts.expected import Expected
from minorunit.errors import WrongUsage
from minorunit.ops.wiring.assembly import lookup_client
from minorunit.ops.wiring.offline import OfflineRun
from minorunit.pipeline.callbacks import stored_source
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.stages import Batch, Outcome
from minorunit.store.store import scratch_store

_STEP = 500
_HEADER = re.compile(r"([A-Za-z0-9_.-]+) *[:=] *(.*)")


def normalize(
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Standard input without any.")
    ] = None,
    provider: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The files hold raw bodies from this provider."),
    ] = None,
    account: Annotated[
        str | None, typer.Option(metavar="NAME", help="The files hold raw bodies for this account.")
    ] = None,
    route: Annotated[
        str, typer.Option(metavar="|".join(ROUTES), help="The route of a raw body.")
    ] = "payment",
    headers: Annotated[
        list[str] | None,
        typer.Option(
            "--header", metavar="'NAME: VALUE'", help="An HTTP header of a raw body. Repeatable."
        ),
    ] = None,
    expected_path: Annotated[
        Path | None,
        typer.Option("--expected", metavar="FILE", help="Check amounts: CSV, .xlsx or JSON."),
    ] = None,
    columns: ColumnsOption = None,
    decimal_mark: DecimalMarkOption = None,
    encoding: EncodingOption = None,
    currency: CurrencyOption = None,
    sheet: SheetOption = None,
    verifies: Annotated[
        bool,
        typer.Option("--verify/--no-verify", help="Without it, no signature check and no look-up."),
    ] = True,
    config_path: ConfigOption = None,
) -> None:
    """Run files of callbacks through the pipeline with no broker, and print each outcome."""
    config = _config(config_path, verifies)
    if provider and provider.lower() not in known_providers():
        raise WrongUsage(f"{provider!r} is not one of {', '.join(known_providers())}")
    like = Callback(b"", 0)
    if provider or account:
        like = Callback(b"", 0, _headers(headers), account, provider, route=_route(route))
    elif headers:
        raise WrongUsage("--header is for raw bodies, so it needs --provider or --account")
    inputs = CallbackFiles(files or [Path("-")], like, config)
    with ExitStack() as stack:
        expected = None
        if expected_path:
            options = file_options(columns, decimal_mark, encoding, currency, sheet)
            expected = stack.enter_context(load_expected(expected_path, options, config.settings))
            if not expected:
                note = "The --expected file holds no record, so no payment will match."
                print(note, file=sys.stderr)
        run_async(_normalize(config, inputs, expected, verifies))
    inputs.finish()


def _config(path: Path | None, verifies: bool) -> Config:
    if verifies:
        config = load_config(path)
        if not config.settings.accounts:
            raise WrongUsage("no account is configured; give --config FILE, or say --no-verify")
        return config
    settings = load_config(path, with_accounts=False).settings
    return Config(settings, UnverifiedAccounts.configured(settings.accounts))


def _route(text: str) -> Route:
    route = text.lower()
    if route not in ROUTES:
        raise WrongUsage(f"--route must be one of {', '.join(ROUTES)}")
    return route


def _headers(given: list[str] | None) -> dict[str, str]:
    headers: dict[str, str] = {}
    for each in given or ():
        found = _HEADER.fullmatch(each.strip())
        if not found or not each.isprintable():
            raise WrongUsage("--header takes 'NAME: VALUE' on one line")
        name, value = found[1].lower(), found[2]
        headers[name] = f"{headers[name]},{value}" if name in headers else value
    return headers


async def _normalize(
    config: Config,
    inputs: CallbackFiles,
    expected: Iterable[Expected] | None,
    verifies: bool,
) -> None:
    async with AsyncExitStack() as stack:
        lookups = await stack.enter_async_context(lookup_client(config)) if verifies else None
        pipeline = Pipeline(config, lookups, None, checks_amounts=expected is not None)
        run = OfflineRun(pipeline, await stack.enter_async_context(scratch_store()))
        records = ((e.reference, e, (0, line, 0)) for line, e in enumerate(expected or ()))
        while some := list(islice(records, _STEP)):
            await run.process(Batch(expected=list(some)))
        for arrivals in inputs.steps(pipeline.intake, _STEP):
            _print(await run.process(Batch(arrivals)), inputs)
        while outcomes := await run.end_some_waits():
            _print(outcomes, inputs)


def _print(outcomes: list[Outcome], inputs: CallbackFiles) -> None:
    for outcome in outcomes:
        name, arrival, detail = outcome.name, outcome.item.arrival, outcome.detail
        inputs.count(outcome)
        name = "event" if name == "correction" else name
        if outcome.record:
            print_json({"outcome": name, name: orjson.Fragment(outcome.record)})
        elif name != "waiting" and arrival.account:
            about = {"provider": arrival.account.provider.name, "account": arrival.account.name}
            what = (
                {"id": outcome.id, "type": detail}
                if outcome.id
                else {"provider_event_type": detail}
            )
            print_json({"outcome": name, **about, **what, "source": stored_source(arrival.source)})
    sys.stdout.flush()
