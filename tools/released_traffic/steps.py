"""What an order's story is made of. A dictionary is a callback if it has a `body`, else a price."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


class Attach(NamedTuple):
    """Gives the open dead letter of a mistyped reference to its order."""

    reference: str
    order: str


class Withdraw(NamedTuple):
    reference: str


@dataclass(frozen=True)
class Order:
    """`net_minor` and `status` are the truth once `steps` are played, whatever was published."""

    reference: str
    net_minor: int
    status: str | None
    """None if no event is due that has one."""
    steps: Sequence
    unnamed_ids: Sequence[str] = ()
    """Its payments whose events may have no reference."""
    needs: Sequence[dict] = ()
    """Callbacks that must still come, or come again, because the store lacks what they tell."""
    steps_after_upgrade: Sequence = ()
