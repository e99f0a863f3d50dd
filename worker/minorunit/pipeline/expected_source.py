"""A source that is asked for expected amounts, as the pipeline sees it."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Protocol

from minorunit.contracts.expected import Expected


@dataclass(slots=True)
class Answers:
    """A reference or id that is in neither field is one that the source does not know yet."""

    found: list[Expected] = field(default_factory=list)
    unavailable: dict[str, str] = field(default_factory=dict)
    """Why there is no usable answer for a reference or id: an outage, or a bad reply or row."""


class ExpectedSource(Protocol):
    async def fetch(self, references: Collection[str], payment_ids: Collection[str]) -> Answers:
        """Never raises, and returns within its deadline.

        `payment_ids` are the provider's ids from callbacks that carry no reference. A source that
        can search by them sets `provider_payment_id` on what it finds.
        """
        ...
