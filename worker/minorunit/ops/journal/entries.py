"""Which accounts each event moves. Every entry sums to zero in each of its currencies.

A provider's balance is split by cause. Fees and payouts aside, an event moves it by its
`net_change_minor`. Test money has accounts of its own.
"""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import UTC, date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from minorunit import Event, Money
from minorunit.money import MAJOR
from minorunit.money.fx import rounded_major, share
from minorunit.money.rounding import EXACT

PROVIDERS = "Assets:Providers"
FX_HOLDING = "Equity:FX:Holding"
FX_ROUNDING = "Income:FX:Rounding"

# The part of the provider's balance, the direction in which it moves, and the other account.
_OF_KIND = {
    "payment": ("Captured", 1, "Income:Sales"),
    "refund": ("Refunded", -1, "Income:Refunds"),
    "payout": ("PaidOut", -1, "Expenses:Payouts"),
}

# Keeps the largest amount within the 28 digits to which Beancount adds.
_ROUNDING_DECIMALS = 10


class Posting(NamedTuple):
    account: str
    major: Decimal
    currency: str


@dataclass(frozen=True, slots=True)
class Entry:
    day: date
    event: Event
    postings: list[Posting]


def entries(events: list[Event]) -> list[Entry]:
    """`events` are in order of receipt."""
    successes = {_movement(each): each for each in events if each.status == "succeeded"}
    disputes: defaultdict[tuple[str, ...], dict[str, Event]] = defaultdict(dict)
    for each in events:
        if each.kind == "dispute":
            disputes[_movement(each)][each.status] = each

    made = []
    for event in events:
        day = _day(event)
        if event.kind == "dispute" and event.net_change_minor is None:
            lost = disputes[_movement(event)].get("lost")
            postings = [*_memo(event), *_of_older_dispute(event, lost)]
            day = max(day, _day(lost)) if lost and event.status == "won" else day
        elif event.kind == "dispute":
            postings = _memo(event)
        elif event.correction:
            postings = _of_correction(event, successes)
        elif event.reversal:
            postings = _of_reversal(event, successes.get(_movement(event)))
        elif event.status == "succeeded":
            postings = [*_of_success(event), *_moved(event, "Fees", -1, event.fee, "Expenses:Fees")]
        else:
            postings = []
        postings += _through_disputes(event, postings)
        if event.livemode is False:
            postings = [e._replace(account=e.account.replace(":", ":Test:", 1)) for e in postings]
        if postings:
            made.append(Entry(day, event, postings))
    return sorted(made, key=lambda entry: entry.day)


def _day(event: Event) -> date:
    return event.received_at.astimezone(UTC).date()


def _movement(event: Event) -> tuple[str, ...]:
    own_id = event.provider_movement_id or event.provider_payment_id or event.id
    return event.account, event.kind, own_id


def _provider(event: Event) -> str:
    name = "".join(word.capitalize() for word in re.findall("[A-Za-z0-9]+", event.provider))
    return name or "Unnamed"


def _posting(account: str, amount: Money) -> Posting:
    return Posting(account, amount.major, amount.currency)


def _moved(event: Event, part: str, sign: int, amount: Money | None, other: str) -> list[Posting]:
    if amount is None or not amount.minor:
        return []
    signed = amount if sign > 0 else -amount
    return [_posting(f"{PROVIDERS}:{_provider(event)}:{part}", signed), _posting(other, -signed)]


def _of_success(event: Event) -> list[Posting]:
    part, sign, other = _OF_KIND[event.kind]
    postings = _moved(event, part, sign, event.amount, other)
    if postings and (conversion := _conversion(event, other)):
        postings[1:] = conversion if sign > 0 else map(_negated, conversion)
    postings += _moved(event, "Tips", sign, event.tip, "Income:Tips")
    return postings + _moved(event, "Surcharges", sign, event.surcharge, "Income:Surcharges")


def _conversion(event: Event, account: str) -> list[Posting]:
    """The order's own currency goes to `account`, and the holding account has both sides."""
    fx, paid, expected = event.fx, event.amount, event.check.expected
    if fx is None or paid is None or expected is None or not expected.minor:
        return []
    # By running totals, so that an order's parts add up to exactly the order.
    after_minor = expected.minor + (event.check.difference_minor or 0)
    before = share(fx.original, after_minor - paid.minor, expected.minor)
    sold = share(fx.original, after_minor, expected.minor) - before
    bought = rounded_major(Fraction(sold.major) * Fraction(fx.rate), _ROUNDING_DECIMALS)
    rounding = EXACT.subtract(bought, paid.major).normalize(EXACT)
    return [
        Posting(FX_HOLDING, EXACT.minus(EXACT.add(paid.major, rounding)), paid.currency),
        *([Posting(FX_ROUNDING, rounding, paid.currency)] if rounding else []),
        _posting(FX_HOLDING, sold),
        _posting(account, -sold),
    ]


def _negated(posting: Posting) -> Posting:
    return posting._replace(major=EXACT.minus(posting.major))


def _of_reversal(event: Event, success: Event | None) -> list[Posting]:
    """The success is undone with its tip and conversion. No event says that a fee came back."""
    undone = success if success and success.amount == event.amount else event
    postings = [_negated(each) for each in _of_success(undone)]
    if event.kind != "payment" or event.amount is None or event.net_change_minor is None:
        return postings
    # What it takes back beyond that is a tip that a correction brought, or that it does not repeat.
    rest = Money(max(-event.net_change_minor - _paid_minor(undone), 0), event.amount.currency)
    return postings + _moved(event, "Tips", -1, rest, "Income:Tips")


def _of_correction(event: Event, successes: dict[tuple[str, ...], Event]) -> list[Posting]:
    """Its amount is all that it moves, tips included."""
    if event.amount is None or not (event.reversal or event.status == "succeeded"):
        return []
    if event.correction == "extra" and event.kind == "payment":
        return _moved(event, "Tips", -1 if event.reversal else 1, event.amount, "Income:Tips")
    if not event.reversal:
        return _of_success(event)
    # Its movement's id starts with that of the one which was published twice.
    account, kind, own_id = _movement(event)
    twice = successes.get((account, kind, own_id.rpartition("#")[0]))
    undone = twice if twice and _paid_minor(twice) == event.amount.minor else event
    return [_negated(each) for each in _of_success(undone)]


def _paid_minor(event: Event) -> int:
    return sum(each.minor for each in (event.amount, event.tip, event.surcharge) if each)


def _through_disputes(event: Event, postings: list[Posting]) -> list[Posting]:
    """What its net change has beyond its own amount: a dispute may come before its payment."""
    if event.net_change_minor is None or event.amount is None or event.kind == "payout":
        return []
    rest = Money(event.net_change_minor, event.amount.currency)
    for account, major, currency in postings:
        if account.startswith(PROVIDERS) and currency == rest.currency and ":Fees" not in account:
            rest -= MAJOR.from_wire(major, currency, signed=True)
    return _moved(event, "Lost" if rest.minor < 0 else "Recovered", 1, rest, "Expenses:Disputes")


def _memo(event: Event) -> list[Posting]:
    if event.status != "opened" or event.amount is None:
        return []
    disputed = _posting(f"Equity:Memo:Disputed:{_provider(event)}", event.amount)
    return [disputed, _posting("Equity:Memo:Offset", -event.amount)]


def _of_older_dispute(event: Event, lost: Event | None) -> list[Posting]:
    """For an event from before `net_change_minor`."""
    if event.status == "lost":
        return _moved(event, "Lost", -1, event.amount, "Expenses:Disputes")
    if event.status == "won" and lost and _happened(event) > _happened(lost):
        return _moved(event, "Recovered", 1, lost.amount, "Expenses:Disputes")
    return []


def _happened(event: Event) -> tuple[object, ...]:
    return event.occurred_at, event.received_at, event.sequence
