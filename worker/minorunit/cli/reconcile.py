"""`minorunit reconcile`."""

import sys
from contextlib import aclosing
from enum import StrEnum
from typing import Annotated

import typer

from minorunit.cli.common import ConfigOption, plain, print_json, print_table, run_async
from minorunit.config import Settings, load_config
from minorunit.contracts.spreadsheet import write_csv
from minorunit.errors import Failed, WrongUsage
from minorunit.ops.dlq.views import age_text, as_read
from minorunit.ops.reconcile import formats
from minorunit.ops.reconcile.days import reconcile_days
from minorunit.ops.reconcile.report import NO_COUNTS, NOT_CHECKED, OUTCOMES, SUMS, Reconciliation
from minorunit.ops.reconcile.scope import Scope, parse_scope
from minorunit.store.store import open_store


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"


def reconcile(
    day: Annotated[
        str | None,
        typer.Option("--date", metavar="DAY", help="YYYY-MM-DD, yesterday or today (the default)."),
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", metavar="DAY", help="The first day of a range.")
    ] = None,
    last: Annotated[
        str | None, typer.Option("--to", metavar="DAY", help="Its last. The default is today.")
    ] = None,
    zone_name: Annotated[
        str, typer.Option("--timezone", metavar="ZONE", help="Such as Africa/Lagos or +05:30.")
    ] = "UTC",
    account: Annotated[str | None, typer.Option(metavar="NAME", help="Only this one.")] = None,
    output: Annotated[Format, typer.Option("--format", case_sensitive=False)] = Format.TABLE,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    as_movements: Annotated[
        bool, typer.Option("--movements", help="Print a CSV with one row for each event instead.")
    ] = False,
    limit: Annotated[
        int, typer.Option(min=0, help="The most unpaid orders, and differences, to list.")
    ] = 100,
    unpaid_days: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="List no order that has been unpaid for longer."),
    ] = None,
    config_path: ConfigOption = None,
) -> None:
    """Check that some days' callbacks add up, and that the store agrees with the topic."""
    as_json = as_json or output is Format.JSON
    if as_movements and as_json:
        raise WrongUsage("--movements prints CSV; `minorunit tail --json` has the events as JSON")
    settings = load_config(config_path, with_accounts=False).settings
    scope = parse_scope(
        settings,
        day=day,
        first=first,
        last=last,
        zone_name=zone_name,
        account=account,
        unpaid_days=unpaid_days,
    )
    if as_movements:
        return run_async(_print_movements(settings, scope))
    report = run_async(_reconcile(settings, scope, limit))
    if as_json:
        print_json(formats.as_json(report))
    elif output is Format.CSV:
        write_csv(sys.stdout, formats.FIGURE_HEADINGS, formats.figure_rows(report))
    else:
        _print_tables(report)
    if report.problem:
        raise Failed(report.problem)
    return None


async def _reconcile(settings: Settings, scope: Scope, limit: int) -> Reconciliation:
    async with open_store(settings.store) as store:
        return await reconcile_days(settings, store, scope, limit)


async def _print_movements(settings: Settings, scope: Scope) -> None:
    async with (
        open_store(settings.store) as store,
        aclosing(formats.movements_csv(settings, store, scope)) as parts,
    ):
        async for part in parts:
            sys.stdout.buffer.write(part)


def _print_tables(report: Reconciliation) -> None:
    print(plain(f"Callbacks received {report.scope}"), end="\n\n")
    counts = map(report.count, ("received", *OUTCOMES))
    print_table(
        (">Received", ">Events", ">Duplicates", ">Ignored", ">Waiting", ">Dead-lettered"),
        [["-" if each is None else f"{each:,}" for each in counts]],
    )
    if not report.has_counts:
        print(NO_COUNTS)
    if report.corrections:
        causes = ", ".join(f"{n:,} {cause}" for cause, n in sorted(report.corrections.items()))
        print()
        print(plain(f"Corrections, which the sums include: {causes}"))
    for section, sum_rows in report.sums().items():
        if sum_rows:
            print("\nTest money\n" if section == "test_sums" else "")
            # All nine would not fit a terminal.
            names = [name for name in SUMS if name == "net" or any(e[name] for _, e in sum_rows)]
            print_table(
                ("Provider", "Currency", *(f">{e.replace('_', ' ').capitalize()}" for e in names)),
                [
                    (provider, currency, *(formats.figure(sums[e], currency) for e in names))
                    for (provider, currency), sums in sum_rows
                ],
            )
    if report.ignored_types:
        print()
        rows = [(*key, f"{count:,}") for key, count in sorted(report.ignored_types.items())]
        print_table(("Provider", "Ignored type", ">Callbacks"), rows)
    _print_unpaid(report)
    if report.differences:
        print()
        print_table(("Problem", "Event", "Reference"), report.differences)
    if report.events_being_published:
        print(f"\n{report.events_being_published:,} events are decided and not yet published.")
    if report.agrees:
        print(f"\n{report.verdict.capitalize()}.\n{NOT_CHECKED} `minorunit audit` does that.")


def _print_unpaid(report: Reconciliation) -> None:
    print(f"\nOrders unpaid or part-paid now, from any day: {report.unpaid_count:,}")
    if report.unpaid:
        print()
        print_table(
            ("Reference", ">Age", ">Expected", ">Paid", ">Outstanding"),
            [
                (name, age_text(since_ms), *map(as_read, (expected, paid, expected - paid)))
                for since_ms, name, expected, paid in report.unpaid
            ],
        )
    if more := report.unpaid_count - report.abandoned_count - len(report.unpaid):
        print(f"… and {more:,} older; raise --limit, or leave old ones out with --unpaid-days.")
    if report.abandoned_count:
        days = report.scope.unpaid_days
        print(f"{report.abandoned_count:,} unpaid for over {days:,} days are not listed.")
