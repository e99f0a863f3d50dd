"""Dated exchange rates, read from Beancount's own price lines."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from fractions import Fraction
from typing import NamedTuple

from minorunit.money import currency_code

_PRICE = re.compile(r"(\S+)\s+price\s+(\S+)\s+([0-9]{1,20}(?:\.[0-9]{1,30})?)\s+(\S+)", re.I)


class RatesError(Exception):
    pass


class Price(NamedTuple):
    """On `day`, one `base` buys `rate` of `quote`."""

    day: date
    base: str
    rate: str
    quote: str


def read_prices(lines: Iterable[tuple[int, bytes]]) -> list[Price]:
    prices: dict[tuple[date, str, str], Price] = {}
    for number, line in lines:
        if not (text := line.decode(errors="replace").partition(";")[0].strip()):
            continue
        try:
            price = _price(text)
        except ValueError as error:
            raise RatesError(f"line {number}: {error}") from None
        first = prices.setdefault((price.day, price.base, price.quote), price)
        if Fraction(first.rate) != Fraction(price.rate):
            raise RatesError(f"line {number}: {price.base} already has {first.rate} on {price.day}")
    return sorted(prices.values())


def _price(text: str) -> Price:
    parts = _PRICE.fullmatch(text)
    if parts is None:
        raise ValueError("it is not like `2026-03-01 price EUR 1.0852 USD`")
    day = date.fromisoformat(parts[1].replace("/", "-"))
    price = Price(day, currency_code(parts[2]), parts[3], currency_code(parts[4]))
    if not Fraction(price.rate) or price.base == price.quote:
        raise ValueError("a rate is above zero, and between two currencies")
    return price


class Rates:
    """What each currency is worth in the reporting one. Either direction of a pair will do."""

    def __init__(self, prices: list[Price], reporting_currency: str) -> None:
        self.prices = prices
        self.reporting_currency = reporting_currency
        by_day: defaultdict[str, dict[date, Fraction]] = defaultdict(dict)
        for day, base, rate, quote in prices:
            if quote == reporting_currency:
                by_day[base][day] = Fraction(rate)
            elif base == reporting_currency:
                by_day[quote].setdefault(day, 1 / Fraction(rate))
        self._dated = {currency: sorted(rates.items()) for currency, rates in by_day.items()}

    def latest(self, currency: str, day: date) -> tuple[date, Fraction]:
        """The last rate on or before `day`, and its own day."""
        if currency == self.reporting_currency:
            return day, Fraction(1)
        dated = self._dated.get(currency, [])
        if not (count := bisect_right(dated, day, key=lambda each: each[0])):
            pair = f"{currency} in {self.reporting_currency}"
            raise RatesError(f"there is no price of {pair} on or before {day}")
        return dated[count - 1]
