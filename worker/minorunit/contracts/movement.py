"""What a provider reads out of a callback, before any rule is applied."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from minorunit.contracts.event import Kind, Status
from minorunit.money import Money


@dataclass(frozen=True, slots=True)
class Adjustments:
    """What the provider's page did to the price. Each is positive, and is inside `amount`."""

    tax: Money | None = None
    shipping: Money | None = None
    discount: Money | None = None


@dataclass(frozen=True, slots=True)
class Untied:
    """The provider tells of this payment on two sides, and this callback names only one's id."""

    side: Literal["bill", "charge"]
    payer: str | None
    """An id that both sides give, such as the customer's."""
    tied_by: str | None
    """The event type that names both ids, if one does. A dead letter's hint names it."""


@dataclass(slots=True, kw_only=True)
class Movement:
    """One payment, refund, payout or dispute, in one status."""

    kind: Kind
    status: Status
    movement_id: str
    """This movement's own id. Every callback that tells of the same money must give the same,
    or be tied to it by `aliases`."""
    event_type: str
    """What the provider called the callback."""
    amount: Money | None
    """This movement alone, without a tip or a passed-on fee. A failure may have none."""
    payment_id: str | None = None
    """The provider's id of the payment or payout that it belongs to."""
    reference: str | None = None
    weak_reference: bool = False
    """The reference may be the refund's own, unsigned, or typed by the payer. One that is known
    through the payment's id is preferred to it."""
    related_ids: tuple[str, ...] = ()
    """Ids that may lead to the reference and that other payments may share: an order, a link."""
    fee: Money | None = None
    tip: Money | None = None
    """Zero says that there is none, and None says nothing. The latest by `occurred_at` stands."""
    surcharge: Money | None = None
    """A fee that was passed on to the payer."""
    occurred_at: datetime | None = None
    """In UTC."""
    livemode: bool | None = None
    merchant_id: str | None = None
    """The provider's id of the merchant that took the money."""
    reverses: bool = False
    """This failure or cancellation is final, and takes back the success that has the same
    `movement_id`, whichever of the two arrives first. Without it a failure lowers no total."""
    bare_amount: str | None = None
    """The wire amount of a callback that names no currency, in place of `amount`. The currency
    comes from its payment."""
    refunded_total: Money | None = None
    """Set on a succeeded refund that is told only as the payment's running total. `amount` is
    then the rise, or None where the callback does not show it. The total leaves out the refunds
    that had failed by `occurred_at`."""

    typed_reference: bool = False
    """The payer typed the reference, so it is tried in upper case and without spaces too."""
    aliases: tuple[str, ...] = ()
    """Other ids of this very payment, such as its invoice's. They are tied to it for good."""
    refunded_as: tuple[str, ...] = ()
    """Ids that other payments may share, and that a refund with no `payment_id` gives in
    `related_ids`."""
    untied: Untied | None = None
    subscription_id: str | None = None
    """An expected record may name it."""
    subtotal: Money | None = None
    """The price before `adjustments`. With it, a success may have an amount of zero."""
    adjustments: Adjustments | None = None

    capture_id: str | None = None
    """Which part of the payment this is, where `movement_id` is the payment's own. Parts add up.
    A success without it that goes by the payment's id tells of all of the payment. With
    `reverses`, only this part is taken back. It also tells apart disputes that share an id."""
    bill_id: str | None = None
    """The invoice that `amount` pays, where one payment may pay several. Each invoice's share goes
    to that invoice's order."""
    running_total: bool = False
    """`amount` is all that has been captured so far, of the payment or of `capture_id`. It may
    rise, and the rise is published."""
    reverses_all: bool = False
    """With `reverses`: every capture of the payment is taken back, whatever its id."""
    may_be_retried: bool = False
    """The payment may succeed, fail and succeed again under one id. Set it on the successes and
    the reversals: a reversal then takes back only a success with an earlier `occurred_at`."""

    funds_withdrawn: bool = False
    """This opened dispute takes the money at once, since the provider never says `lost`."""
    may_be_refund: bool = False
    """The provider may tell of this dispute's loss as a refund too. It then counts once."""
    is_chargeback: bool = False
    """The provider made this refund for a dispute, and undoes it if that is won."""
    stage: int = 0
    """Of one dispute's outcomes the highest stage stands, and within it the latest."""


@dataclass(frozen=True, slots=True)
class Ignored:
    """A valid callback that moves no money."""

    event_type: str
