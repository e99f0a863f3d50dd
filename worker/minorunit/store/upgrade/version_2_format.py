"""The documents of the store's version 2, as far as they are still needed."""

from msgspec import Struct, field

from minorunit.contracts.event import Kind, Status
from minorunit.rules.stored import Terms, Version


class Sums(Struct, array_like=True):
    captured_minor: int = 0
    net_minor: int = 0
    covered_micros: int = 0
    refunded_minor: int = 0
    extra_minor: int = 0
    paid_out_minor: int = 0
    payout_covered_micros: int = 0


class Entry(Struct):
    id: str = field(name="i")
    kind: Kind = field(name="k", default="payment")
    status: Status = field(name="s", default="succeeded")
    minor: int = field(name="m", default=0)
    currency: str = field(name="c", default="")
    extra_minor: int = field(name="x", default=0)
    state: str = field(name="st", default="published")
    is_part: bool = field(name="p", default=False)
    capture_id: str | None = field(name="ci", default=None)
    is_running: bool = field(name="r", default=False)
    subtotal_minor: int | None = field(name="sub", default=None)
    refunded_total_minor: int = field(name="rt", default=0)
    reverses: bool = field(name="f", default=False)
    reverses_all: bool = field(name="fa", default=False)
    may_be_retried: bool = field(name="rr", default=False)
    stage: int = field(name="g", default=0)
    time_ms: int = field(name="t", default=0)
    takes_money: bool = field(name="l", default=False)
    may_be_refund: bool = field(name="mr", default=False)
    letter_id: str | None = field(name="dl", default=None)
    held_minor: int = field(name="h", default=0)
    twin_key: str | None = field(name="tw", default=None)
    restored_from: str | None = field(name="re", default=None)
    """The event that a rebuild took it from; empty if it was kept by the store's version 1."""


class Held(Struct, array_like=True):
    letter_id: str
    payment_key: str
    kind: str
    reason: str


class Twin(Struct, array_like=True):
    side: str
    payment_key: str
    time_ms: int = 0


class Payment(Struct):
    """By its key it is a payment, a link, a subscription or a list of twins. Or it is an alias."""

    reference: str | None = field(name="r", default=None)
    entries: tuple[Entry, ...] = field(name="e", default=())
    totals: dict[str, Sums] = field(name="t", default_factory=dict)
    paid_in: str | None = field(name="p", default=None)
    is_test: bool = field(name="test", default=False)
    worth: tuple[str, int] | None = field(name="w", default=None)
    is_attached: bool = field(name="a", default=False)
    is_tied: bool = field(name="tied", default=False)
    comes_off_order: bool = field(name="off", default=False)
    sequence: int = field(name="s", default=0)
    history: tuple[int, ...] = field(name="hi", default=())
    same_as: str | None = field(name="=", default=None)
    twins: tuple[Twin, ...] = field(name="tw", default=())
    held: tuple[Held, ...] = field(name="h", default=())
    waiters: dict[str, bool] | None = field(name="wa", default=None)


class Side(Struct):
    totals: dict[str, Sums] = field(name="t", default_factory=dict)
    sequence: int = field(name="s", default=0)
    history: tuple[int, ...] = field(name="hi", default=())
    paid_by: tuple[str, ...] = field(name="p", default=())


class Order(Struct):
    payment_terms: Terms | None = field(name="e", default=None)
    payment_version: Version | None = field(name="v", default=None)
    payout_terms: Terms | None = field(name="eo", default=None)
    payout_version: Version | None = field(name="vo", default=None)
    expected_since_ms: int = field(name="at", default=0)
    live: Side | None = field(name="l", default=None)
    test: Side | None = None
    held: tuple[Held, ...] = field(name="h", default=())
    waiters: dict[str, bool] | None = field(name="wa", default=None)
    refund_waiters: dict[str, bool] | None = field(name="wr", default=None)
