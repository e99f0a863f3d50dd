"""What admission is asked, and what it can answer."""

from dataclasses import dataclass
from typing import Any, Literal

from msgspec import Struct

from minorunit.contracts.event import CheckResult
from minorunit.contracts.reasons import Reason
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.money.unit_error import unit_error
from minorunit.rules.book import Book
from minorunit.rules.facts.kinds import AnyFact
from minorunit.rules.facts.notice import Notice
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import Order, Side, Terms, Waiver, Worth

WaitCause = Literal["expected", "payment", "callback", "catch_up", "outage"]


@dataclass(slots=True)
class Request:
    """A fact asks to be admitted for an order."""

    fact: AnyFact
    reference: str | None
    ledger: Ledger
    notice: Notice
    book: Book

    @property
    def order(self) -> Order:
        return self.book.order(self.reference)

    @property
    def terms(self) -> Terms | None:
        return self.order.terms(self.notice.movement.kind)

    @property
    def side(self) -> Side:
        return self.order.side(self.ledger.payment.is_test)


class Admit(Struct, frozen=True, gc=False):
    result: CheckResult
    expected: Money | None = None
    difference_minor: int | None = None
    fx: dict[str, Any] | None = None
    worth: Worth | None = None
    """What it pays for, if not its face value."""
    waiver: Waiver | None = None
    """What the payer is let off from now on."""
    is_presumed: bool = False


class Skip(Struct, frozen=True):
    """It is admitted, and needs no event of its own."""

    outcome: Literal["duplicate", "ignored"]


class Refuse(Struct):
    reason: Reason
    message: str
    expected: Money | None = None
    unit_error: bool = False
    blocked_by: str | None = None
    hint: str | None = None
    """In place of the reason's usual one."""
    if_approved: Admit | None = None


class Wait(Struct, frozen=True):
    cause: WaitCause
    """`catch_up` lasts only until the expected topic has been read up to now."""
    detail: str = ""


Ruling = Admit | Skip | Refuse | Wait
UNCHECKED = Admit("unchecked")
DUPLICATE, IGNORED = Skip("duplicate"), Skip("ignored")


def mismatch(reason: Reason, received: Money, expected: Money, words: str = "expected") -> Refuse:
    factor = unit_error(received, expected) if received.minor else None
    if factor:
        gap = f"{factor}, probably a unit error"
    else:
        gap = f"{abs(received - expected)} too {'much' if received > expected else 'little'}"
    message = f"received {received}, {words} {expected}: {gap}"
    return Refuse(reason, message, expected, unit_error=factor is not None)


def unmatched(request: Request) -> Admit | Refuse:
    """The wait is over, and there is still nothing to compare with."""
    if request.notice.account.unmatched == "publish":
        return UNCHECKED
    movement = request.notice.movement
    if request.reference and request.order.withdrawn_terms:
        message = f"the expected payment {shown(request.reference)} was withdrawn"
        if movement.kind == "payment":
            message += ", so approving this may ship an order that was cancelled"
    elif request.reference:
        message = f"no expected payment has the reference {shown(request.reference)}"
    else:
        provider_id = shown(movement.payment_id or movement.movement_id)
        message = f"the {movement.kind} has no reference, and none is known for {provider_id}"
    return Refuse(Reason.UNKNOWN_REFERENCE, message, if_approved=Admit("approved"))
