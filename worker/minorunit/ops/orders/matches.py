"""Orders and payments that are like what was typed: part of a reference, or an amount."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

from minorunit.contracts.common import amount_json
from minorunit.money import EXPONENTS, Money, MoneyError
from minorunit.ops.dlq import views
from minorunit.ops.dlq.inputs import short_text
from minorunit.ops.monitoring.waits import Wait
from minorunit.ops.orders.events import event_amount
from minorunit.ops.orders.records import records_of
from minorunit.ops.orders.story import Story, standings_of, stories
from minorunit.rules.book import Policy
from minorunit.rules.stored import Order
from minorunit.store import search
from minorunit.store.store import Store

DEFAULT_MATCHES, MOST_MATCHES = 50, 1000

_ROWS_PER_MATCH = 4


class Match(NamedTuple):
    name: str
    """A reference, or else a provider's or a dead letter's id. It leads to the story."""
    amount: Money | None
    """The order's price, or the amount of what matched."""
    about: str

    def to_json(self) -> dict[str, Any]:
        return {"name": self.name, "amount": amount_json(self.amount), "about": self.about}


class Found(NamedTuple):
    stories: list[Story]
    """Of what has just that reference or id, or else of the only match."""
    matches: list[Match]
    """The others."""
    has_more: bool = False
    is_wide: bool = False
    """Whether others were looked for."""


async def find(store: Store, policy: Policy, typed: str, limit: int, *, widely: bool) -> Found:
    """Unless `widely`, nothing is scanned for once the text has led to a real order."""
    text = short_text("the text", typed)
    exact = await stories(store, policy, text)
    if not widely and any(each.records or each.event_count for each in exact):
        return Found(exact, [])
    told = {each.reference or each.payment_id for each in exact}
    others = [e for e in await _matches(store, policy, text, limit + 1) if e.name not in told]
    if not exact and len(others) == 1 and (only := await stories(store, policy, others[0].name)):
        return Found(only, [], is_wide=True)
    return Found(exact, others[:limit], len(others) + len(told) > limit, is_wide=True)


async def _matches(store: Store, policy: Policy, text: str, limit: int) -> list[Match]:
    amounts, most_rows = _amounts(text), limit * _ROWS_PER_MATCH

    def is_sought(amount: Money | None) -> bool:
        return amount is not None and amount.currency in amounts.get(amount.minor, ())

    # Letters and waits go first, since those are what people look for.
    found = [
        Match(e.reference or e.id, views.received(e), f"dead letter: {e.reason}, {e.state}")
        for e in await search.letters(store, text, amounts, limit)
    ]
    marks = [f'minor":{minor},' for minor in amounts]
    for wait in map(Wait.of, await search.waiting_with(store, marks, most_rows)):
        if is_sought(wait.amount):
            name = wait.row.reference or wait.ids[0]
            found.append(Match(name, wait.amount, f"waiting for {wait.waits_for}"))
    orders = await search.orders_named(store, text, limit)
    orders |= await search.orders_priced(store, amounts, limit)
    found += filter(None, (_of_order(*each, policy) for each in orders.items()))
    for event in await search.events_of_amount(store, amounts, most_rows):
        named = event.reference or event.provider_payment_id
        if named and is_sought(event_amount(event)):
            found.append(Match(named, event_amount(event), event.type))

    by_name: dict[str, Match] = {}
    for each in found:
        by_name.setdefault(each.name, each)
    bare = search.folded(text)
    ranked = sorted(
        by_name.values(), key=lambda e: len(e.name) if bare in search.folded(e.name) else 1000
    )
    return ranked[:limit]


def _of_order(reference: str, order: Order, policy: Policy) -> Match | None:
    records, standing = records_of(reference, order), standings_of(order, policy)[0]
    if records:
        expected = records[0].expected
        about = standing.order_status or ("recurring" if expected.recurring else expected.kind)
        about = about.replace("_", " ") + (" (test)" if standing.is_test else "")
        return Match(reference, expected.amount, about)
    if standing.ledger.sequence:
        return Match(reference, None, "has events, and no expected record")
    if any(False in each.values() for each in (order.watchers or {}).values()):
        return Match(reference, None, "waiting, with no expected record")
    return None


def _amounts(text: str) -> search.Amounts:
    """In the currency that it names, or else in every one that can hold it."""
    if not re.search(r"\d", text) or re.search(r"[^\W\d_]{4}", text):
        return {}
    named = [each for each in re.findall("[A-Z]{3}", text.upper()) if each in EXPONENTS]
    number = text if named else text.strip("$€£¥₦₹ ")
    by_exponent: dict[int, list[str]] = {}
    for code in named[:1] or EXPONENTS:
        by_exponent.setdefault(EXPONENTS[code], []).append(code)
    amounts: search.Amounts = {}
    for codes in by_exponent.values() if named or re.fullmatch(r"[\d.,' ]+", number) else ():
        # Someone who types 1,234 may mean either.
        for locale in (None, "en", "de"):
            with suppress(MoneyError):
                minor = Money.parse(number, codes[0], locale).minor
                amounts[minor] = sorted({*amounts.get(minor, []), *codes})
                if locale is None:
                    break
    return amounts
