"""Reading the events safely. Importing it does not load the worker."""

from minorunit.subscriber._errors import SubscriberError
from minorunit.subscriber._older_events import predates_ship
from minorunit.subscriber._subscription import subscribe

__all__ = ["SubscriberError", "predates_ship", "subscribe"]
