"""A reconciliation as JSON and as CSV, and its movements as CSV."""

import io
from collections.abc import AsyncGenerator, Iterable, Iterator
from contextlib import aclosing
from decimal import Decimal
from itertools import product
from typing import Any

from minorunit.clock import now_ms
from minorunit.config import Settings
from minorunit.contracts.spreadsheet import write_rows
from minorunit.contracts.times import DAY_MS, from_ms
from minorunit.money.sums import major_units
from minorunit.ops.reconcile.days import movements
from minorunit.ops.reconcile.report import OUTCOMES, SUMS, Reconciliation, Unpaid, changes_minor
from minorunit.ops.reconcile.scope import Scope
from minorunit.pipeline.rows import LoggedEvent
from minorunit.store.store import Store

FIGURE_HEADINGS = (
    *("section", "name", "provider", "reference"),
    *("currency", "amount_minor", "amount", "count"),
)
_MOVEMENT_HEADINGS = (
    *("date", "received_at", "provider", "account", "mode", "type", "reversal", "reference"),
    *("provider_payment_id", "currency", "amount", "amount_minor", "net_change"),
    *("net_change_minor", "fee_currency", "fee", "fee_minor", "check", "order_status", "event_id"),
    *("correction", "ship", "merchant_id"),
)


def figure(minor: int, currency: str) -> str:
    """The one way in which a report writes an amount for people."""
    return f"{major_units(minor, currency):,}"


def age_days(unpaid: Unpaid) -> int:
    return max(now_ms() - unpaid.since_ms, 0) // DAY_MS


def as_json(report: Reconciliation) -> dict[str, Any]:
    scope = report.scope
    return {
        "date": scope.first_day,
        "from": scope.first_day,
        "to": scope.last_day,
        "timezone": str(scope.zone),
        "account": scope.account or None,
        "agrees": report.agrees,
        "callbacks": {name: report.count(name) for name in ("received", *OUTCOMES)},
        "corrections": dict(sorted(report.corrections.items())),
        "ignored": [
            {"provider": provider, "provider_event_type": type_, "count": count}
            for (provider, type_), count in sorted(report.ignored_types.items())
        ],
        **{
            section: [
                {"provider": provider, "currency": currency}
                | {f"{name}_minor": sums[name] for name in SUMS}
                for (provider, currency), sums in rows
            ]
            for section, rows in report.sums().items()
        },
        "unpaid_count": report.unpaid_count,
        "abandoned_count": report.abandoned_count,
        "unpaid": [
            {
                "reference": each.reference,
                "currency": each.expected.currency,
                "expected_minor": each.expected.minor,
                "paid_minor": each.paid.minor,
                "expected_since": from_ms(each.since_ms),
                "age_days": age_days(each),
            }
            for each in report.unpaid
        ],
        "events_on_topic": report.events_on_topic,
        "events_being_published": report.events_being_published,
        "difference_count": report.difference_count,
        "differences": [each._asdict() for each in report.differences],
    }


def figure_rows(report: Reconciliation) -> Iterator[tuple[object, ...]]:
    def amount(minor: int, currency: str) -> tuple[str, int, Decimal, None]:
        return currency, minor, major_units(minor, currency), None

    no_amount = (None, None, None)
    for name in ("received", *OUTCOMES):
        yield "callbacks", name, None, None, *no_amount, report.count(name)
    for cause, count in sorted(report.corrections.items()):
        yield "corrections", cause, None, None, *no_amount, count
    for (provider, type_), count in sorted(report.ignored_types.items()):
        yield "ignored", type_, provider, None, *no_amount, count
    for section, rows in report.sums().items():
        for ((provider, currency), sums), name in product(rows, SUMS):
            yield section, name, provider, None, *amount(sums[name], currency)
    yield "unpaid", "orders", None, None, *no_amount, report.unpaid_count
    yield "unpaid", "abandoned", None, None, *no_amount, report.abandoned_count
    for each in report.unpaid:
        for name, money in (("expected", each.expected), ("paid", each.paid)):
            yield "unpaid", name, None, each.reference, *amount(money.minor, money.currency)
        yield "unpaid", "age_days", None, each.reference, *no_amount, age_days(each)
    yield "topic", "events", None, None, *no_amount, report.events_on_topic
    yield "topic", "differences", None, None, *no_amount, report.difference_count
    for problem, event_id, of_reference in report.differences:
        yield "topic", f"{event_id}: {problem}", None, of_reference, *no_amount, None


async def movements_csv(
    settings: Settings, store: Store, scope: Scope
) -> AsyncGenerator[bytes, None]:
    """The headings come only once the scope is known to be good."""
    async with aclosing(movements(settings, store, scope)) as steps:
        first = await anext(steps, list[LoggedEvent]())
        yield _csv([_MOVEMENT_HEADINGS, *(_movement_row(each, scope) for each in first)])
        async for events in steps:
            yield _csv(_movement_row(each, scope) for each in events)


def _movement_row(event: LoggedEvent, scope: Scope) -> list[object]:
    def columns(minor: int, currency: str) -> list[object]:
        return [currency, major_units(minor, currency), minor]

    time = from_ms(event.received_at_ms).astimezone(scope.zone)
    row: list[object] = [time.date(), time.isoformat(timespec="seconds")]
    row += (event.provider, event.account, "test" if event.is_test else "live", event.type)
    row += ("true" if event.reversal else "false", event.reference, event.provider_payment_id)
    if event.amount:
        net_minor = changes_minor(event, event.amount[0]).get("net", 0)
        row += columns(*event.amount) + columns(net_minor, event.amount[1])[1:]
    else:
        row += [None] * 5
    # As in the sums: other events may repeat the fee of the one that succeeded.
    row += columns(*event.fee) if event.fee and event.type.endswith(".succeeded") else [None] * 3
    row += (event.check, event.order_status, event.id)
    return [*row, event.correction, "true" if event.ship else "false", event.merchant_id]


def _csv(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    write_rows(text, rows)
    return text.getvalue().encode()
