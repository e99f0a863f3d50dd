"""Giving held money the order that it was meant for, and suggesting which that is."""

from difflib import SequenceMatcher
from typing import Any, NamedTuple

from minorunit.clock import now_ms
from minorunit.contracts.common import amount_json
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq import views
from minorunit.ops.dlq.errors import NotAllowed, NotFound
from minorunit.ops.dlq.inputs import short_text
from minorunit.ops.dlq.shares import ledger_of, require_within_share
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.rows import Letter
from minorunit.rules.admission import whose
from minorunit.rules.admission.awaited import debt_in_all, outstanding
from minorunit.rules.admission.cover import price_in
from minorunit.rules.book import NO_ORDER, Policy
from minorunit.rules.facts.expected import terms_of
from minorunit.rules.stored import Order, Terms
from minorunit.store import dead_letters, search
from minorunit.store.store import Store

MOST_SUGGESTIONS = 5

_MOST_COMPARED = 200
_LONGEST_WITH_SLIPS = 40
_SIMILAR = 0.7


class Suggestion(NamedTuple):
    reference: str
    owed: Money
    is_same_amount: bool
    likeness: float
    """1 for the same reference but for letter case and separators."""

    @property
    def why(self) -> str:
        reasons = ["the same amount" if self.is_same_amount else "another amount"]
        if self.likeness == 1:
            reasons.append("the same reference but for letter case or punctuation")
        elif self.likeness >= _SIMILAR:
            reasons.append("a similar reference")
        return ", and ".join(reasons)

    def to_json(self) -> dict[str, Any]:
        return {"reference": self.reference, "owed": amount_json(self.owed), "why": self.why}


async def attach(
    store: Store,
    source: ExpectedSource | None,
    letter_id: str,
    typed_reference: str,
    actor: str,
    note: str,
) -> Letter:
    """Queues it to be decided as that order's. Returns the row as it was."""
    reference = short_text("the reference", typed_reference)
    letter = (await views.detail(store, letter_id)).letter
    if why := views.why_not_attach(letter):
        raise NotAllowed(f"{letter.id} {why}")
    await _require_unplaced(store, letter, reference)
    await require_order(
        store, source, reference, "payout" if letter.kind == "payout" else "payment"
    )
    if not await dead_letters.attach(store, letter.id, reference, actor, note, now_ms()):
        raise NotAllowed(f"{letter.id} has just changed; look at it again")
    return letter


async def _require_unplaced(store: Store, letter: Letter, reference: str) -> None:
    """Published money stays with its order, and what goes back goes from where it came."""
    ledger = await ledger_of(store, letter)
    paid = [each.reference for each in ledger.payment.shares] if ledger.paid_in else []
    if paid and ledger.is_divided:
        # Money may go back of a share that is still held.
        paid += (each.reference for each in ledger.captures if each.bill and each.reference)
    is_own_bill = any(e.letter_id == letter.id and e.bill for e in ledger.captures)
    if any(paid) and reference not in paid and not (is_own_bill and ledger.is_divided):
        orders = " and ".join(shown(each) if each else "no order" for each in dict.fromkeys(paid))
        raise NotAllowed(
            f"{letter.id} is part of a payment that has been published for {orders}, "
            "so it cannot go to another"
        )
    amount = views.received(letter)
    is_of_several = amount and len(whose.orders_of(ledger, amount.currency)) > 1
    # A running total shows more than it adds, so only the worker can tell whether that fits.
    is_total = any(e.letter_id == letter.id and not e.minor for e in ledger.payment.facts)
    if amount and is_of_several and letter.kind in ("refund", "dispute") and not is_total:
        require_within_share(ledger, reference, amount)


async def require_order(
    store: Store, source: ExpectedSource | None, reference: str, kind: str
) -> Terms:
    terms = (await store.peek_orders([reference])).get(reference, NO_ORDER).terms(kind)
    if terms and not (source and terms.is_fetched):
        return terms
    if source:
        answers = await source.fetch([reference], ())
        for found in answers.found:
            if (found.reference, found.kind) == (reference, kind):
                return terms_of(found)
        if why := answers.unavailable.get(reference):
            raise NotAllowed(f"your source cannot say whether {shown(reference)} exists: {why}")
    near = await search.orders_named(store, reference, MOST_SUGGESTIONS)
    advice = "; if the order is real, supply its price first"
    for each, order in near.items():
        if each != reference and each.lower() == reference.lower() and order.terms(kind):
            advice = f"; did you mean {shown(each)}?"
    raise NotFound(f"no expected {kind} has the reference {shown(reference)}{advice}")


async def suggestions(store: Store, policy: Policy, letter: Letter) -> list[Suggestion]:
    """Unpaid orders, the likeliest first. Nothing acts on them but an operator."""
    paid, typed, kind = views.received(letter), letter.reference or "", letter.kind or ""
    if paid is None or kind in ("refund", "dispute") or views.why_not_attach(letter):
        return []
    is_test = bool(letter.is_test)
    orders = await search.likely_orders(store, typed, paid, kind, is_test, _MOST_COMPARED)
    orders |= await store.peek_orders(_slips(typed))
    # Its own order is the likely one then, and the same amount alone says little.
    least_likeness = _SIMILAR if letter.reason in ("amount_mismatch", "currency_mismatch") else 0
    found = []
    for reference, order in orders.items():
        if reference != typed and (owed := _owed(order, letter, paid, policy)):
            each = Suggestion(reference, owed, owed == paid, _likeness(typed, reference))
            if each.likeness >= (least_likeness if each.is_same_amount else 1):
                since_ms = order.expected_since_ms
                found.append((abs(letter.received_at_ms - since_ms), each))
    found.sort(key=lambda pair: (-_rank(pair[1]), not pair[1].is_same_amount, pair[0]))
    return [each for _, each in found[:MOST_SUGGESTIONS]]


def _rank(suggestion: Suggestion) -> float:
    """Among references that are nothing like it, the order that is nearest in time goes first."""
    return suggestion.likeness if suggestion.likeness >= _SIMILAR else 0


def _owed(order: Order, letter: Letter, paid: Money, policy: Policy) -> Money | None:
    kind, is_test = letter.kind or "", bool(letter.is_test)
    debt = debt_in_all(order, kind, is_test, policy)
    if debt is None:
        return None
    price, _ = price_in(debt.terms, paid.currency, policy)
    if debt.terms.recurring:
        return price
    if debt.is_paid or not outstanding(order, policy, is_test):
        return None
    return Money(debt.in_minor_of(price, debt.left_micros), price.currency)


def _likeness(typed: str, reference: str) -> float:
    one, other = search.folded(typed), search.folded(reference)
    if not one or not other:
        return 0
    ratio = SequenceMatcher(None, one, other).ratio()
    shorter, longer = sorted((one, other), key=len)
    return max(ratio, _SIMILAR) if len(shorter) > 2 and shorter in longer else ratio


def _slips(typed: str) -> set[str]:
    """Its words, and what is one slip of the hand away. A scan would lose these among the many
    orders at one price."""
    slips = {form for word in typed.split() for form in (word, word.upper(), word.lower())}
    for text in {typed, typed.upper(), typed.lower()} if len(typed) <= _LONGEST_WITH_SLIPS else ():
        for at in range(len(text) + 1):
            start, end = text[:at], text[at:]
            slips |= {start + end[1:], start + end[1:2] + end[:1] + end[2:]}
            slips |= {start + digit + rest for digit in "0123456789" for rest in (end, end[1:])}
    return slips - {""}
