"""Midtrans. Its signature leaves the status out, so an account with an API key looks that up."""

import base64
import hashlib
from dataclasses import replace
from typing import Any

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Status
from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.contracts.times import from_ms
from minorunit.money import MAJOR
from minorunit.money.errors import shown
from minorunit.providers.kit.api import (
    ApiOptions,
    can_look_up,
    check_status,
    found,
    path_id,
)
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.lookup import Request, TryLater
from minorunit.providers.kit.provider import (
    Account,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.signatures import (
    as_bytes,
    forged,
    no_match,
    same,
    signed_value,
)
from minorunit.providers.kit.statuses import Statuses
from minorunit.providers.kit.times import iso_time, utc_offset
from minorunit.providers.kit.writing import (
    json_callback,
    sample_json,
    wire_text,
    with_reference,
)

_JAKARTA = utc_offset(7)
_SIGNED_FIELDS = ("order_id", "status_code", "gross_amount")

_STATUSES: Statuses = {
    "pending": "pending",
    "authorize": "authorized",
    "capture": "succeeded",
    "settlement": "succeeded",
    "deny": "failed",
    "failure": "failed",
    "cancel": "canceled",
    "expire": "canceled",
    **dict.fromkeys(("refund", "partial_refund", "chargeback", "partial_chargeback"), "succeeded"),
}
_FRAUD_STATUSES: dict[str, Status | None] = {
    "accept": None,
    "challenge": "pending",
    "deny": "failed",
}


class Midtrans(Provider):
    name = "midtrans"
    title = "Midtrans"
    wire = MAJOR
    options = ApiOptions
    sample_currency = "IDR"

    def verify(self, delivery: Delivery) -> None:
        body = delivery.exact_json
        presented = signed_value(body.get("signature_key")).lower()
        if not presented:
            raise forged("the body has no signature_key")
        if not any(same(_digest(body, secret), presented) for secret in delivery.account.secrets):
            raise no_match("the signature_key")

    def normalize(self, delivery: Delivery) -> Reading | list[Reading]:
        is_looked_up = can_look_up(delivery)
        body = _look_up(delivery) if is_looked_up else delivery.json
        name = body.text("transaction_status").lower()
        payment = _payment(delivery, name, body)
        if name.endswith("refund"):
            later = _refunds(delivery, body, payment)
        elif name == "chargeback":
            later = [
                replace(payment, kind="dispute", status="opened", surcharge=None, occurred_at=None)
            ]
        elif name == "partial_chargeback":
            later = [Refusal(Reason.UNSUPPORTED, "a partial chargeback's amount is not documented")]
        else:
            return payment
        # A look-up shows only the present, and may have skipped the payment's own success.
        return [payment, *later] if is_looked_up else later

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        return json_callback(_sample(payment, account), payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        body = Delivery(callback, account).exact_json
        signed = {**body.values, "signature_key": _digest(body, account.secrets[0])}
        return replace(callback, body=sample_json(signed))

    def sample_reply(self, payment: SamplePayment, account: Account) -> bytes | None:
        if account.options_as(ApiOptions).api_key is None:
            return None
        return sample_json(_sample(payment, account))


def _digest(body: Fields, server_key: str) -> str:
    text = "".join(signed_value(body.get(name)) for name in _SIGNED_FIELDS)
    return hashlib.sha512(as_bytes(text + server_key)).hexdigest()


def _look_up(delivery: Delivery) -> Fields:
    told, options = delivery.json, delivery.options(ApiOptions)
    host = "api.sandbox.midtrans.com" if delivery.account.mode == "test" else "api.midtrans.com"
    url = f"{options.api_url or 'https://' + host}/v2/{path_id(told.text('transaction_id'))}/status"
    credentials = base64.b64encode(f"{options.key()}:".encode()).decode()
    headers = (("authorization", f"Basic {credentials}"), ("accept", "application/json"))
    answer = found(delivery, delivery.fetch(Request(url, headers=headers)))
    if "transaction_status" not in answer:
        # Errors may come with HTTP status 200.
        code = answer.text("status_code")
        check_status(delivery, int(code) if code.isdecimal() else 400)
    if answer.text("order_id") != told.text("order_id"):
        raise forged("its transaction_id belongs to another order than the signed one")
    if answer.get("transaction_status") == "pending" and told.text("status_code") == "200":
        raise TryLater("Midtrans's API still shows the transaction as pending")
    return answer


def _payment(delivery: Delivery, name: str, body: Fields) -> Movement:
    status = body.meaning("transaction_status", _STATUSES)
    if name in ("authorize", "capture", "settlement") and body.get("fraud_status"):
        verdict = body.meaning("fraud_status", _FRAUD_STATUSES)
        status = status if verdict is None else verdict
    if status in ("authorized", "succeeded") and body.text("status_code") != "200":
        raise forged(
            f"it says {name}, but its signed status_code is {shown(body.get('status_code'))}"
        )
    currency = body.get("currency") or "IDR"
    amount, surcharge = delivery.money(body, "gross_amount", currency), None
    split = (
        body.optional_child("metadata")
        .optional_child("extra_info")
        .optional_child("gross_amount_info")
    )
    price = delivery.fee(split.get("original_amount"), currency)
    if price and 0 < price.minor < amount.minor:
        amount, surcharge = price, amount - price
    return Movement(
        kind="payment",
        status=status,
        movement_id=body.text("transaction_id"),
        event_type=name,
        amount=amount,
        payment_id=body.text("transaction_id"),
        reference=delivery.reference(body, "order_id"),
        surcharge=surcharge,
        occurred_at=iso_time(body.get("settlement_time") or body.get("transaction_time"), _JAKARTA),
        reverses=name in ("cancel", "deny"),
    )


def _refunds(delivery: Delivery, body: Fields, payment: Movement) -> list[Reading]:
    currency = body.get("currency") or "IDR"
    refund = replace(payment, kind="refund", surcharge=None, occurred_at=None)
    listed = body.children("refunds")
    if listed:
        return [
            replace(
                refund,
                status="succeeded" if each.get("bank_confirmed_at") else "pending",
                movement_id=each.text("refund_chargeback_id"),
                amount=delivery.money(each, "refund_amount", currency),
                occurred_at=iso_time(
                    each.get("bank_confirmed_at") or each.get("created_at"), _JAKARTA
                ),
            )
            for each in listed
        ]
    total = delivery.money(body, "refund_amount", currency)
    if not body.get("bank_confirmed_at"):
        return [Refusal(Reason.UNSUPPORTED, f"it gives only an unconfirmed running total, {total}")]
    return [replace(refund, amount=None, refunded_total=total)]


def _sample(payment: SamplePayment, account: Account) -> dict[str, Any]:
    body = {
        "transaction_id": f"sample-{payment.number}",
        "transaction_status": "settlement",
        "status_code": "200",
        "order_id": f"sample-{payment.number}",
        "gross_amount": wire_text(payment, account),
        "currency": payment.amount.currency,
        "settlement_time": f"{from_ms(payment.time_ms).astimezone(_JAKARTA):%Y-%m-%d %H:%M:%S}",
    }
    return with_reference(body, payment, account, "order_id")
