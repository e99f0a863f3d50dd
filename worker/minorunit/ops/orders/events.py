"""Published events, as the store's log has them."""

import re
from typing import Any, get_args

from minorunit.contracts.common import amount_json
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.times import LATEST_MS, from_ms
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import InvalidInput
from minorunit.ops.dlq.inputs import Typed, parse_filter
from minorunit.ops.dlq.views import as_read
from minorunit.pipeline.rows import LoggedEvent
from minorunit.store import listings
from minorunit.store.store import Store

KINDS: tuple[str, ...] = get_args(Kind)
FILTER_NAMES = ("type", "account", "since", "until", "after")

_CAUSES = {
    "price": "the price changed, or its subtotal became known",
    "tie": "callbacks turned out to tell of one payment",
    "no_charge": "nothing was left to charge",
    "reference": "the payment's order became known",
    "extra": "a tip or a surcharge was told late",
    "audit": "earlier events had left it wrong",
}


def why_corrected(cause: str) -> str:
    return _CAUSES.get(cause, cause)


def event_amount(event: LoggedEvent) -> Money | None:
    return Money(*event.amount) if event.amount else None


def net_change_text(event: LoggedEvent) -> str:
    """Empty where no money moved, or the log does not say."""
    if not event.net_change_minor or not event.amount:
        return ""
    change = Money(event.net_change_minor, event.amount[1])
    return ("+" if change.minor > 0 else "") + as_read(change)


def event_json(event: LoggedEvent) -> dict[str, Any]:
    return {
        "id": event.id,
        "type": event.type,
        "account": event.account,
        "merchant_id": event.merchant_id,
        "reference": event.reference,
        "provider_payment_id": event.provider_payment_id,
        "amount": amount_json(event_amount(event)),
        "net_change_minor": event.net_change_minor,
        "order_status": event.order_status,
        "is_test": event.is_test,
        "reversal": event.reversal,
        "correction": event.correction,
        "ship": event.ship,
        "check_result": event.check,
        "sequence": event.sequence,
        "received_at": from_ms(event.received_at_ms),
        "published_at": from_ms(event.published_at_ms),
    }


async def newest(store: Store, typed: Typed, limit: int) -> tuple[list[LoggedEvent], str | None]:
    """A page, and the `after` of the next."""
    if unknown := typed.keys() - set(FILTER_NAMES):
        names = ", ".join(FILTER_NAMES)
        raise InvalidInput(f"there is no filter {shown(min(unknown))}; the filters are {names}")
    wanted = parse_filter({e: typed[e] for e in ("account", "since", "until") if e in typed})
    if wanted.accounts[1:] or any(values[1:] for values in typed.values()):
        raise InvalidInput("give each filter once")
    type_ = typed.get("type", [""])[0].strip().lower()
    kind, dot, status = type_.partition(".")
    if type_ and (kind not in KINDS or (dot and status not in get_args(Status))):
        raise InvalidInput("type must be a kind such as refund, or a type such as payment.failed")
    before = (LATEST_MS if wanted.until_ms is None else wanted.until_ms, -1)
    for text in typed.get("after", ()):
        if not (match := re.fullmatch(r"([0-9]{1,15})\.([0-9]{1,15})", text)):
            raise InvalidInput("after must be a value that an earlier page gave")
        before = (int(match[1]), int(match[2]))
    account = wanted.accounts[0] if wanted.accounts else ""
    page = await listings.newest_events(store, account, type_, wanted.since_ms or 0, before, limit)
    return page.events, page.older and "{}.{}".format(*page.older)
