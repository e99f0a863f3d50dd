"""An event as it is written. These encode in C; tests hold them to `contracts.event.Event`."""

from datetime import datetime
from typing import Any

from msgspec import Struct

from minorunit.money import EXPONENTS, Money


class Amount(Struct, gc=False):
    minor: int
    currency: str
    exponent: int


def amount_of(money: Money | None) -> Amount | None:
    return None if money is None else Amount(money.minor, money.currency, EXPONENTS[money.currency])


class Adjustments(Struct, gc=False):
    tax: Amount | None
    shipping: Amount | None
    discount: Amount | None


class Check(Struct, gc=False):
    result: str
    expected: Amount | None
    difference_minor: int | None


class Totals(Struct, gc=False):
    captured_minor: int
    refunded_minor: int
    net_minor: int


class Source(Struct, gc=False):
    topic: str
    partition: int
    offset: int


class EventRecord(Struct, gc=False):
    schema_version: int
    id: str
    type: str
    kind: str
    status: str
    reversal: bool
    final: bool
    correction: str | None
    provider: str
    account: str
    merchant_id: str | None
    reference: str | None
    provider_payment_id: str | None
    provider_movement_id: str
    provider_event_type: str
    subscription_id: str | None
    amount: Amount | None
    net_change_minor: int
    fee: Amount | None
    tip: Amount | None
    surcharge: Amount | None
    adjustments: Adjustments | None
    check: Check
    fx: dict[str, Any] | None
    approval: dict[str, str] | None
    dead_letter_id: str | None
    totals: Totals
    order_status: str | None
    ship: bool
    sequence: int
    verified: bool
    recovered: bool
    livemode: bool | None
    occurred_at: str
    received_at: datetime
    source: Source
