"""News as PayPal's webhooks: v1 sales where there is a subtotal or a subscription, else v2."""

import json

_ATTEMPTS = {"pending": "PENDING", "failed": "DENIED"}
_OUTCOMES = {"lost": "RESOLVED_BUYER_FAVOUR", "won": "RESOLVED_SELLER_FAVOUR"}


class AsPayPal:
    name = "paypal"
    # An RSA signature on each would take longer than the story.
    account_settings = {"provider": "paypal", "verify": False}
    features = frozenset({"direct_subtotal"})
    refunds_told = "single"
    losses_may_be_refunds = True

    def __init__(self, random):
        """It has no habit that differs between merchants."""

    def __str__(self):
        return "paypal"

    def attempt(self, news):
        return _payment(news, _ATTEMPTS.get(news.status, "PENDING"))

    def capture(self, news):
        return _payment(news, "COMPLETED")

    def session(self, news):
        """PayPal's own invoice, which names the transaction that paid it."""
        paid = {"type": "PAYPAL", "payment_id": news.payment.id("pi"), "amount": _amount(news)}
        invoice = {
            "id": news.id,
            "status": "PAID",
            "detail": {"invoice_number": news.reference},
            "payments": {"transactions": [paid]},
        }
        return _event(news, "INVOICING.INVOICE.PAID", {"invoice": invoice})

    def refund(self, news):
        if news.status == "failed":
            return _event(news, "PAYMENT.REFUND.FAILED", _capture_refund(news, "FAILED"))
        return _money_back(news, "REFUNDED")

    def chargeback(self, news):
        return _money_back(news, "REVERSED", sign="-")

    def dispute(self, news):
        paid = {"seller_transaction_id": news.payment.id("pi"), "custom": news.reference}
        resource = {
            "dispute_id": news.id,
            "dispute_amount": _amount(news),
            "disputed_transactions": [paid],
        }
        if news.status == "opened":
            return _event(news, "CUSTOMER.DISPUTE.CREATED", resource | {"status": "OPEN"})
        resource |= {
            "status": "RESOLVED",
            "dispute_outcome": {"outcome_code": _OUTCOMES[news.status]},
        }
        return _event(news, "CUSTOMER.DISPUTE.RESOLVED", resource)


def _is_sale(news):
    return news.payment.order.by_subtotal or news.payment.order.recurring


def _major(minor):
    return f"{minor // 100}.{minor % 100:02}"


def _amount(news, sign=""):
    return {"currency_code": news.payment.order.currency, "value": sign + _major(news.minor)}


def _sale(news, state, sign=""):
    amount = {"currency": news.payment.order.currency, "total": sign + _major(news.minor)}
    return {"id": news.id, "state": state, "amount": amount, "custom": news.reference}


def _payment(news, state):
    payment = news.payment
    if not _is_sale(news):
        capture = {"id": news.id, "amount": _amount(news), "custom_id": news.reference}
        status = "DECLINED" if state == "DENIED" else state
        return _event(news, f"PAYMENT.CAPTURE.{state}", capture | {"status": status})
    sale = _sale(news, state.lower())
    if payment.subtotal_minor is not None:
        tax_minor = news.minor - payment.subtotal_minor
        details = {"subtotal": _major(payment.subtotal_minor), "tax": _major(tax_minor)}
        sale["amount"]["details"] = details
    return _event(news, f"PAYMENT.SALE.{state}", sale)


def _capture_refund(news, status, sign=""):
    paid_url = f"https://api.paypal.com/v2/payments/captures/{news.payment.id('pi')}"
    return {
        "id": news.id,
        "status": status,
        "amount": _amount(news, sign),
        "custom_id": news.reference,
        "links": [{"rel": "up", "method": "GET", "href": paid_url}],
    }


def _money_back(news, name, sign=""):
    if _is_sale(news):
        resource = _sale(news, "completed", sign) | {"sale_id": news.payment.id("pi")}
        return _event(news, f"PAYMENT.SALE.{name}", resource)
    return _event(news, f"PAYMENT.CAPTURE.{name}", _capture_refund(news, "COMPLETED", sign))


def _event(news, name, resource):
    event = {
        "id": f"WH-{news.minute}",
        "create_time": f"{news.at:%Y-%m-%dT%H:%M:%SZ}",
        "event_type": name,
        "resource": resource,
    }
    host = "api.paypal.com" if news.payment.is_live else "api.sandbox.paypal.com"
    return {
        "account": news.payment.account,
        "body": json.dumps(event),
        "headers": {"PAYPAL-CERT-URL": f"https://{host}/v1/notifications/certs/CERT-1"},
    }
