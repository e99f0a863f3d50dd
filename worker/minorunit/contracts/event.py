"""The record on the normalized topic."""

from typing import Literal

from pydantic import AwareDatetime

from minorunit.contracts.common import MoneyField, Record, Source

Kind = Literal["payment", "refund", "payout", "dispute"]
Status = Literal[
    "pending", "authorized", "succeeded", "failed", "canceled", "opened", "won", "lost"
]
CheckResult = Literal["matched", "within_tolerance", "partial", "approved", "unchecked"]
OrderStatus = Literal["unpaid", "part_paid", "paid", "part_refunded", "refunded"]


class Check(Record):
    """How the amount compared with what was expected."""

    result: CheckResult
    """`unchecked` means that nothing was compared. `approved` means that an operator let it by."""
    expected: MoneyField | None
    """The expected amount, after any conversion. Null where there was none to compare with."""
    difference_minor: int | None
    """The amount, or the running total of an order paid in parts, less the expected amount."""


class Totals(Record):
    """The totals after this event, in the currency in which the reference was paid."""

    captured_minor: int
    """Succeeded payments, less those reversed."""
    refunded_minor: int
    """Succeeded refunds, less those reversed."""
    net_minor: int | None = None
    """The sum of `net_change_minor`. Null only in an event that is older than that field."""


class Adjustments(Record):
    """What the provider's page did to the price. Each is positive, and is inside `amount`."""

    tax: MoneyField | None = None
    """Tax that was added."""
    shipping: MoneyField | None = None
    """Shipping that was added."""
    discount: MoneyField | None = None
    """A discount that was taken off."""


class Exchange(Record):
    """The locked quote by which the expected amount was converted."""

    original: MoneyField
    """The expected amount before conversion."""
    rate: str
    """Major units of the paid currency for one of the original, exactly as it was given."""
    source: str | None
    """Who quoted the rate."""
    captured_at: AwareDatetime
    """When the rate was quoted."""
    rounding: str
    """The rounding mode, such as `half_even`."""
    remainder_minor: str
    """The exact product less `check.expected`: a decimal fraction of one minor unit."""


class Approval(Record):
    """An operator's decision to publish what the rules had refused."""

    by: str
    """The operator."""
    note: str
    """Their reason."""
    at: AwareDatetime
    """When they decided."""


class Event(Record):
    """One movement of money, verified, in minor units, and compared with what was expected."""

    schema_version: int
    """The version of this record's format."""
    id: str
    """The same whenever this movement is published with this status. Dedupe on it."""
    type: str
    """`kind` and `status`, joined by a dot."""
    kind: Kind
    """What moved."""
    status: Status
    """Disputes are `opened`, `won` or `lost`. The other kinds have the other five."""
    reversal: bool = False
    """True on a failure or cancellation that takes back an earlier `succeeded` event's amount."""
    final: bool = False
    """True on a failure or cancellation that no success of this movement can follow."""
    correction: str | None = None
    """Null, or why there is an event that is no new movement: `price`, `tie`, `no_charge`,
    `reference`, `extra` or `audit`. Later releases may add causes."""
    provider: str
    """The provider's name, as `minorunit providers` lists it."""
    account: str
    """The account's name in the configuration."""
    merchant_id: str | None = None
    """The provider's id of the merchant that took the money, where a callback names one."""
    reference: str | None
    """The merchant's reference, where it is known."""
    provider_payment_id: str | None
    """The provider's id of the payment or payout that this belongs to."""
    provider_movement_id: str | None = None
    """The provider's id of this capture, refund, dispute or payout, or one made in its place."""
    provider_event_type: str
    """What the provider called the callback."""
    subscription_id: str | None = None
    """The provider's id of the subscription, where it gives one."""
    amount: MoneyField | None
    """Positive, and this movement alone. Null only where a failure carries no amount."""
    net_change_minor: int | None = None
    """Signed, in `amount`'s currency: the change in what the payer has paid and not got back.
    It includes tips and surcharges. Null only in an event that is older than this field."""
    fee: MoneyField | None
    """The provider's fee, where the callback gives it. Its currency can differ."""
    tip: MoneyField | None = None
    """A tip that the payer added on top of `amount`."""
    surcharge: MoneyField | None = None
    """A fee that was passed on to the payer, on top of `amount`."""
    adjustments: Adjustments | None = None
    """The tax, shipping and discount inside `amount`, where the provider gives them."""
    check: Check
    """How the amount compared with what was expected."""
    fx: Exchange | None = None
    """Set when the payment was compared through a locked quote."""
    approval: Approval | None = None
    """Set when `check.result` is `approved`."""
    dead_letter_id: str | None = None
    """The dead letter that this event resolves, if any."""
    totals: Totals
    """The totals of the reference, or of the provider's payment where there is no reference."""
    order_status: OrderStatus | None = None
    """After this event; for a recurring order, of this payment. Null for a payout, and for an
    order that has never had an expected record."""
    ship: bool = False
    """True on the first event that makes the order `paid`, and on no later one. For a recurring
    order, once for each payment. Absent from an event that is older than this field."""
    sequence: int
    """Counts the reference's events from 1, live and test apart. The highest one has the
    current totals."""
    verified: bool
    """False only for an account with `verify = false`."""
    recovered: bool = False
    """True if it came from asking the provider, not from a webhook."""
    livemode: bool | None
    """False for test money. Null where neither the provider nor the account's mode says so."""
    occurred_at: AwareDatetime
    """The provider's time for the movement, or `received_at` where it gives none."""
    received_at: AwareDatetime
    """When the callback arrived."""
    source: Source
    """Where on Kafka the callback was first read."""
