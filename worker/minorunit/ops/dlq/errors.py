"""Why an operator's request is refused. Each message is one line that says what to do."""

from minorunit.errors import Failed, WrongUsage


class InvalidInput(WrongUsage):
    """A filter, a note or a name cannot be understood."""


class NotFound(Failed):
    pass


class NotAllowed(Failed):
    """The dead letter's state, reason or amount rules the action out."""
