"""`minorunit find`."""

import sys
from typing import Annotated

import typer

from minorunit.cli.common import ConfigOption, JsonOption, plain, print_json, print_table
from minorunit.cli.dlq_reading import with_store
from minorunit.config import load_config
from minorunit.errors import Failed
from minorunit.money.errors import shown
from minorunit.ops.dlq import views
from minorunit.ops.monitoring.waits import Wait
from minorunit.ops.orders import matches
from minorunit.ops.orders.events import event_amount, net_change_text
from minorunit.ops.orders.records import other_fields
from minorunit.ops.orders.story import Story, stories
from minorunit.pipeline.pipeline import policy_of
from minorunit.pipeline.rows import AuditEntry, LoggedEvent
from minorunit.store.store import Store


def find(
    text: Annotated[
        str,
        typer.Argument(
            metavar="TEXT", help="A reference or part of one, any provider's id, or an amount."
        ),
    ],
    limit: Annotated[
        int, typer.Option(min=1, max=matches.MOST_MATCHES, help="The most matches to list.")
    ] = matches.DEFAULT_MATCHES,
    as_json: JsonOption = False,
    config_path: ConfigOption = None,
) -> None:
    """Tell an order's or a payment's whole story."""
    policy = policy_of(load_config(config_path, with_accounts=False).settings)

    async def look(store: Store) -> matches.Found:
        found = await matches.find(store, policy, text, limit, widely=True)
        if as_json and not found.stories:
            # Every line is a story, however it was found.
            for each in found.matches:
                found.stories.extend(await stories(store, policy, each.name))
        return found

    found = with_store(config_path, look)
    if not (found.stories or found.matches):
        raise Failed(f"nothing is known of {shown(text)}")
    for story in found.stories:
        if as_json:
            print_json(story.to_json())
        else:
            _print_story(story)
    if found.matches and not as_json:
        print("Others like it:\n" if found.stories else "", end="")
        rows = [(each.name, views.as_read(each.amount), each.about) for each in found.matches]
        print_table(("Reference or id", ">Amount", "Is"), rows)
    if found.has_more:
        sys.stdout.flush()
        print("There are more. Type more of it, or raise --limit.", file=sys.stderr)


def _print_story(story: Story) -> None:
    print(plain(story.reference or f"{story.payment_id}, whose order is not known"))
    facts = [("Expected", str(e), *other_fields(e.expected).items()) for e in story.records]
    for name, text, *others in facts or [("Expected", "not known")]:
        print(plain(f"  {name:<12}{text}"))
        for field, value in others:
            print(plain(f"  {'':<12}{field}: {value}"))
    for standing in story.standings:
        amounts = [
            f"{name.replace('_', ' ')} {views.as_read(amount)}"
            for totals in standing.totals
            for name, amount in totals.items()
            if amount.minor or name == "net"
        ]
        status = (standing.order_status or "").replace("_", " ")
        told = "; ".join(filter(None, (status, ", ".join(amounts)))) or "nothing"
        print(f"  {'Test money' if standing.is_test else 'Money':<12}{told}")
    for letter in story.letters:
        print(f"  {'Dead letter':<12}{letter.id}  {letter.reason}  {views.state_text(letter)}")
    print()
    if story.event_count > len(story.events):
        print(f"The latest {len(story.events)} of its {story.event_count:,} events are shown.")
    if rows := [(views.time_text(time_ms), *_cells(each)) for time_ms, _, each in story.timeline()]:
        print_table(("When (UTC)", "What", ">Net change", "Details"), rows)
        print()


def _cells(entry: LoggedEvent | AuditEntry | Wait) -> tuple[str, str, str]:
    if isinstance(entry, LoggedEvent):
        flags = {"test": entry.is_test, "reversal": entry.reversal, "ship": entry.ship}
        marks = [name for name, is_set in flags.items() if is_set]
        what = entry.check
        if entry.correction:
            what = f"correction: {entry.correction}"
            what += f", order {entry.order_status}" if entry.order_status else ""
        about = (views.as_read(event_amount(entry)), what, *marks, entry.account)
        details = ", ".join(filter(None, (*about, entry.provider_payment_id)))
        return entry.type, net_change_text(entry), details
    if isinstance(entry, Wait):
        until = f", until {views.time_text(entry.until_ms)}" if entry.until_ms else ""
        error = f": {entry.last_error}" if entry.last_error else ""
        what = f"{entry.type} {views.as_read(entry.amount)}".strip()
        return "waiting", "", f"{what} waits for {entry.waits_for}{until}{error}"
    what, note = views.history_words(entry)
    return what, "", f"by {entry.actor}" + (f": {note}" if note else "")
