"""Dividing a held payment among its orders, or what went back of a divided one."""

import re
from collections.abc import Sequence

from minorunit.clock import now_ms
from minorunit.money import Money, MoneyError
from minorunit.money.errors import shown
from minorunit.money.sums import major_units
from minorunit.ops.dlq import views
from minorunit.ops.dlq.attaching import require_order
from minorunit.ops.dlq.errors import InvalidInput, NotAllowed
from minorunit.ops.dlq.inputs import short_text, typed_amount
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.shares import ledger_of, require_within_share, shares_of
from minorunit.ops.dlq.verdicts import watch_one
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.rows import Letter
from minorunit.rules.admission import whose
from minorunit.rules.facts.kinds import State
from minorunit.rules.ledger import Ledger
from minorunit.store import dead_letters
from minorunit.store.store import Store

MOST_SHARES = 200

TypedShare = tuple[str, str]
"""A reference, and an amount in major units."""

_CURRENCY = re.compile(r"(?<![A-Za-z])[A-Za-z]{3}(?![A-Za-z])")


def parse_share(text: str) -> TypedShare:
    """A reference may hold `=`, and an amount cannot."""
    reference, mark, amount = text.rpartition("=")
    if not mark:
        raise InvalidInput(f"--to takes REF=AMOUNT, such as ord-1=49.99, not {shown(text)}")
    return reference, amount


async def split(
    store: Store,
    source: ExpectedSource | None,
    letter_id: str,
    typed: Sequence[TypedShare],
    actor: str,
    note: str,
) -> Letter:
    """Queues each share to be decided as its order's. Returns the row as it was."""
    if len(typed) < 2:
        raise InvalidInput("a split needs two shares or more; for one order, attach it")
    if len(typed) > MOST_SHARES:
        raise InvalidInput(f"a split takes at most {MOST_SHARES} shares")
    detail = await views.detail(store, letter_id)
    letter, whole = detail.letter, views.received(detail.letter)
    ledger = await ledger_of(store, letter)
    if why := views.why_not_split(detail) or _why_not_whole(ledger, letter):
        raise NotAllowed(f"{letter.id} {why}")
    assert whole is not None
    shares = _shares(typed, whole.currency)
    _require_sum(shares, whole, letter.kind or "payment")
    for reference, amount in shares.items():
        if letter.kind == "payment":
            await _require_payable(store, source, reference, amount.currency)
        else:
            require_within_share(ledger, reference, amount)
            if reference not in whose.published_orders(ledger, amount.currency):
                raise NotAllowed(
                    f"the share of {shown(reference)} is not published, so nothing can come off "
                    "it; settle that share's dead letter first"
                )
    if not await dead_letters.split(store, letter.id, shares, actor, note, now_ms()):
        raise NotAllowed(f"{letter.id} has just changed; look at it again")
    return letter


async def watch_shares(store: Store, letter: Letter, report: Report) -> None:
    await watch_one(store, letter, report)
    if letter.kind == "payment":
        report.shares = await shares_of(store, letter)


async def _require_payable(
    store: Store, source: ExpectedSource | None, reference: str, currency: str
) -> None:
    terms = await require_order(store, source, reference, "payment")
    if currency not in (terms.currency, terms.fx and terms.fx.currency):
        raise NotAllowed(
            f"{shown(reference)} is expected in {terms.currency}, and the payment is in "
            f"{currency}; correct its currency or give it an fx quote first"
        )


def _why_not_whole(ledger: Ledger, letter: Letter) -> str | None:
    if letter.kind != "payment":
        why = f"is a {letter.kind} of no divided payment, so it comes off one order: attach it"
        return None if ledger.is_shared else why
    held = [each for each in ledger.captures_in(State.HELD) if each.letter_id == letter.id]
    if any(each.is_split_off for each in ledger.captures) or ledger.is_divided:
        return "is a share of a payment that is divided already, so it cannot be split again"
    if ledger.paid_in:
        return "is part of a payment that is partly published already, so it cannot be split"
    if not any(each.amount == views.received(letter) for each in held):
        return "holds no money of its payment; replay it first"
    return None


def _shares(typed: Sequence[TypedShare], currency: str) -> dict[str, Money]:
    shares: dict[str, Money] = {}
    for typed_reference, amount_text in typed:
        reference = short_text("a share's reference", typed_reference)
        if reference in shares:
            raise InvalidInput(f"{shown(reference)} has two shares; give each order one")
        shares[reference] = _amount(f"the share of {shown(reference)}", amount_text, currency)
    return shares


def _amount(name: str, text: str, currency: str) -> Money:
    for code in map(str.upper, _CURRENCY.findall(text)):
        if code != currency and _is_currency(code):
            raise NotAllowed(f"{name} is in {code}, and the payment is in {currency}")
    is_negative = text.strip().startswith("-")
    if is_negative or (amount := typed_amount(text, currency, name)).minor <= 0:
        raise InvalidInput(f"{name} is {shown(text.strip())}; it must be above zero")
    return amount


def _is_currency(code: str) -> bool:
    try:
        Money(0, code)
    except MoneyError:
        return False
    return True


def _require_sum(shares: dict[str, Money], whole: Money, kind: str) -> None:
    """In plain integers, since typed shares may come to more than any amount can be."""
    sum_minor, currency = sum(each.minor for each in shares.values()), whole.currency
    if over_minor := sum_minor - whole.minor:
        total, gap = (major_units(each, currency) for each in (sum_minor, abs(over_minor)))
        raise NotAllowed(
            f"the shares come to {total:,} {currency}, and the {kind} is {views.as_read(whole)}: "
            f"{gap:,} {currency} too {'much' if over_minor > 0 else 'little'}"
        )
