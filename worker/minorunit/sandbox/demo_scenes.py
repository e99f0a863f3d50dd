"""The callbacks that the demo sends, and a price that it changes."""

from dataclasses import dataclass
from typing import Literal

from minorunit.money import Money

_FRANCS = Money(5000, "XOF")
_MONTH = Money(900, "EUR")
_FIFTY = Money(5000, "USD")
_EIGHTY = Money(8000, "USD")


@dataclass(frozen=True, slots=True)
class Scene:
    story: str
    provider: str
    order: int
    paid: Money
    expected: Money
    is_early: bool = False
    is_forged: bool = False
    is_recurring: bool = False
    attempt: int = 0
    """Tells an order's payments apart."""
    kind: Literal["payment", "refund", "free", "price"] = "payment"
    """`price` is no callback, but a new expected record once the callbacks are decided."""

    @property
    def reference(self) -> str:
        return f"order-{self.order}"

    @property
    def payment_number(self) -> int:
        return int(f"{self.attempt}{self.order}")


def _exact(story: str, provider: str, order: int, amount: Money, is_early: bool = False) -> Scene:
    return Scene(story, provider, order, amount, amount, is_early)


SCENES = (
    _exact("5,000 francs", "stripe", 1001, _FRANCS),
    _exact("5,000 francs", "paystack", 1002, _FRANCS),
    _exact("5,000 francs", "flutterwave", 1003, _FRANCS),
    _exact("5,000 francs", "cinetpay", 1004, _FRANCS),
    _exact("Dollars", "flutterwave", 1005, Money(4999, "USD")),
    _exact("Three decimals", "stripe", 1006, Money(12340, "KWD")),
    _exact("Sent again", "paystack", 1002, _FRANCS),
    _exact("Before its order", "stripe", 1007, Money(2500, "EUR"), is_early=True),
    Scene("Subscription", "stripe", 1011, _MONTH, _MONTH, is_recurring=True),
    Scene("Its second month", "stripe", 1011, _MONTH, _MONTH, is_recurring=True, attempt=1),
    _exact("Paid", "stripe", 1012, _FIFTY),
    Scene("Paid twice", "stripe", 1012, _FIFTY, _FIFTY, attempt=1),
    Scene("Extra refunded", "stripe", 1012, _FIFTY, _FIFTY, attempt=1, kind="refund"),
    _exact("Two items", "stripe", 1013, _EIGHTY),
    Scene("One refunded", "stripe", 1013, Money(3000, "USD"), _EIGHTY, kind="refund"),
    Scene("Price lowered", "stripe", 1013, _FIFTY, _FIFTY, kind="price"),
    Scene("100% coupon", "stripe", 1014, Money(0, "USD"), _FIFTY, kind="free"),
    Scene("100 times off", "stripe", 1008, Money(500000, "XOF"), _FRANCS),
    Scene("Underpaid", "paystack", 1009, Money(900000, "NGN"), Money(1000000, "NGN")),
    Scene("Forged", "stripe", 1010, Money(4999, "USD"), Money(4999, "USD"), is_forged=True),
)
