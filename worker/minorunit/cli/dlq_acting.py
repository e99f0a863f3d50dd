"""`minorunit dlq replay`, `attach`, `split`, `correct`, `approve` and `discard`."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from minorunit.cli.common import (
    ConfigOption,
    YesOption,
    confirm,
    console,
    plain,
    print_json,
    run_async,
)
from minorunit.cli.dlq_options import ByOption, OptionalNote, actor, filtered
from minorunit.cli.dlq_reading import print_shares, with_store
from minorunit.cli.repairing import drop_logs, with_prices
from minorunit.config import load_config
from minorunit.errors import Failed, WrongUsage
from minorunit.ops.dlq import attaching, from_topic, splitting, verdicts, views
from minorunit.ops.dlq.dry_run import dry_run
from minorunit.ops.dlq.inputs import for_action, optional_note, parse_note
from minorunit.ops.dlq.replay import DEFAULT_RATE_PER_SECOND, replay
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import Selection, select_open
from minorunit.pipeline.rows import Letter
from minorunit.store.dead_letters import Filter
from minorunit.store.store import scratch_store

_Ids = Annotated[list[str] | None, typer.Argument(metavar="ID", help="The same as --id.")]
_All = Annotated[bool, typer.Option("--all", help="Every open dead letter.")]
_Note = Annotated[str, typer.Option(metavar="TEXT", help="Why, for the history.")]
_Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]

_BAR_COLUMNS = 40


@filtered
def replay_letters(
    wanted: Filter,
    ids: _Ids = None,
    everything: _All = False,
    is_dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would happen, and change nothing.")
    ] = False,
    is_from_topic: Annotated[
        bool, typer.Option("--from-topic", help="Read the dead-letter topic, not the store.")
    ] = False,
    rate_per_second: Annotated[
        int, typer.Option("--rate", min=1, metavar="N", help="The most per second.")
    ] = DEFAULT_RATE_PER_SECOND,
    is_sure: YesOption = False,
    by: ByOption = None,
    as_json: _Json = False,
    config_path: ConfigOption = None,
) -> None:
    """Have the worker decide open dead letters again. Nothing is ever published twice."""
    if is_from_topic and (is_dry_run or wanted.states):
        raise WrongUsage(
            "--dry-run and --state need the store, so they cannot go with --from-topic"
        )
    wanted, who = for_action(wanted, everything), actor(by)
    if is_from_topic:
        return _replay_from_topic(config_path, wanted, who, rate_per_second, is_sure, as_json)
    config = load_config(config_path).require_accounts() if is_dry_run else None
    selection = with_store(config_path, lambda store: select_open(store, wanted, for_replay=True))
    report = _counted(selection, wanted)
    if config and selection.count:
        drop_logs()
        with _progress(report, "Nothing was changed."):
            with_store(config_path, lambda store: dry_run(config, store, selection, report))
        _say("Dry run: nothing was changed. A replay would end like this:")
    elif selection.count:
        confirm(f"Replay {selection.count:,}?", is_sure)
        with _progress(report, "What was queued goes on. Run the command again for the rest."):
            with_store(
                config_path, lambda store: replay(store, selection, who, rate_per_second, report)
            )
    _print_report(report, as_json)
    return _fail_if_undecided(report)


def _replay_from_topic(
    config_path: Path | None, wanted: Filter, who: str, rate: int, is_sure: bool, as_json: bool
) -> None:
    kafka = load_config(config_path, with_accounts=False).settings.kafka

    async def count(path: Path) -> Selection:
        async with scratch_store(path) as scratch:
            foreign = await from_topic.index_topic(kafka, scratch)
            selection = await select_open(scratch, wanted, for_replay=True)
        if foreign:
            selection.left_out.append(f"Left out: {foreign:,} record(s) that are not dead letters.")
        return selection

    async def send(path: Path) -> None:
        async with scratch_store(path) as scratch:
            await from_topic.request_replays(kafka, scratch, selection, who, rate, report)

    with tempfile.TemporaryDirectory(prefix="minorunit-replay-") as folder:
        _say(f"Reading {kafka.dead_letter_topic} ...")
        selection = run_async(count(Path(folder) / "topic.db"))
        report = _counted(selection, wanted, "dead letter")
        if selection.count:
            _say("The topic does not tell which are settled. The worker leaves those alone.")
            confirm(f"Replay {selection.count:,}?", is_sure)
            with _progress(report, "What was sent goes on. It is safe to run the command again."):
                run_async(send(Path(folder) / "topic.db"))
            _say("Sent. `minorunit tail` shows what becomes of them.")
    _print_report(report, as_json)


def approve(
    letter_id: Annotated[str, typer.Argument(metavar="ID")],
    note: _Note,
    by: ByOption = None,
    as_json: _Json = False,
    config_path: ConfigOption = None,
) -> None:
    """Publish one mismatch as it was received, marked approved, with who and why."""
    who, why = actor(by), parse_note(note)
    letter = with_store(config_path, lambda store: verdicts.approve(store, letter_id, who, why))
    amount = views.as_read(views.received(letter))
    _say(f"Approved {amount} for {letter.reference or letter.id}, as {who}.")
    _watch(config_path, letter, Report(total=1), as_json)


def attach(
    letter_id: Annotated[str, typer.Argument(metavar="ID")],
    reference: Annotated[
        str, typer.Option(metavar="TEXT", help="The order that it was meant for.")
    ],
    note: _Note,
    by: ByOption = None,
    as_json: _Json = False,
    config_path: ConfigOption = None,
) -> None:
    """Decide one held payment, refund or dispute as an order's. Its amount is still checked."""
    who, why = actor(by), parse_note(note)
    letter = with_prices(
        config_path, lambda e: attaching.attach(e.store, e.source, letter_id, reference, who, why)
    )
    _say(f"Attached {views.as_read(views.received(letter))} to {reference.strip()}, as {who}.")
    _watch(config_path, letter, Report(total=1), as_json)


def split(
    letter_id: Annotated[str, typer.Argument(metavar="ID")],
    shares: Annotated[
        list[str],
        typer.Option(
            "--to", metavar="REF=AMOUNT", help="An order and its share: ord-1=49.99. Repeat it."
        ),
    ],
    note: _Note,
    by: ByOption = None,
    as_json: _Json = False,
    config_path: ConfigOption = None,
) -> None:
    """Divide a held payment, or a refund or loss of one, among orders. The shares must add up."""
    who, why, typed = actor(by), parse_note(note), list(map(splitting.parse_share, shares))
    letter = with_prices(
        config_path, lambda e: splitting.split(e.store, e.source, letter_id, typed, who, why)
    )
    _say(f"Split {views.as_read(views.received(letter))} among {len(typed)} orders, as {who}.")
    report = Report(total=1)
    with _progress(report, "It stands, and the worker goes on with it."):
        with_store(config_path, lambda store: splitting.watch_shares(store, letter, report))
    if report.shares and not as_json:
        print_shares(report.shares)
    else:
        _print_report(report, as_json)
    _fail_if_undecided(report)
    if not report.shares and report.fates["failed"]:
        raise Failed("it was not split, and is open again")
    if held := sum(each.fate == "held" for each in report.shares):
        raise Failed(f"{held} of the shares failed the check; each has a dead letter of its own")


def correct(
    letter_id: Annotated[str, typer.Argument(metavar="ID")],
    amount: Annotated[str, typer.Option(metavar="NUMBER", help="The order's whole price: 49.99.")],
    currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="The default is the order's.")
    ] = None,
    note: OptionalNote = None,
    by: ByOption = None,
    as_json: _Json = False,
    config_path: ConfigOption = None,
) -> None:
    """Give one dead letter's order another price, keep the rest of its record, and replay."""
    who, why = actor(by), optional_note(note)
    letter, change = with_prices(
        config_path, lambda prices: prices.correct(letter_id, amount, currency, who, why)
    )
    _say(f"{change.reference} is expected at {change}.")
    for each in change.statuses:
        _say(str(each))
    _watch(config_path, letter, Report(total=1, warnings=change.warnings), as_json)


def _watch(config_path: Path | None, letter: Letter, report: Report, as_json: bool) -> None:
    with _progress(report, "It stands, and the worker goes on with it."):
        with_store(config_path, lambda store: verdicts.watch_one(store, letter, report))
    _print_report(report, as_json)
    _fail_if_undecided(report)
    if report.fates["failed"]:
        raise Failed("it was not published, and is open again")


@filtered
def discard(
    wanted: Filter,
    note: _Note,
    ids: _Ids = None,
    everything: _All = False,
    is_sure: YesOption = False,
    by: ByOption = None,
    as_json: _Json = False,
    config_path: ConfigOption = None,
) -> None:
    """Close open dead letters for good, without publishing them. With filters it asks first."""
    wanted, who, why = for_action(wanted, everything), actor(by), parse_note(note)
    selection = with_store(config_path, lambda store: select_open(store, wanted, for_replay=False))
    report = _counted(selection, wanted)
    if selection.count:
        question = f"Discard {selection.count:,}? This cannot be undone."
        confirm(question, is_sure or bool(wanted.ids))
        with _progress(report, "Run the command again for the rest."):
            with_store(
                config_path, lambda store: verdicts.discard(store, selection, who, why, report)
            )
    _print_report(report, as_json)


def _say(text: str) -> None:
    print(plain(text), file=sys.stderr, flush=True)


def _counted(selection: Selection, wanted: Filter, noun: str = "open dead letter") -> Report:
    if selection.count:
        _say(f"{selection.count:,} {noun}{'s' if selection.count > 1 else ''}:")
        for reason, count in selection.by_reason.most_common():
            _say(f"{count:>9,}  {reason}")
    for sentence in selection.left_out:
        _say(sentence)
    if not selection.count:
        if wanted.ids:
            raise Failed("nothing was done")
        _say(f"No {noun}s match.")
    return Report(total=selection.count)


@contextmanager
def _progress(report: Report, if_stopped: str) -> Iterator[None]:
    def bar() -> Table:
        queued = report.fates["queued"]
        text = f"{report.done:,} of {report.total:,}" + (f", {queued:,} queued" if queued else "")
        grid = Table.grid(padding=(0, 1))
        grid.add_row(ProgressBar(report.total, report.done, _BAR_COLUMNS), text)
        return grid

    try:
        if sys.stderr.isatty():
            with Live(get_renderable=bar, console=console(stderr=True), transient=True):
                yield
        else:
            yield
    except KeyboardInterrupt:
        _print_report(report, as_json=False)
        raise Failed(f"stopped. {if_stopped}") from None


def _print_report(report: Report, as_json: bool) -> None:
    if as_json:
        print_json(report.to_json())
    else:
        for count, _, words in report.lines():
            print(f"{count:>9,}  {words}")
        if report.examples:
            print("For example:" if report.fates["failed"] > len(report.examples) else "Why:")
        for letter in report.examples:
            print(plain(f"  {letter.id}  {letter.reference or '-'}  {letter.message}"))
    sys.stdout.flush()
    for warning in report.warnings:
        _say(warning)


def _fail_if_undecided(report: Report) -> None:
    if report.fates["queued"]:
        raise typer.Exit(1)
