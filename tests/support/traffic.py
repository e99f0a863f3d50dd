"""Stripe callbacks and expected records, written and signed without the product's code."""

import hashlib
import hmac
import json
import time
from datetime import UTC, datetime

ACCOUNT = "stripe-eu"
SECRET = "whsec_for_tests"


def signed(body, *, secret=SECRET, account=ACCOUNT, at=None):
    """An envelope. `body` is text or a JSON value, and `at` is in Unix seconds."""
    text = body if isinstance(body, str) else json.dumps(body)
    at = time.time() if at is None else at
    digest = hmac.new(secret.encode(), f"{int(at)}.{text}".encode(), hashlib.sha256).hexdigest()
    return {
        "account": account,
        "body": text,
        "headers": {"Stripe-Signature": f"t={int(at)},v1={digest}"},
        "received_at": datetime.fromtimestamp(at, UTC).isoformat(),
    }


def stripe_event(type_, fields, **data):
    return {
        "id": f"evt_{fields['id']}_{type_}",
        "object": "event",
        "created": 1_767_225_600,
        "livemode": True,
        "type": type_,
        "data": {"object": fields, **data},
    }


def payment_body(reference, amount_minor, currency="usd", intent=None):
    fields = {
        "id": intent or f"pi_{reference}",
        "object": "payment_intent",
        "amount": amount_minor,
        "amount_received": amount_minor,
        "currency": currency,
        "status": "succeeded",
        "metadata": {"order_id": reference} if reference else {},
    }
    return stripe_event("payment_intent.succeeded", fields)


def payment(reference, amount_minor, currency="usd", intent=None, **signing):
    """Its intent is pi_REFERENCE unless another is given."""
    return signed(payment_body(reference, amount_minor, currency, intent), **signing)


def refund(intent, refund_id, amount_minor, currency="usd", status="succeeded", **signing):
    fields = {
        "id": refund_id,
        "object": "refund",
        "amount": amount_minor,
        "currency": currency,
        "status": status,
        "payment_intent": intent,
        "metadata": {},
    }
    return signed(stripe_event("refund.updated", fields), **signing)


def ignorable(**signing):
    return signed(
        stripe_event("customer.created", {"id": "cus_1", "object": "customer"}), **signing
    )


def expected(reference, amount_minor, currency="USD", **more):
    return {"reference": reference, "amount_minor": amount_minor, "currency": currency, **more}
