"""`minorunit dlq list`, `show`, `stats` and `export`."""

import sys
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import aclosing
from pathlib import Path
from shlex import quote
from typing import Annotated, TypeVar

import typer

from minorunit.cli.common import (
    ConfigOption,
    JsonOption,
    console,
    plain,
    print_json,
    print_table,
    run_async,
)
from minorunit.cli.dlq_options import filtered
from minorunit.config import load_config
from minorunit.config.settings import StoreSettings
from minorunit.ops.dlq import views
from minorunit.ops.dlq.export import Format, exported
from minorunit.ops.dlq.inputs import STATES, open_by_default
from minorunit.ops.dlq.shares import Share
from minorunit.ops.dlq.surroundings import Surroundings, surroundings
from minorunit.ops.dlq.views import as_read
from minorunit.pipeline.pipeline import policy_of
from minorunit.pipeline.rows import Letter
from minorunit.store import dead_letters
from minorunit.store.dead_letters import Count, Filter
from minorunit.store.store import Store, open_store

Result = TypeVar("Result")


def with_store(config_path: Path | None, work: Callable[[Store], Awaitable[Result]]) -> Result:
    async def run() -> Result:
        async with open_store(_store_settings(config_path)) as store:
            return await work(store)

    return run_async(run())


def _store_settings(config_path: Path | None) -> StoreSettings:
    return load_config(config_path, with_accounts=False).settings.store


@filtered
def list_letters(
    wanted: Filter,
    limit: Annotated[int, typer.Option(min=1, max=10_000, help="The most to list.")] = 50,
    as_json: JsonOption = False,
    config_path: ConfigOption = None,
) -> None:
    """List dead letters, newest first. Without --state or --id, the open ones."""
    wanted = open_by_default(wanted)

    async def find(store: Store) -> tuple[list[Letter], list[Count]]:
        letters = await dead_letters.newest(store, wanted, limit)
        return letters, await dead_letters.counts(store, wanted)

    letters, counts = with_store(config_path, find)
    if as_json:
        for letter in letters:
            print_json(views.summary_json(letter))
    elif letters:
        _print_letters(letters, with_state=wanted.states != ("open",))
    else:
        print(f"No {'open ' if wanted.states == ('open',) else ''}dead letters match.")
    if (total := sum(each.letters for each in counts)) > len(letters) == limit:
        sys.stdout.flush()
        print(f"The newest {limit:,} of {total:,}. Raise --limit, or export.", file=sys.stderr)


def _print_letters(letters: list[Letter], with_state: bool) -> None:
    headings = ("Id", "Received (UTC)", "Reason", "Account", "Reference", ">Expected", ">Received")
    rows = [
        (
            *(each.id, views.time_text(each.received_at_ms), each.reason),
            *(each.account, each.reference),
            *(as_read(views.expected(each)), as_read(views.received(each))),
            *([views.state_text(each)] if with_state else []),
        )
        for each in letters
    ]
    columns = zip(headings + ("State",) * with_state, *rows, strict=True)
    if sum(max(len(cell or "") for cell in each) + 3 for each in columns) <= console().width:
        return print_table(headings + ("State",) * with_state, rows)
    # A table would fold the ids, which could then not be copied.
    for each in letters:
        print(plain(f"{each.id}  {views.time_text(each.received_at_ms)}  {each.reason}"))
        about = (each.account, each.reference, views.state_text(each) if with_state else None)
        print(plain(f"  {', '.join(filter(None, about)) or 'no account'}: {each.message}"))
    return None


def show(
    letter_id: Annotated[str, typer.Argument(metavar="ID")],
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON, with the callback itself.")
    ] = False,
    config_path: ConfigOption = None,
) -> None:
    """Show one dead letter: its amounts, what to do, likely orders, and its history."""
    policy = policy_of(load_config(config_path, with_accounts=False).settings)

    async def look(store: Store) -> Surroundings:
        return await surroundings(store, policy, letter_id)

    found = with_store(config_path, look)
    if as_json:
        return print_json(found.to_json())
    detail, likely = found.detail, found.suggestions
    letter, record = detail.letter, detail.record
    print(plain(f"{letter.id}  {letter.reason}  {views.state_text(letter)}"))
    print(f"{plain(letter.message)}\n")
    if letter.currency or letter.expected_currency:
        amounts = (as_read(views.expected(letter)), as_read(views.received(letter)))
        cells = [each or "-" for each in (*amounts, views.difference(letter))]
        print_table((">Expected", ">Received", ">Difference"), [cells])
        print()
    facts = {
        "Reference": letter.reference,
        "Order is": found.order_status and found.order_status.replace("_", " "),
        "Account": letter.account and f"{letter.account} ({letter.provider})",
        "About": letter.kind and f"{letter.kind} {record['status']}",
        "Payment id": record["provider_payment_id"],
        "Blocked by": record["blocked_by"],
        "Verified": "yes" if letter.verified else "no",
        "Received": f"{views.time_text(letter.received_at_ms)} UTC",
        "Last tried": letter.attempts > 1 and f"{views.time_text(letter.failed_at_ms)} UTC",
        "Attempts": letter.attempts,
        "Source": "{topic}/{partition}@{offset}".format_map(record["source"]),
        "What to do": letter.state == "open" and record["hint"],
    }
    for name, value in facts.items():
        if value:
            print(f"{name:<12}{plain(value)}")
    print()
    if found.shares:
        print_shares(found.shares)
        print()
    if likely:
        rows = [(each.reference, as_read(each.owed), each.why) for each in likely]
        print_table(("Likely order", ">Owed", "Because it has"), rows)
        command = f"minorunit dlq attach {letter.id} --reference {quote(likely[0].reference)}"
        print(f"\nIf it is the first: {plain(command)} --note WHY\n")
    history = [(views.time_text(e.at_ms), e.actor, *views.history_words(e)) for e in detail.history]
    return print_table(("When (UTC)", "Who", "What", "Note"), history)


def print_shares(shares: list[Share]) -> None:
    """Not a table, which would fold the ids."""
    amounts = [as_read(each.amount) for each in shares]
    amount_columns = max(map(len, amounts))
    for each, amount in zip(shares, amounts, strict=True):
        letter = f" ({each.letter.id})" if each.letter else ""
        print(plain(f"{amount:>{amount_columns}}  to {each.reference}: {each}{letter}"))


@filtered
def stats(wanted: Filter, as_json: JsonOption = False, config_path: ConfigOption = None) -> None:
    """Count dead letters by reason and state."""
    by_reason: dict[str, Counter[str]] = {}
    for each in with_store(config_path, lambda store: dead_letters.counts(store, wanted)):
        by_reason.setdefault(each.reason, Counter())[each.state] = each.letters
    rows = sorted(by_reason.items(), key=lambda row: (-row[1]["open"], row[0]))
    if as_json:
        for reason, counts in rows:
            print_json({"reason": reason, **{state: counts[state] for state in STATES}})
    elif rows:
        rows.append(("Total", sum(by_reason.values(), Counter())))
        print_table(
            ("Reason", *(f">{state.title()}" for state in STATES)),
            [(reason, *(f"{counts[state]:,}" for state in STATES)) for reason, counts in rows],
        )
    else:
        print("No dead letters match.")


@filtered
def export(
    wanted: Filter,
    output: Annotated[
        Format,
        typer.Option("--format", case_sensitive=False, help="JSON Lines hold the callbacks too."),
    ] = Format.JSON,
    as_json: Annotated[bool, typer.Option("--json", help="The same as --format json.")] = False,
    config_path: ConfigOption = None,
) -> None:
    """Print every match, oldest first. Without --state or --id, the open ones."""

    async def write(store: Store) -> None:
        parts = exported(store, open_by_default(wanted), Format.JSON if as_json else output)
        async with aclosing(parts):
            async for part in parts:
                sys.stdout.buffer.write(part)

    with_store(config_path, write)
