"""News as Stripe's webhooks, from API version 2025-03-31 on."""

from tests.support import traffic
from tests.support.desk import NOW_MS

_ATTEMPTS = {
    "pending": ("payment_intent.processing", "processing"),
    "failed": ("payment_intent.payment_failed", "requires_payment_method"),
    "authorized": ("payment_intent.amount_capturable_updated", "requires_capture"),
}


class AsStripe:
    name = "stripe"
    account_settings = {"provider": "stripe", "secrets": [traffic.SECRET]}
    features = frozenset({"invoices", "free", "discounts", "tips", "parts"})
    losses_may_be_refunds = False

    def __init__(self, random):
        self.refunds_told = random.choice(["single", "single", "rises", "single rises"])

    def __str__(self):
        return f"stripe (refunds {self.refunds_told})"

    def attempt(self, news):
        type_, status = _ATTEMPTS[news.status]
        capturable_minor = news.minor if news.status == "authorized" else 0
        amounts = {"amount": news.minor, "amount_capturable": capturable_minor}
        return _intent(news, type_, status=status, amount_received=0, **amounts)

    def capture(self, news):
        rest_minor = news.payment.uncaptured_minor
        received_minor = news.total_minor + (news.tip_minor or 0)
        type_, status = ("payment_intent.succeeded", "succeeded")
        if rest_minor:
            type_, status = _ATTEMPTS["authorized"]
        return _intent(
            news,
            type_,
            status=status,
            amount=received_minor + rest_minor,
            amount_capturable=rest_minor,
            amount_received=received_minor,
            amount_details={"tip": {"amount": news.tip_minor} if news.tip_minor else {}},
        )

    def session(self, news):
        payment = news.payment
        subtotal_minor = _subtotal_minor(news)
        fields = {
            "object": "checkout.session",
            "mode": "payment",
            "status": "complete",
            "payment_status": "paid" if news.minor else "no_payment_required",
            "amount_subtotal": subtotal_minor,
            "amount_total": news.minor,
            "total_details": {
                "amount_discount": max(subtotal_minor - news.minor, 0),
                "amount_shipping": 0,
                "amount_tax": max(news.minor - subtotal_minor, 0),
            },
            "client_reference_id": news.reference,
            "customer": payment.payer,
            "payment_intent": payment.id("pi") if news.minor else None,
            "invoice": payment.invoice_id(news.order) if news.ties else None,
            "invoice_creation": {"enabled": news.ties},
            "subscription": None,
        }
        return _event(news, "checkout.session.completed", fields)

    def invoice(self, news):
        subtotal_minor, order = _subtotal_minor(news), news.order
        added_minor = news.minor - subtotal_minor
        fields = {
            "object": "invoice",
            "status": "paid",
            "billing_reason": "subscription_cycle" if order.recurring else "manual",
            "customer": news.payment.payer,
            "subtotal": subtotal_minor,
            "total": news.minor,
            "amount_due": news.minor,
            "amount_paid": news.minor,
            "amount_remaining": 0,
            "total_taxes": [{"amount": added_minor}] if added_minor > 0 else [],
            "total_discount_amounts": [{"amount": -added_minor}] if added_minor < 0 else [],
            "metadata": {} if order.recurring else _metadata(news),
            "parent": None,
        }
        if order.recurring:
            details = {"subscription": _subscription_id(news), "metadata": _metadata(news)}
            fields["parent"] = {"type": "subscription_details", "subscription_details": details}
        return _event(news, "invoice.paid", fields)

    def tie(self, news):
        invoice_id = news.payment.invoice_id(news.order)
        fields = {
            "id": invoice_id.replace("in_", "inpay_"),
            "object": "invoice_payment",
            "status": "paid",
            "amount_paid": news.minor,
            "amount_requested": news.minor,
            "invoice": invoice_id,
            "payment": {"type": "payment_intent", "payment_intent": news.id},
        }
        return _event(news, "invoice_payment.paid", fields)

    def refund(self, news):
        type_ = "refund.failed" if news.status == "failed" else "refund.created"
        fields = {"object": "refund", "status": news.status, "balance_transaction": "txn_1"}
        return _event(news, type_, fields | _of_charge(news))

    def refund_total(self, news):
        payment = news.payment
        captured_minor = payment.amount_minor + payment.tip_minor
        fields = {
            "id": payment.id("ch"),
            "object": "charge",
            "status": "succeeded",
            "amount": captured_minor + payment.uncaptured_minor,
            "amount_captured": captured_minor,
            "amount_refunded": news.total_minor,
            "captured": not payment.uncaptured_minor,
            "customer": payment.payer,
            "payment_intent": news.id,
            "metadata": _metadata(news),
        }
        before = {"amount_refunded": news.total_minor - news.minor}
        return _event(news, "charge.refunded", fields, previous_attributes=before)

    def dispute(self, news):
        type_, status = "charge.dispute.closed", news.status
        if status == "opened":
            type_, status = "charge.dispute.created", "needs_response"
        return _event(news, type_, {"object": "dispute", "status": status} | _of_charge(news))


def _subtotal_minor(news):
    subtotal_minor = news.payment.subtotal_minor
    return news.minor if subtotal_minor is None else subtotal_minor


def _subscription_id(news):
    return f"sub_{news.order.reference}{'' if news.payment.is_live else 'test'}"


def _metadata(news):
    return {"order_id": news.reference} if news.reference else {}


def _of_charge(news):
    return {
        "amount": news.minor,
        "charge": news.payment.id("ch"),
        "payment_intent": news.payment.id("pi"),
        "metadata": _metadata(news),
    }


def _intent(news, type_, **fields):
    usual = {"object": "payment_intent", "customer": news.payment.payer}
    return _event(news, type_, usual | fields | {"metadata": _metadata(news)})


def _event(news, type_, fields, **data):
    payment = news.payment
    subject = {"id": news.id, "currency": payment.order.currency.lower(), **fields}
    event = {
        "id": f"evt_{news.minute}",
        "object": "event",
        "api_version": "2025-03-31.basil",
        "created": int(news.at.timestamp()),
        "livemode": payment.is_live,
        "type": type_,
        "data": {"object": subject, **data},
    }
    return traffic.signed(event, account=payment.account, at=NOW_MS // 1000)
