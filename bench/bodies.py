"""Made-up callbacks with the size and the shape of real ones: 1 to 4 KB, in many small fields."""

import json
from string import Template


def _nulls(names: str) -> dict[str, None]:
    return dict.fromkeys(names.split())


def _template(body: object, indent: int | None = None) -> Template:
    """A field written "#name" is a number."""
    text = json.dumps(body, indent=indent, separators=None if indent else (",", ":"))
    for name in ("minor", "major", "number", "expected_minor", "before_minor", "after_minor"):
        text = text.replace(f'"#{name}"', f"${name}")
    return Template(text)


_TIME = "2026-03-02T09:00:04.000Z"
_ADDRESS = {"city": "Lyon", "country": "FR", "line1": "1 Example Street", "postal_code": "69001"}


def _stripe(type_: str, subject: dict[str, object], **data: object) -> Template:
    event = {
        "id": "evt_$token",
        "object": "event",
        "api_version": "2025-09-30",
        "created": 1772442004,
        "data": {"object": subject, **data},
        "livemode": True,
        "pending_webhooks": 1,
        "request": {"id": "req_$token", "idempotency_key": "$token"},
        "type": type_,
    }
    return _template(event, indent=2)


_STRIPE_CARD = {
    "amount_authorized": "#minor",
    "brand": "visa",
    "checks": {"address_line1_check": "pass", "postal_code_check": "pass", "cvc_check": "pass"},
    "country": "FR",
    "exp_month": 4,
    "exp_year": 2030,
    "extended_authorization": {"status": "disabled"},
    "fingerprint": "$token",
    "funding": "credit",
    "incremental_authorization": {"status": "unavailable"},
    "last4": "4242",
    "multicapture": {"status": "unavailable"},
    "network": "visa",
    "network_token": {"used": False},
    "overcapture": {"maximum_amount_capturable": "#minor", "status": "unavailable"},
    **_nulls("authorization_code installments mandate three_d_secure wallet"),
}
_STRIPE_CHARGE = {
    "id": "ch_$token",
    "object": "charge",
    "amount": "#minor",
    "amount_captured": "#minor",
    "amount_refunded": 0,
    "balance_transaction": "txn_$token",
    "billing_details": {"address": _ADDRESS, "email": "payer@example.com", "name": "A Payer"},
    "calculated_statement_descriptor": "EXAMPLE SHOP",
    "captured": True,
    "created": 1772442003,
    "currency": "eur",
    "customer": "cus_$token",
    "disputed": False,
    "fraud_details": {},
    "livemode": True,
    "metadata": {"order_id": "$reference"},
    "outcome": {"network_status": "approved_by_network", "risk_level": "normal", "risk_score": 12},
    "paid": True,
    "payment_intent": "pi_$token",
    "payment_method": "pm_$token",
    "payment_method_details": {"card": _STRIPE_CARD, "type": "card"},
    "receipt_url": "https://pay.example/receipts/payment/$token$token$token",
    "refunded": False,
    "status": "succeeded",
    **_nulls(
        "application application_fee application_fee_amount description destination dispute "
        "failure_balance_transaction failure_code failure_message on_behalf_of order receipt_email "
        "receipt_number review shipping source source_transfer statement_descriptor "
        "statement_descriptor_suffix transfer_data transfer_group"
    ),
}
_STRIPE_REFUND = {
    "id": "re_$token",
    "object": "refund",
    "amount": "#minor",
    "balance_transaction": "txn_r$token",
    "charge": "ch_$token",
    "created": 1772442003,
    "currency": "eur",
    "destination_details": {
        "card": {"reference": "$token", "reference_status": "available", "type": "refund"},
        "type": "card",
    },
    "metadata": {},
    "payment_intent": "pi_$token",
    "reason": "requested_by_customer",
    "status": "succeeded",
    **_nulls("receipt_number source_transfer_reversal transfer_reversal next_action description"),
}
_PAYSTACK = {
    "id": "#number",
    "domain": "live",
    "status": "success",
    "reference": "$reference",
    "amount": "#minor",
    "requested_amount": "#minor",
    "fees": 150,
    "gateway_response": "Approved",
    "paid_at": _TIME,
    "created_at": _TIME,
    "channel": "card",
    "currency": "NGN",
    "ip_address": "192.0.2.10",
    "metadata": {"referrer": "https://shop.example/checkout/$token", "custom_fields": []},
    "log": {
        "time_spent": 16,
        "attempts": 1,
        "history": [{"type": "action", "message": "Attempted to pay", "time": n} for n in range(4)],
    },
    "authorization": {
        "authorization_code": "AUTH_$token",
        "bin": "408408",
        "last4": "4081",
        "exp_month": "12",
        "exp_year": "2030",
        "card_type": "visa",
        "bank": "Example Bank",
        "country_code": "NG",
        "reusable": True,
        "signature": "SIG_$token",
    },
    "customer": {
        "id": "#number",
        "email": "payer@example.com",
        "customer_code": "CUS_$token",
        "risk_action": "default",
        **_nulls("first_name last_name phone metadata international_format_phone"),
    },
    "source": {"type": "api", "source": "merchant_api", "entry_point": "transaction_initialize"},
    **_nulls("message fees_breakdown fees_split order_id pos_transaction_data plan subaccount"),
}
_FLUTTERWAVE = {
    "id": "#number",
    "tx_ref": "$reference",
    "flw_ref": "FLW-$token",
    "device_fingerprint": "$token",
    "amount": "#major",
    "currency": "KES",
    "charged_amount": "#major",
    "app_fee": 26.875,
    "merchant_fee": 0,
    "processor_response": "Approved by the financial institution",
    "auth_model": "PIN",
    "ip": "192.0.2.10",
    "narration": "Card transaction at the example shop",
    "status": "successful",
    "payment_type": "card",
    "created_at": _TIME,
    "account_id": 17321,
    "customer": {"id": "#number", "name": "A Payer", "email": "payer@example.com", **_ADDRESS},
    "card": {"first_6digits": "408408", "last_4digits": "4081", "issuer": "EXAMPLE BANK"},
    "meta": {f"basket_item_{n}": "sku-$token" for n in range(6)},
}
_SQUARE_MONEY = {"amount": "#minor", "currency": "USD"}
_SQUARE = {
    "id": "$token",
    "created_at": _TIME,
    "updated_at": _TIME,
    "amount_money": _SQUARE_MONEY,
    "total_money": _SQUARE_MONEY,
    "approved_money": _SQUARE_MONEY,
    "status": "COMPLETED",
    "reference_id": "$reference",
    "delay_duration": "PT168H",
    "delay_action": "CANCEL",
    "source_type": "CARD",
    "card_details": {
        "status": "CAPTURED",
        "card": {"card_brand": "VISA", "last_4": "1111", "exp_month": 4, "exp_year": 2030},
        "fingerprint": "sq-1-$token$token",
        "entry_method": "KEYED",
        "cvv_status": "CVV_ACCEPTED",
        "avs_status": "AVS_ACCEPTED",
        "statement_description": "SQ *EXAMPLE SHOP",
        "card_payment_timeline": {"authorized_at": _TIME, "captured_at": _TIME},
    },
    "billing_address": _ADDRESS,
    "location_id": "L$token",
    "order_id": "O$token",
    "risk_evaluation": {"created_at": _TIME, "risk_level": "NORMAL"},
    "receipt_url": "https://receipts.example/preview/$token",
    "application_details": {"square_product": "ECOMMERCE_API", "application_id": "sq0-$token"},
    "version_token": "$token$token",
}

# Per provider: the currency, and the body of a payment.
PAYMENTS = {
    "stripe": ("EUR", _stripe("charge.succeeded", _STRIPE_CHARGE)),
    "paystack": ("NGN", _template({"event": "charge.success", "data": _PAYSTACK})),
    "flutterwave": ("KES", _template({"event": "charge.completed", "data": _FLUTTERWAVE})),
    "square": (
        "USD",
        _template(
            {
                "merchant_id": "MEXAMPLE00001",
                "type": "payment.updated",
                "event_id": "$token",
                "created_at": _TIME,
                "data": {"type": "payment", "id": "$token", "object": {"payment": _SQUARE}},
            }
        ),
    ),
}
_CHARGED = dict.fromkeys(("amount", "amount_captured"), "#expected_minor")
# By the kind of callback. The last two tell of one of a payment's many refunds.
STRIPE_REFUNDS = {
    "refund": _stripe("refund.updated", _STRIPE_REFUND),
    "part_refund": _stripe("refund.updated", {**_STRIPE_REFUND, "id": "re_${token}_$number"}),
    "refunded_total": _stripe(
        "charge.refunded",
        {**_STRIPE_CHARGE, **_CHARGED, "amount_refunded": "#after_minor"},
        previous_attributes={"amount_refunded": "#before_minor"},
    ),
}
