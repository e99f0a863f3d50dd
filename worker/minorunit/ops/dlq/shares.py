"""What became of each share of a payment that an operator has split."""

from typing import Any, Literal, NamedTuple

from minorunit.contracts.common import amount_json
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import NotAllowed
from minorunit.pipeline.rows import Letter
from minorunit.rules.admission import whose
from minorunit.rules.facts.kinds import Capture, State
from minorunit.rules.identity.keys import payment_key
from minorunit.rules.ledger import Ledger
from minorunit.store import dead_letters
from minorunit.store.store import Store

Fate = Literal["published", "held", "waiting", "returned", "discarded"]

_FATES: dict[State, Fate] = {
    State.ADMITTED: "published",
    State.HELD: "held",
    State.WAITING: "waiting",
    State.RETURNED: "returned",
    State.DISCARDED: "discarded",
}
_FATES_BY_LETTER: dict[str, Fate] = {"replaying": "waiting", "discarded": "discarded"}


class Share(NamedTuple):
    reference: str
    amount: Money
    fate: Fate
    letter: Letter | None
    """Its own dead letter, while it is not published."""

    def __str__(self) -> str:
        if self.letter and self.fate == "held":
            return f"held as {self.letter.reason}: {self.letter.message}"
        return self.fate

    def to_json(self) -> dict[str, Any]:
        return {
            "reference": self.reference,
            "amount": amount_json(self.amount),
            "fate": self.fate,
            "dead_letter_id": self.letter and self.letter.id,
            "reason": self.letter and self.letter.reason,
        }


async def ledger_of(store: Store, letter: Letter) -> Ledger:
    kind = "payout" if letter.kind == "payout" else "payment"
    key = payment_key(letter.account or "", kind, letter.provider_payment_id or "")
    return (await store.peek_book([key])).ledger(key)


def require_within_share(ledger: Ledger, reference: str, amount: Money) -> None:
    """For money that went back of a divided payment."""
    orders = whose.orders_of(ledger, amount.currency)
    if reference not in orders:
        names = " and ".join(shown(each) if each else "no order" for each in orders)
        raise NotAllowed(f"{shown(reference)} has no share of the payment, which is for {names}")
    if not whose.fits({reference: amount.minor}, amount.minor, orders):
        share = Money(orders[reference].paid_minor, amount.currency)
        raise NotAllowed(
            f"{amount} is more than the {share} that {shown(reference)} has of the payment; "
            "use `dlq split` to say how much comes off each order"
        )


async def shares_of(store: Store, letter: Letter) -> list[Share]:
    """Those of the dead letter's payment, as they stand now. None unless that was split."""
    if letter.kind == "payout" or not letter.provider_payment_id:
        return []
    captures = [each for each in (await ledger_of(store, letter)).captures if each.is_split_off]
    found = await dead_letters.by_ids(store, [e.letter_id for e in captures if e.letter_id])
    letters = {each.id: each for each in found}
    return [_share(each, letters.get(each.letter_id or "")) for each in captures]


def _share(capture: Capture, letter: Letter | None) -> Share:
    fate = _FATES[capture.state]
    if letter and fate == "held":
        # A discard or a replay is on the dead letter before the payment knows of it.
        fate = _FATES_BY_LETTER.get(letter.state, fate)
    return Share(capture.reference or "", Money(capture.minor, capture.currency), fate, letter)
