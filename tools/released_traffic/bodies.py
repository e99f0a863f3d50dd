"""Callbacks beyond those of `stories`: bills, ties, PayPal and Paddle. Ids end in their `name`."""

import json

from tools.released_traffic.stories import AT, stripe

_RECEIVED_AT = "2026-01-01T00:00:00Z"


def intent(name, amount_minor, reference=None, payer=None, **options):
    """As from API version 2025-03-31, where it does not name its invoice."""
    fields = {"id": f"pi_{name}", "amount_received": amount_minor, "currency": "usd"}
    fields |= {"customer": f"cus_{payer or name}", "metadata": _metadata(reference)}
    return stripe("payment_intent.succeeded", fields, **options)


def invoice(name, amount_minor, reference=None, payer=None, subscription=None, **options):
    fields = {"id": f"in_{name}", "amount_paid": amount_minor, "currency": "usd"}
    fields |= {"customer": f"cus_{payer or name}", "metadata": _metadata(reference)}
    if subscription:
        fields["parent"] = {"subscription_details": {"subscription": subscription}}
    return stripe("invoice.paid", fields, **options)


def tie(name, amount_minor, **options):
    fields = {"id": f"inpay_{name}", "invoice": f"in_{name}", "currency": "usd"}
    paid_by = {"type": "payment_intent", "payment_intent": f"pi_{name}"}
    fields |= {"amount_paid": amount_minor, "payment": paid_by}
    return stripe("invoice_payment.paid", fields, **options)


def session(reference, amount_minor, fields, **options):
    own = {"id": f"cs_{reference}", "payment_status": "paid", "currency": "usd"}
    own |= {"amount_total": amount_minor, "client_reference_id": reference}
    return stripe("checkout.session.completed", own | fields, **options)


def refund(name, amount_minor, currency="usd", **options):
    fields = {"id": f"re_{name}", "payment_intent": f"pi_{name}", "status": "succeeded"}
    fields |= {"amount": amount_minor, "currency": currency}
    return stripe("refund.created", fields, **options)


def paypal_capture(reference, value):
    resource = {"id": f"CAP-{reference}", "status": "COMPLETED", "custom_id": reference}
    return _paypal("PAYMENT.CAPTURE.COMPLETED", resource | {"amount": _paypal_usd(value)})


def paypal_refund(reference, number, value, step="REFUNDED"):
    link = {"rel": "up", "href": f"https://paypal.example/v2/payments/captures/CAP-{reference}"}
    resource = {"id": f"REF-{reference}-{number}", "status": "COMPLETED", "links": [link]}
    return _paypal(f"PAYMENT.CAPTURE.{step}", resource | {"amount": _paypal_usd(value)})


def paypal_outcome(reference, value, winner):
    resource = {
        "dispute_id": f"PP-D-{reference}",
        "dispute_amount": _paypal_usd(value),
        "disputed_transactions": [{"seller_transaction_id": f"CAP-{reference}"}],
        "dispute_outcome": {"outcome_code": f"RESOLVED_{winner}_FAVOUR"},
    }
    return _paypal("CUSTOMER.DISPUTE.RESOLVED", resource, day=9)


def paddle_sale(reference, amount_minor):
    totals = {"subtotal": str(amount_minor), "tax": "0", "grand_total": str(amount_minor)}
    data = {"id": f"txn_{reference}", "details": {"totals": totals}}
    return _paddle("transaction.completed", data | {"custom_data": _metadata(reference)}, 1)


def paddle_adjustment(reference, action, amount_minor, day):
    data = {"id": f"adj_{reference}_{day}", "action": action, "status": "approved"}
    data |= {"transaction_id": f"txn_{reference}", "totals": {"total": str(amount_minor)}}
    return _paddle("adjustment.created", data | {"created_at": _midnight(day)}, day)


def _metadata(reference):
    return {"order_id": reference} if reference else {}


def _paypal_usd(value):
    return {"currency_code": "USD", "value": value}


def _paypal(name, resource, day=1):
    body = {"id": f"WH-{AT}", "event_type": name, "create_time": _midnight(day)}
    return _unsigned("paypal", body | {"resource": resource})


def _paddle(name, data, day):
    body = {"event_type": name, "occurred_at": _midnight(day)}
    return _unsigned("paddle", body | {"data": data | {"currency_code": "USD"}})


def _unsigned(account, body):
    return {"account": account, "body": json.dumps(body), "received_at": _RECEIVED_AT}


def _midnight(day):
    """Before any of them is received."""
    return f"2025-12-{day:02}T00:00:00Z"
