"""`minorunit tail`."""

import sys
from collections.abc import AsyncIterator, Collection
from contextlib import suppress
from dataclasses import replace
from operator import attrgetter
from typing import Annotated, Any, get_args

import typer
from pydantic import ValidationError

from minorunit.cli.common import ConfigOption, JsonOption, plain, run_async
from minorunit.clock import now_ms
from minorunit.config import load_config
from minorunit.config.settings import KafkaSettings
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event, Kind, Status
from minorunit.contracts.problems import did_you_mean
from minorunit.contracts.times import from_ms
from minorunit.contracts.visible_text import visible_json
from minorunit.errors import WrongUsage
from minorunit.kafka.follow import follow
from minorunit.kafka.scan import scan
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq.inputs import parse_filter
from minorunit.ops.dlq.names import doubtful_names
from minorunit.pipeline.stages import InputRecord
from minorunit.store.dead_letters import Filter

_RECENT_MS = 10 * 60_000
_MOST_HELD_RECORDS = 10_000


def _filter(name: str, metavar: str, help_text: str) -> Any:
    return typer.Option(f"--{name}", metavar=metavar, help=help_text)


def tail(
    config_path: ConfigOption = None,
    from_start: Annotated[
        bool, typer.Option("--from-start", help="Start at the oldest record, not 10 minutes ago.")
    ] = False,
    since: Annotated[
        str | None, _filter("since", "TIME", "Start here: 2026-03-01T14:30 (UTC), today, 2h.")
    ] = None,
    keep_following: Annotated[
        bool, typer.Option("--follow/--no-follow", help="Wait for more, until Ctrl-C.")
    ] = True,
    types: Annotated[
        list[str] | None,
        _filter("type", "TYPE", "event, correction, dead_letter, a kind, or payment.failed."),
    ] = None,
    reason: Annotated[list[str] | None, _filter("reason", "REASON", "Of dead letters.")] = None,
    provider: Annotated[list[str] | None, _filter("provider", "NAME", "Such as stripe.")] = None,
    account: Annotated[list[str] | None, _filter("account", "NAME", "As configured.")] = None,
    reference: Annotated[list[str] | None, _filter("reference", "TEXT", "Exactly.")] = None,
    currency: Annotated[list[str] | None, _filter("currency", "CODE", "Such as USD.")] = None,
    as_json: JsonOption = False,
) -> None:
    """Print events and dead letters as they are published. Repeat a filter to allow several."""
    if since and from_start:
        raise WrongUsage("--since cannot go with --from-start")
    typed = {"reason": reason, "provider": provider, "account": account, "currency": currency}
    typed |= {"reference": reference, "since": None if since is None else [since]}
    wanted = parse_filter({name: values for name, values in typed.items() if values})
    settings = load_config(config_path, with_accounts=False).settings
    # The topics may hold records of an account or a plug-in that is gone, so this is no error.
    for _, message in doubtful_names(wanted, settings):
        print(f"Warning: {plain(message)}", file=sys.stderr)
    if wanted.since_ms is None:
        wanted = replace(wanted, since_ms=0 if from_start else now_ms() - _RECENT_MS)
    with suppress(KeyboardInterrupt):
        run_async(_tail(settings.kafka, wanted, _types(types or []), keep_following, as_json))


def _types(typed: list[str]) -> set[str]:
    kinds = get_args(Kind)
    known = ["event", "correction", "dead_letter", *kinds]
    known += [f"{kind}.{status}" for kind in kinds for status in get_args(Status)]
    types = {each.strip().lower().replace("-", "_") for text in typed for each in text.split(",")}
    for each in sorted(types - set(known)):
        usual = "; give event, correction, dead_letter, a kind or KIND.STATUS"
        advice = did_you_mean(each, known) or usual
        raise WrongUsage(f"there is no type {shown(each)}{advice}")
    return types


def _matches(found: Event | DeadLetter, wanted: Filter, types: set[str]) -> bool:
    if isinstance(found, Event):
        names, reason = {"event", found.kind, found.type}, None
        names |= {"correction"} if found.correction else set()
        amounts = [found.amount, found.check.expected]
    else:
        names, reason, amounts = {"dead_letter"}, found.reason, [found.received, found.expected]
    tests: list[tuple[Collection[str], set[Any]]] = [
        (types, names),
        (wanted.reasons, {reason}),
        (wanted.providers, {found.provider}),
        (wanted.accounts, {found.account}),
        (wanted.references, {found.reference}),
        (wanted.currencies, {each.currency for each in amounts if each}),
    ]
    return all(not allowed or not own.isdisjoint(allowed) for allowed, own in tests)


async def _tail(
    kafka: KafkaSettings, wanted: Filter, types: set[str], keep_following: bool, as_json: bool
) -> None:
    topics = [kafka.normalized_topic, kafka.dead_letter_topic]
    read = follow if keep_following else _read_to_end
    async for records in read(kafka, topics, wanted.since_ms or 0):
        for record in records:
            model = Event if record.topic == kafka.normalized_topic else DeadLetter
            try:
                found = model.model_validate_json(record.value or b"")
            except ValidationError:
                place = f"{record.topic}/{record.partition}@{record.offset}"
                print(f"The record at {place} is not one of ours.", file=sys.stderr)
                continue
            if _matches(found, wanted, types):
                print(_json_line(record, found) if as_json else _line(record, found))
        sys.stdout.flush()


async def _read_to_end(
    kafka: KafkaSettings, topics: list[str], since_ms: int
) -> AsyncIterator[list[InputRecord]]:
    """In order of time, as long as there are few enough to hold."""
    held: list[InputRecord] = []
    for topic in topics:
        async for records in scan(kafka, topic, since_ms=since_ms):
            held += records
            if len(held) >= _MOST_HELD_RECORDS:
                yield sorted(held, key=attrgetter("timestamp"))
                held = []
    yield sorted(held, key=attrgetter("timestamp"))


def _json_line(record: InputRecord, found: Event | DeadLetter) -> str:
    """The shape that `normalize` prints."""
    name = "event" if isinstance(found, Event) else "dead_letter"
    return f'{{"outcome":"{name}","{name}":{visible_json(record.value or b"").decode()}}}'


def _details(event: Event) -> str:
    money = f"{event.amount or 'no amount'}, {event.check.result}"
    if event.correction and event.amount:
        # Its amount may be only the price, so say what moves.
        change = Money(event.net_change_minor or 0, event.amount.currency)
        money = f"correction: {event.correction}, net {'+' if change.minor > 0 else ''}{change}"
    parts = (
        money,
        event.merchant_id and f"merchant {event.merchant_id}",
        event.order_status and f"order {event.order_status}",
        event.ship and "ship",
    )
    return ", ".join(each for each in parts if each)


def _line(record: InputRecord, found: Event | DeadLetter) -> str:
    if isinstance(found, Event):
        what, details = found.type, _details(found)
    else:
        what, details = "dead letter", f"{found.reason}: {found.message} ({found.id})"
    time = f"{from_ms(record.timestamp):%H:%M:%S}Z"
    return plain(f"{time}  {what:<18} {found.account or '-'}  {found.reference or '-'}  {details}")
