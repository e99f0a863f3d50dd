"""Recognising an amount that was scaled once too often, or not at all."""

from minorunit.money.amount import Money


def unit_error(received: Money, expected: Money) -> str | None:
    """For amounts a power of ten apart, words such as "100 times too much"."""
    low, high = sorted((received.minor, expected.minor))
    if received.currency != expected.currency or low <= 0 or high % low:
        return None
    factor = high // low
    if factor == 1 or str(factor).rstrip("0") != "1":
        return None
    return f"{factor} times too {'much' if received > expected else 'little'}"
