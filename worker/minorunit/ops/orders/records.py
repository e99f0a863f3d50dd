"""An order's expected records, as the workers have them."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from msgspec.structs import asdict

from minorunit.contracts.common import amount_json
from minorunit.contracts.expected import Expected, Quote
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import NotFound
from minorunit.ops.dlq.inputs import short_text
from minorunit.ops.dlq.views import MOST_HISTORY_ENTRIES, as_read, history_json
from minorunit.ops.orders import source as sources
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.rows import AuditEntry
from minorunit.rules.book import NO_ORDER
from minorunit.rules.stored import Order, Terms
from minorunit.store import dead_letters
from minorunit.store.store import Store

_KINDS: tuple[Literal["payment", "payout"], ...] = ("payment", "payout")


class Record(NamedTuple):
    expected: Expected
    origin: Literal["topic", "source"]

    @property
    def origin_text(self) -> str:
        return "your source" if self.origin == "source" else "the expected topic"

    def __str__(self) -> str:
        return f"a {self.expected.kind} of {as_read(self.expected.amount)}, from {self.origin_text}"

    def to_json(self) -> dict[str, Any]:
        amount = amount_json(self.expected.amount)
        own = {"kind": self.expected.kind, "expected": amount, "origin": self.origin}
        return {**self.expected.to_json(), **own}


@dataclass(frozen=True, slots=True)
class Shown:
    reference: str
    records: list[Record]
    """Those that a payment would be compared with now."""
    history: list[AuditEntry]
    warnings: list[str]

    def to_json(self) -> dict[str, Any]:
        return {
            "reference": self.reference,
            "records": [each.to_json() for each in self.records],
            "history": list(map(history_json, self.history)),
            "warnings": self.warnings,
        }


def audit_subject(reference: str) -> str:
    """Stands for a dead letter's id in the audit trail."""
    return f"order:{reference}"


async def stored_order(store: Store, reference: str) -> Order:
    return (await store.peek_orders([reference])).get(reference, NO_ORDER)


def records_of(reference: str, order: Order) -> list[Record]:
    return [
        Record(_expected(reference, kind, terms), "source" if terms.is_fetched else "topic")
        for kind in _KINDS
        if (terms := order.terms(kind))
    ]


def other_fields(expected: Expected) -> dict[str, str]:
    """Those beside the amount and the kind that are not at their defaults, each as text."""
    fx = expected.fx
    fields = {
        "provider_payment_ids": ", ".join(expected.ids),
        "account": expected.account,
        "recurring": expected.recurring and "true",
        "basis": expected.basis != "total" and expected.basis,
        "allow_partial": expected.allow_partial and "true",
        "fx": fx and f"{fx.rate} {fx.currency}, quoted {fx.captured_at:%Y-%m-%d %H:%M} UTC",
    }
    return {name: text for name, text in fields.items() if text}


async def show(store: Store, source: ExpectedSource | None, typed: str) -> Shown:
    reference = short_text("the reference", typed)
    stored = records_of(reference, await stored_order(store, reference))
    answers = await sources.ask(source, [reference])
    # A copy of what the source once said counts only while the source cannot say otherwise.
    is_asked = source is not None and not answers.unavailable
    kept = [each for each in stored if each.origin == "topic" or not is_asked]
    records = {each.expected.kind: each for each in kept}
    records |= {each.kind: Record(each, "source") for each in answers.found}
    history = await dead_letters.history(store, [audit_subject(reference)], MOST_HISTORY_ENTRIES)
    overruled = sources.rivals(answers, [each.expected for each in kept])
    warnings = [*map(sources.overruling, overruled), *sources.doubts(answers)]
    if not records:
        why = "".join(f"; the source failed: {each}" for each in answers.unavailable.values())
        if history and history[-1].action == "withdraw":
            why += f"; {history[-1].actor} withdrew it"
        raise NotFound(f"no expected record has the reference {shown(reference)}{why}")
    return Shown(reference, list(records.values()), history, warnings)


def _expected(reference: str, kind: Literal["payment", "payout"], terms: Terms) -> Expected:
    fx = None if terms.fx is None else Quote.model_validate(asdict(terms.fx))
    return Expected(
        reference,
        Money(terms.minor, terms.currency),
        kind,
        provider_payment_id=terms.ids[0] if terms.ids else None,
        provider_payment_ids=terms.ids[1:],
        allow_partial=terms.allow_partial,
        fx=fx,
        account=terms.account,
        recurring=terms.recurring,
        basis="subtotal" if terms.is_subtotal else "total",
    )
