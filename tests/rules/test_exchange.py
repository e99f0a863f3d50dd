import pytest

from minorunit import Money
from tests.support.desk import open_desk, paid, refunded


def quote(currency, rate, captured_at="2025-12-31T23:00:00Z"):
    return {"currency": currency, "rate": rate, "source": "ecb", "captured_at": captured_at}


@pytest.mark.parametrize(
    ("dollars_minor", "currency", "rate", "converted_minor", "remainder_minor"),
    [
        (10000, "EUR", "0.921483", 9215, "-0.17"),
        (999, "JPY", "149.32", 1492, "-0.2932"),
        (10000, "BHD", "0.37600000", 37600, "0"),
        (100, "EUR", "0.925", 92, "0.5"),
    ],
)
async def test_a_payment_in_the_quoted_currency_is_compared_with_the_converted_amount(
    desk, dollars_minor, currency, rate, converted_minor, remainder_minor
):
    await desk.expect(dollars_minor, fx=quote(currency, rate))
    told = (
        paid(converted_minor + 1, "p0", currency=currency),
        paid(converted_minor, currency=currency),
    )
    assert await desk.tell(*told) == ["amount_mismatch", "event:matched"]
    (event,) = desk.events
    assert event.check.expected == Money(converted_minor, currency)
    assert (event.fx.rate, event.fx.source, event.fx.remainder_minor) == (
        rate,
        "ecb",
        remainder_minor,
    )
    assert (event.fx.original, event.fx.rounding) == (Money(dollars_minor, "USD"), "half_even")
    assert await desk.tell(refunded(converted_minor, currency=currency)) == ["event:matched"]


async def test_rounding_and_tolerance_are_those_of_the_settings_and_the_paid_currency():
    matching = {"fx_rounding": "half_up", "tolerance_minor": {"EUR": 1}}
    async with open_desk(matching=matching) as desk:
        await desk.expect(100, fx=quote("EUR", "0.925"))
        assert await desk.tell(paid(94, currency="EUR")) == ["event:within_tolerance"]
        assert desk.events[0].check.expected == Money(93, "EUR")


async def test_an_order_is_paid_once_whichever_currency_it_is_paid_in(desk):
    await desk.expect(10000, fx=quote("EUR", "0.9"))
    results = await desk.tell(
        paid(7, "p0", currency="GBP"), paid(10000), paid(9000, "p2", currency="EUR")
    )
    assert results == ["currency_mismatch", "event:matched", "overpaid"]
    assert desk.events[0].fx is None


@pytest.mark.parametrize(
    ("limit_seconds", "result"), [(3600, "event:matched"), (3599, "stale_rate")]
)
async def test_a_quotes_age_is_measured_when_the_callback_arrived(limit_seconds, result):
    async with open_desk(matching={"fx_max_age_seconds": limit_seconds}) as desk:
        await desk.expect(10000, fx=quote("EUR", "0.9"))
        assert await desk.tell(paid(9000, currency="EUR")) == [result]
