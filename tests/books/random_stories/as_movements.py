"""News as movements, with all the habits that any provider has."""

from minorunit import Money
from minorunit.contracts.movement import Untied
from tests.support.desk import movement

_TIE = "invoice_payment.paid"


class AsMovements:
    name = "movements"
    account_settings = {"provider": "stripe", "secrets": ["whsec_unused"]}
    features = frozenset(
        {"invoices", "free", "discounts", "tips", "no_tip", "parts", "reversals", "direct_subtotal"}
    )
    refund_styles = ("single", "rises", "totals", "single rises", "single totals", "unnamed")

    def __init__(self, random):
        self.refunds_told = random.choice([*self.refund_styles, "single", "single"])
        self.captures_told = random.choice(["parts", "totals"])
        self.losses_may_be_refunds = self.refunds_told == "single" and random.random() < 0.5

    def __str__(self):
        losses = ", may_be_refund" if self.losses_may_be_refunds else ""
        return f"movements (refunds {self.refunds_told}, captures {self.captures_told}{losses})"

    def attempt(self, news):
        return _told(news, f"payment.{news.status}")

    def capture(self, news):
        payment, fields = news.payment, {}
        if news.tip_minor is not None:
            fields["tip"] = _money(news, news.tip_minor)
        if payment.way == "direct":
            fields["subtotal"] = _money(news, payment.subtotal_minor)
        if payment.payer:
            fields["untied"] = Untied("charge", payment.payer, _TIE)
        is_in_parts = payment.captures > 1 or payment.uncaptured_minor
        if is_in_parts and self.captures_told == "parts":
            return _told(news, "payment.succeeded", capture_id=f"{news.id}.{news.minute}", **fields)
        if is_in_parts or payment.way != "direct":
            fields |= {"capture_id": news.id, "running_total": True}
        return _told(news, "payment.succeeded", minor=news.total_minor, **fields)

    def session(self, news):
        payment = news.payment
        paid_id = payment.id("pi") if news.minor else news.id
        return _told(
            news,
            "payment.succeeded",
            own_id=paid_id,
            payment_id=paid_id,
            aliases=(payment.invoice_id(news.order),) if news.ties else (),
            related_ids=(news.id,),
            subtotal=_money(news, payment.subtotal_minor),
        )

    def invoice(self, news):
        return _told(
            news,
            "payment.succeeded",
            payment_id=news.id,
            bill_id=news.id,
            running_total=True,
            untied=Untied("bill", news.payment.payer, _TIE),
            subtotal=_money(news, news.payment.subtotal_minor),
        )

    def tie(self, news):
        bill_id = news.payment.invoice_id(news.order)
        fields = {"aliases": (bill_id,), "bill_id": bill_id, "capture_id": news.id}
        return _told(news, "payment.succeeded", running_total=True, **fields)

    def reversal(self, news):
        return _told(news, "payment.failed", reverses=True)

    def refund(self, news):
        fields = {"payment_id": None} if self.refunds_told == "unnamed" else {}
        reverses = news.status == "failed"
        type_ = f"refund.{news.status}"
        return _told(news, type_, weak_reference=True, reverses=reverses, **fields)

    def refund_total(self, news):
        total = _money(news, news.total_minor)
        return _told(news, "refund.succeeded", weak_reference=True, refunded_total=total)

    def chargeback(self, news):
        return _told(news, "refund.succeeded", weak_reference=True, is_chargeback=True)

    def dispute(self, news):
        fields = {"weak_reference": True, "may_be_refund": self.losses_may_be_refunds}
        return _told(news, f"dispute.{news.status}", **fields)


def _money(news, minor):
    return None if minor is None else Money(minor, news.payment.order.currency)


def _told(news, type_, own_id=None, minor=None, **fields):
    payment = news.payment
    usual = {
        "payment_id": payment.id("pi"),
        "reference": news.reference,
        "livemode": payment.is_live,
        "occurred_at": news.at,
    }
    currency = payment.order.currency
    return movement(type_, own_id or news.id, minor or news.minor, currency, **usual | fields)
