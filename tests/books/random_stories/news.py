"""One webhook, before a dialect puts it into a provider's words."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from tests.books.random_stories.truth import Order, Payment

_START = datetime(2026, 1, 1, tzinfo=UTC)


@dataclass(eq=False, slots=True)
class News:
    what: str
    """The name of the dialect's method that words it."""
    payment: Payment
    minute: int
    id: str
    minor: int | None
    reference: str | None = None
    status: str | None = None
    total_minor: int | None = None
    """All that is captured, or refunded, so far."""
    tip_minor: int | None = None
    order: Order | None = None
    """The order of its invoice."""
    is_withheld: bool = False
    """It comes after all else, or only when an operator asks for it."""
    worded: object = None

    @property
    def at(self):
        return _START + timedelta(minutes=self.minute)

    @property
    def ties(self):
        return self.what in ("tie", "session") and self.payment.way == "invoice"

    def __str__(self):
        payment, is_money_in = self.payment, self.what in ("capture", "session", "invoice")
        has_subtotal = is_money_in and payment.subtotal_minor is not None
        words = [
            f"{self.what} {self.id}",
            self.status,
            self.minor is not None and str(self.minor),
            self.total_minor not in (None, self.minor) and f"total={self.total_minor}",
            self.tip_minor is not None and f"tip={self.tip_minor}",
            has_subtotal
            and (self.what != "capture" or payment.way == "direct")
            and f"subtotal={payment.subtotal_minor}",
            self.ties and f"invoice={payment.invoice_id(self.order)}",
            is_money_in and payment.payer and f"payer={payment.payer}",
            f"ref={self.reference or '-'} t={self.minute}",
            not payment.is_live and "(test)",
        ]
        return " ".join(filter(None, words))
