import decimal
import json
import operator
from dataclasses import FrozenInstanceError
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from minorunit import Money, MoneyError
from minorunit.money import EXPONENTS, MAX_MINOR, CurrencyMismatch, InvalidAmount, UnknownCurrency
from minorunit.money.currencies import WITHDRAWN
from minorunit.money.fx import convert, share
from minorunit.money.unit_error import unit_error
from tests.support import cases


@pytest.mark.shared
def test_the_table_is_iso_4217_plus_the_withdrawn_codes():
    assert json.loads(cases.shared_text("iso4217.json")) | dict(WITHDRAWN) == EXPONENTS


def test_exponents_that_are_often_got_wrong():
    right = {"TZS": 2, "MGA": 2, "CLF": 4, "IQD": 3, "HUF": 2, "ISK": 0, "UGX": 0, "SLL": 2}
    assert {code: EXPONENTS[code] for code in right} == right


@pytest.mark.parametrize(
    "currency", ["ZZZ", "XAU", "XXX", "", "840", 840, None, "u\u017fd", ["USD"]]
)
def test_an_unknown_currency_is_never_given_an_exponent(currency):
    with pytest.raises(UnknownCurrency):
        Money(1, currency)


@pytest.mark.parametrize("minor", [1.0, "1", True, Decimal(1), None, MAX_MINOR + 1, -MAX_MINOR - 1])
def test_minor_units_are_an_integer_in_range(minor):
    with pytest.raises(InvalidAmount):
        Money(minor, "USD")


def test_it_is_an_immutable_value():
    amount = Money(5, " usd")
    assert {amount, Money(5, "USD"), Money(5, "EUR")} == {Money(5, "USD"), Money(5, "EUR")}
    with pytest.raises(FrozenInstanceError):
        amount.minor = 6


def test_arithmetic_and_order():
    five, seven = Money(5, "JPY"), Money(7, "JPY")
    assert [each.minor for each in (five + seven, five - seven, -five, abs(-five))] == [
        12,
        -2,
        -5,
        5,
    ]
    assert five < seven and five <= five and seven > five and seven >= seven
    with pytest.raises(InvalidAmount):
        Money(MAX_MINOR, "JPY") + five


@pytest.mark.parametrize("name", ["add", "sub", "lt", "le", "gt", "ge"])
def test_currencies_do_not_mix(name):
    with pytest.raises(CurrencyMismatch):
        getattr(operator, name)(Money(1, "USD"), Money(1, "EUR"))
    with pytest.raises(TypeError):
        getattr(operator, name)(Money(1, "USD"), 1)


def test_nineteen_percent():
    assert Money(11900, "EUR").multiply("0.19", "half_even") == Money(2261, "EUR")


@pytest.mark.parametrize(
    ("rounding", "halves"),
    [
        ("half_even", [2, 4, -2]),
        ("half_up", [3, 4, -3]),
        ("half_down", [2, 3, -2]),
        ("up", [3, 4, -3]),
        ("down", [2, 3, -2]),
        ("ceiling", [3, 4, -2]),
        ("floor", [2, 3, -3]),
    ],
)
def test_each_rounding_mode(rounding, halves):
    assert [Money(each, "USD").multiply("0.5", rounding).minor for each in (5, 7, -5)] == halves


def test_multiply_refuses_what_is_not_exact_or_named():
    for factor in (0.19, True, None):
        with pytest.raises(TypeError):
            Money(1, "USD").multiply(factor, "up")
    for factor in ("NaN", "19%", "1e999999999", Decimal("Infinity"), 10**17):
        with pytest.raises(InvalidAmount):
            Money(1, "USD").multiply(factor, "up")
    with pytest.raises(MoneyError, match="not a rounding mode"):
        Money(1, "USD").multiply(1, "nearest")


def test_the_hosts_decimal_precision_changes_nothing():
    amount = Money(123456789, "USD")
    with decimal.localcontext(prec=3):
        assert str(amount) == "1234567.89 USD"
        assert amount.multiply("1.1", "down").minor == 135802467
        assert Money.parse(amount.format("en_US"), "USD") == amount
        assert convert(amount, Decimal("1.1"), "EUR", "down").remainder_minor == Decimal("0.9")


@pytest.mark.parametrize(
    ("amount", "rate", "converted", "remainder_minor"),
    [
        (Money(10000, "USD"), "0.921483", Money(9215, "EUR"), "-0.17"),
        (Money(999, "USD"), "149.32", Money(1492, "JPY"), "-0.2932"),
        (Money(1000, "JPY"), "0.00252525", Money(2525, "BHD"), "0.25"),
        (Money(100, "USD"), "0.125", Money(12, "EUR"), "0.5"),
    ],
)
def test_conversions(amount, rate, converted, remainder_minor):
    result = convert(amount, Decimal(rate), converted.currency, "half_even")
    assert (result.amount, result.remainder_minor) == (converted, Decimal(remainder_minor))


@given(
    st.integers(0, 10**8),
    st.decimals("0.00000001", "999", places=8),
    *[st.sampled_from(["USD", "JPY", "BHD", "CLF"])] * 2,
)
def test_a_conversion_and_its_remainder_are_the_exact_product(minor, rate, source, target):
    result = convert(Money(minor, source), rate, target, "half_even")
    exact = minor * Fraction(rate) * Fraction(10) ** (EXPONENTS[target] - EXPONENTS[source])
    assert result.amount.minor == round(exact)
    assert result.amount.minor + Fraction(result.remainder_minor) == exact


def test_a_share_of_everything_is_the_whole():
    whole = Money(10000, "USD")
    assert [share(whole, each, 9215).minor for each in (0, 3000, 9215)] == [0, 3256, 10000]


@pytest.mark.parametrize(
    ("received", "words"),
    [
        (500000, "100 times too much"),
        (5, "1000 times too little"),
        (5000, None),
        (100000, None),
        (0, None),
    ],
)
def test_unit_errors(received, words):
    assert unit_error(Money(received, "XOF"), Money(5000, "XOF")) == words
    assert unit_error(Money(received, "XAF"), Money(5000, "XOF")) is None
