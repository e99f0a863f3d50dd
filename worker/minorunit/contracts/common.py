"""Parts that several records share."""

from typing import Annotated, Any, Final

from pydantic import BaseModel, ConfigDict, Field, PlainSerializer, PlainValidator

from minorunit.money import EXPONENTS, MAX_MINOR, Money

SCHEMA_VERSION: Final = 1


class Record(BaseModel):
    # Later releases add fields, so a reader ignores those it does not know.
    model_config = ConfigDict(frozen=True, extra="ignore", use_attribute_docstrings=True)


class Amount(Record):
    """An exact amount: `minor` divided by 10 to the power `exponent` is the major amount."""

    minor: int = Field(strict=True, ge=-MAX_MINOR, le=MAX_MINOR)
    """A count of ISO 4217 minor units."""
    currency: str = Field(pattern="^[A-Z]{3}$")
    """The ISO 4217 code."""
    exponent: int = Field(strict=True, ge=0, le=4)
    """The currency's ISO 4217 exponent."""


class Source(Record):
    """Where on Kafka the callback was first read."""

    topic: str
    """The topic; for `minorunit normalize`, the file."""
    partition: int
    """The partition; for `minorunit normalize`, 0."""
    offset: int
    """The offset; for `minorunit normalize`, the line."""


def amount_json(amount: Money | None) -> dict[str, Any] | None:
    if amount is None:
        return None
    currency = amount.currency
    return {"minor": amount.minor, "currency": currency, "exponent": EXPONENTS[currency]}


def _as_money(value: object) -> Money:
    if isinstance(value, Money):
        return value
    amount = Amount.model_validate(value)
    money = Money(amount.minor, amount.currency)
    if money.exponent != amount.exponent:
        raise ValueError(f"{money.currency} has exponent {money.exponent}, not {amount.exponent}")
    return money


def _as_amount(money: Money) -> Amount:
    return Amount(minor=money.minor, currency=money.currency, exponent=money.exponent)


MoneyField = Annotated[
    Money,
    PlainValidator(_as_money, json_schema_input_type=Amount),
    PlainSerializer(_as_amount, return_type=Amount),
]
