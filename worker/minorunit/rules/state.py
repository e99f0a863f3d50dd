"""What is remembered about payments and orders. These documents are a stored format."""

from dataclasses import dataclass, field
from typing import Any, TypedDict

# The places in one currency's totals.
CAPTURED, REFUNDED, PAID_OUT = 0, 1, 2
TOTAL_OF_KIND = {"payment": CAPTURED, "refund": REFUNDED, "payout": PAID_OUT}

Totals = dict[str, list[int]]


class RefundLog(TypedDict, total=False):
    """Every way in which one payment's refunds were told. Amounts are in minor units."""

    single: dict[str, int]
    failed: dict[str, int]
    rises: list[list[int]]
    """The running total before and after."""
    highest_total: int
    """Of the running totals that came without their rise."""
    assumed_rises: list[int]
    restored: list[int]
    """These two are left by a rebuild."""


class Ledger(TypedDict, total=False):
    totals: Totals
    paid: bool
    """Whether a successful payment was ever counted here."""
    sequence: int
    history: list[int]
    """When the latest events' callbacks were received, by which the event log finds them."""
    waiters: dict[str, int]
    """The callbacks that wait for a change here: 1 for a successful payment, else 0."""


class PaymentState(Ledger, total=False):
    """One id at a provider. It has a sequence of its own only while it has no reference."""

    reference: str
    seen: dict[str, list[Any] | None]
    """The minor units and currency of each event type that was accepted under this id."""
    part_of: str
    """The payment's key, for a capture, refund or dispute. Retention keeps them together."""
    reversed: bool
    held: dict[str, str]
    """The dead letter of each event type that was refused under this id."""
    refused: str
    """The dead letter of this payment's success."""
    refunds: RefundLog


class OrderState(Ledger, total=False):
    """One merchant's reference."""

    expected: dict[str, Any]
    version: list[int]
    """The partition, offset and time of the last record on the expected topic."""
    fetched: bool
    """Whether `expected` is a copy from a source that is asked, rather than from the topic."""
    paid_through: list[str]
    refused: dict[str, str]
    """Per account, the dead letter of a success."""


_NO_PAYMENT: PaymentState = {}
_NO_ORDER: OrderState = {}


def payment_key(account: str, kind: str, provider_id: str) -> str:
    # Providers number transfers and refunds apart from payments, so the kinds share no ids.
    return f"{account}/{provider_id}" if kind == "payment" else f"{account}:{kind}/{provider_id}"


def link_key(provider_id: str) -> str:
    """Where an expected record's provider_payment_id leads. Such a record names no account."""
    return f"/{provider_id}"


@dataclass(slots=True)
class Book:
    """The documents that one batch needs, and which of them it changed."""

    payments: dict[str, PaymentState]
    orders: dict[str, OrderState]
    changed_payments: dict[str, PaymentState] = field(default_factory=dict)
    changed_orders: dict[str, OrderState] = field(default_factory=dict)
    woken: list[str] = field(default_factory=list)

    def payment(self, key: str) -> PaymentState:
        """For reading only."""
        return self.payments.get(key, _NO_PAYMENT)

    def order(self, reference: str | None) -> OrderState:
        """For reading only."""
        return self.orders.get(reference, _NO_ORDER) if reference else _NO_ORDER

    def edit_payment(self, key: str) -> PaymentState:
        payment = self.changed_payments[key] = self.payments.setdefault(key, {})
        return payment

    def edit_order(self, reference: str) -> OrderState:
        order = self.changed_orders[reference] = self.orders.setdefault(reference, {})
        return order

    def wake(self, ledger: Ledger) -> None:
        """Call on a document that is being edited."""
        if "waiters" in ledger:
            self.woken += ledger.pop("waiters")


def total_minor(ledger: Ledger, currency: str, which: int) -> int:
    totals = ledger.get("totals")
    return totals[currency][which] if totals and currency in totals else 0


def currency_with(ledger: Ledger, which: int) -> str | None:
    """The first currency in which this total is above zero."""
    if "totals" in ledger:
        for currency, totals in ledger["totals"].items():
            if totals[which] > 0:
                return currency
    return None


def add_to_total(ledger: Ledger, currency: str, which: int, change_minor: int) -> None:
    ledger.setdefault("totals", {}).setdefault(currency, [0, 0, 0])[which] += change_minor
    if which == CAPTURED and change_minor > 0:
        ledger["paid"] = True
