"""The kinds of fact that a payment holds. A stored format: `name=` is each field's key."""

from enum import StrEnum
from typing import Literal

from msgspec import Struct, field

from minorunit.contracts.event import Status
from minorunit.money import Money

PLAIN_ID = ""
"""Stands for the event id that follows from a fact's own id and type."""
CLAIM = "#order"
"""Ends the id of a claim."""
SHARE = "#share:"
"""With a reference after it, names the part of a movement that is for that order."""


class State(StrEnum):
    ADMITTED = "admitted"
    WAITING = "waiting"
    HELD = "held"
    RETURNED = "returned"
    """Held, while all that is held of its payment comes to zero."""
    DISCARDED = "discarded"


class Fact(Struct, omit_defaults=True, eq=False, gc=False, tag_field="f"):
    """One movement, as one callback told it, and what admission has made of it."""

    id: str = field(name="i")
    minor: int = field(name="m", default=0)
    currency: str = field(name="c", default="")
    time_ms: int = field(name="t", default=0)
    """By the provider's clock. 0 where it gives none."""
    event_id: str | None = field(name="e", default=None)
    """Set once it is published. A fact that only repeats others is admitted with none."""
    state: State = field(name="st", default=State.ADMITTED)
    waiting_id: str | None = field(name="w", default=None)
    letter_id: str | None = field(name="dl", default=None)
    held_minor: int = field(name="h", default=0)
    """The net change that its dead letter shows."""
    reference: str | None = field(name="r", default=None)
    """Its own order, where its payment is divided among several."""
    portions_minor: dict[str, int] | None = field(name="po", default=None)
    """For money that went back of a divided payment: how much was each order's."""

    @property
    def amount(self) -> Money | None:
        return Money(self.minor, self.currency) if self.currency else None


class Capture(Fact, tag="c"):
    """Money that came in, or for a payout went out. With no amount, nothing was charged."""

    part: str | None = field(name="p", default=None)
    """Which of several captures it is. Without this it tells of the whole."""
    bill: str | None = field(name="b", default=None)
    """The invoice that it pays, or an operator's share."""
    is_running: bool = field(name="run", default=False)
    """It is all that was captured so far."""
    extra_minor: int | None = field(name="x", default=None)
    """The tip and the surcharge. None where the callback does not say."""
    subtotal_minor: int | None = field(name="sub", default=None)
    may_be_retried: bool = field(name="rr", default=False)

    @property
    def paid_minor(self) -> int:
        return self.minor + (self.extra_minor or 0)

    @property
    def is_split_off(self) -> bool:
        return self.bill is not None and self.bill.startswith(SHARE)


class Refund(Fact, tag="r"):
    total_minor: int = field(name="rt", default=0)
    """Set if it is told as a running total. `minor` is then the rise, or 0 if that is not told."""
    is_chargeback: bool = field(name="cb", default=False)

    @property
    def amount(self) -> Money | None:
        return Money(self.minor or self.total_minor, self.currency) if self.currency else None


class Reversal(Fact, tag="v"):
    """A final failure, which takes back a success whichever of the two came first."""

    status: Status = field(name="s", default="failed")
    takes: Literal["refund", "capture", "part", "whole", "all"] = field(name="k", default="whole")
    """The refund or the capture with its id; `part`; the tellings of the whole; every capture."""
    part: str | None = field(name="p", default=None)
    spares_later: bool = field(name="rr", default=False)
    """A success with a later time is a new attempt, and stands."""


class DisputeStep(Fact, tag="d"):
    status: Status = field(name="s", default="opened")
    takes_money: bool = field(name="l", default=False)
    stage: int | None = field(name="g", default=0)
    """None where it is not known. The step then stands for every earlier one of its status."""
    part: str | None = field(name="p", default=None)
    """Tells apart disputes that share an id."""
    may_be_refund: bool = field(name="mr", default=False)
    awaits_capture: bool = field(name="a", default=False)
    """It was published while its payment was held, so its loss counts only with that payment."""


class Note(Fact, tag="n"):
    """What moves no money: pending, authorized, or a failure that is not final."""

    status: Status = field(name="s", default="pending")
    of_refund: bool = field(name="k", default=False)


class Claim(Fact, tag="o"):
    """That a payment which was published with no reference is for the order `reference`."""


AnyFact = Capture | Refund | Reversal | DisputeStep | Note | Claim


def status_of(fact: AnyFact) -> Status:
    if isinstance(fact, Capture | Refund):
        return "succeeded"
    return "authorized" if isinstance(fact, Claim) else fact.status


def kind_of(fact: AnyFact) -> Literal["payment", "refund", "dispute"]:
    """A payout's facts are a payment's."""
    match fact:
        case DisputeStep():
            return "dispute"
        case Refund() | Reversal(takes="refund") | Note(of_refund=True):
            return "refund"
    return "payment"
