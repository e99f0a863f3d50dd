"""What can be wrong with an amount."""

_SHOWN_CHARACTERS = 60


class MoneyError(ValueError):
    """An amount or a currency that cannot be used."""


class UnknownCurrency(MoneyError):
    pass


class InvalidAmount(MoneyError):
    pass


class AmbiguousAmount(InvalidAmount):
    """Text such as 1,234, which is a different number under each decimal mark."""


class CurrencyMismatch(MoneyError):
    pass


class DigitsLost(Exception):
    """A JSON number is too large to trust as a float: parse the text again, exactly."""


def shown(value: object) -> str:
    """A value from outside, short and quoted, for an error message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, int) and value.bit_length() > 128:
        return "a number of over 38 digits"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "…"
