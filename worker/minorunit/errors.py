"""Errors that end a command with one line, not a traceback."""


class Failed(Exception):
    """Status 1."""


class WrongUsage(Exception):
    """Status 2."""
