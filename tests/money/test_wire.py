from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from minorunit.money import (
    EXPONENTS,
    MAJOR,
    MAX_MINOR,
    MINOR,
    DigitsLost,
    InvalidAmount,
    Money,
    WireUnit,
)

HUNDREDTHS = WireUnit("hundredths")
currencies = st.sampled_from(sorted(EXPONENTS))


@pytest.mark.parametrize(
    ("unit", "value", "currency", "minor"),
    [
        (MINOR, 5000, "xof", 5000),
        (HUNDREDTHS, 500000, "XOF", 5000),
        (HUNDREDTHS, 599, "KWD", 5990),
        (MAJOR, "5000", "XOF", 5000),
        (MAJOR, "100.00", "RWF", 100),
        (MAJOR, 50, "USD", 5000),
        (MAJOR, 19.989999999999998, "USD", 1999),
        (MAJOR, 0.1 + 0.2, "USD", 30),
        (MAJOR, "1.2345", "CLF", 12345),
        (MAJOR, Decimal("90071992547409.91"), "USD", MAX_MINOR),
        (MINOR.overridden({"ISK": 2}), 500, "ISK", 5),
        (MINOR.overridden({"ISK": 2}), 500, "JPY", 500),
    ],
)
def test_from_the_wire(unit, value, currency, minor):
    assert unit.from_wire(value, currency) == Money(minor, currency)


@pytest.mark.parametrize(
    ("unit", "value", "currency"),
    [
        (MAJOR, 5000.50, "XOF"),
        (MAJOR, 1.005, "USD"),
        (MAJOR, "19.989999999999998", "USD"),
        (MAJOR, 19.9900001, "USD"),
        (HUNDREDTHS, 500050, "XOF"),
        (MINOR, MAX_MINOR + 1, "USD"),
        (MAJOR, Decimal("90071992547409.93"), "USD"),
        *[
            (unit, value, "USD")
            for unit in (MINOR, MAJOR)
            for value in (
                *(
                    True,
                    False,
                    None,
                    [],
                    {},
                    -1,
                    "-1",
                    "",
                    "1e3",
                    "1,000",
                    "1_000",
                    "\u0665",
                    "NaN",
                ),
                *(float("nan"), float("inf"), Decimal("NaN"), Decimal("1e-999999999"), "9" * 5000),
            )
        ],
    ],
    ids=lambda each: str(each)[:20],
)
def test_nothing_is_rounded_or_guessed(unit, value, currency):
    with pytest.raises(InvalidAmount):
        unit.from_wire(value, currency)


def test_a_fee_may_be_finer_than_its_currency_or_negative():
    fees = [
        MAJOR.from_wire(each, "NGN", rounded=True, signed=True) for each in (26.875, "26.865", -1.5)
    ]
    assert [each.minor for each in fees] == [2688, 2686, -150]


def test_what_the_wire_cannot_carry_is_not_written():
    with pytest.raises(InvalidAmount):
        HUNDREDTHS.to_wire(Money(5995, "KWD"))


@given(st.integers(0, MAX_MINOR), currencies, st.sampled_from([MINOR, MAJOR]))
def test_there_and_back(minor, currency, unit):
    amount = Money(minor, currency)
    assert unit.from_wire(f"{unit.to_wire(amount):f}", currency) == amount


@given(st.integers(0, 10**8 - 1), currencies)
def test_an_everyday_float_is_exact(minor, currency):
    assert MAJOR.from_wire(minor * 10.0 ** -EXPONENTS[currency], currency).minor == minor


@given(st.integers(10**8, MAX_MINOR), currencies)
def test_a_large_float_is_never_trusted(minor, currency):
    with pytest.raises(DigitsLost):
        MAJOR.from_wire(float(Money(minor, currency).major), currency)
