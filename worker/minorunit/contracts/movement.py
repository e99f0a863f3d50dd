"""What a provider reads out of a callback, before any rule is applied."""

from dataclasses import dataclass
from datetime import datetime

from minorunit.contracts.event import Kind, Status
from minorunit.money import Money


@dataclass(slots=True, kw_only=True)
class Movement:
    """One payment, refund, payout or dispute, in one status."""

    kind: Kind
    status: Status
    movement_id: str
    """This movement's own id. Every callback that tells of the same money must give the same."""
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
    """Other ids that may lead to the reference: a session, an order, an authorization."""
    fee: Money | None = None
    tip: Money | None = None
    surcharge: Money | None = None
    """A fee that was passed on to the payer."""
    occurred_at: datetime | None = None
    """In UTC."""
    livemode: bool | None = None
    reverses: bool = False
    """This failure or cancellation is final, and takes back the success that has the same
    `movement_id`, whichever of the two arrives first. Without it a failure lowers no total."""
    bare_amount: str | None = None
    """The wire amount of a callback that names no currency, in place of `amount`. The currency
    comes from its payment."""
    refunded_total: Money | None = None
    """Set on a succeeded refund that is told only as the payment's running total. `amount` is
    then the rise, or None where the callback does not show it."""


@dataclass(frozen=True, slots=True)
class Ignored:
    """A valid callback that moves no money."""

    event_type: str
