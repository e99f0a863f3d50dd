"""What a subscriber needs. Importing it does not load the worker."""

from minorunit.contracts.event import Event
from minorunit.money import Money, MoneyError

__all__ = ["Event", "Money", "MoneyError"]
