"""Why an operator's request is refused. Each message is one line that says what to do."""


class InvalidInput(Exception):
    """A filter, a note or a name cannot be understood."""


class NotFound(Exception):
    pass


class NotAllowed(Exception):
    """The dead letter's state, reason or amount rules the action out."""
