"""The canonical statuses, as providers' tables use them."""

from collections.abc import Mapping

from minorunit.contracts.event import Kind, Status
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money.errors import shown

Statuses = Mapping[str, Status]
Events = Mapping[str, tuple[Kind, Status]]

UNSUCCESSFUL = ("failed", "canceled")


def reverses(kind: Kind, status: Status) -> bool:
    """The usual rule: a refund or payout fails for good, but a payment may be tried again."""
    return kind != "payment" and status in UNSUCCESSFUL


def unknown_event(name: str) -> Refusal:
    return Refusal(Reason.UNSUPPORTED, f"the event {shown(name)} may move money, but is not known")
