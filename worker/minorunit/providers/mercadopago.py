"""Mercado Pago. Only an id is signed, and everything else comes from looking it up."""

from dataclasses import replace

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import MAJOR
from minorunit.money.errors import shown
from minorunit.providers.kit.api import ApiOptions, bearer_get, found, path_id
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.forms import query_value
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.signatures import (
    HeaderHmac,
    as_bytes,
    forged,
    stamp_and_signatures,
    with_headers,
)
from minorunit.providers.kit.statuses import UNSUCCESSFUL, Statuses
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import (
    json_callback,
    sample_json,
    sample_time,
    wire_number,
    with_reference,
)

_SIGNATURE = HeaderHmac("x-signature")
_API_URL = "https://api.mercadopago.com"

_COLLECTIONS = {
    "payment": "payments",
    "order": "orders",
    "chargebacks": "chargebacks",
    "topic_chargebacks_wh": "chargebacks",
}
# Statuses that come after a payment was made.
_AFTER_PAYMENT = ("refunded", "in_mediation", "charged_back")
_STATUSES: Statuses = {
    **dict.fromkeys(
        ("pending", "in_process", "created", "processing", "action_required"), "pending"
    ),
    "authorized": "authorized",
    **dict.fromkeys(("approved", "processed"), "succeeded"),
    **dict.fromkeys(("rejected", "failed"), "failed"),
    **dict.fromkeys(("cancelled", "canceled", "expired"), "canceled"),
}
_CHARGEBACK_DETAILS: Statuses = {"in_process": "opened", "reimbursed": "won", "settled": "lost"}
_COVERAGE: dict[bool | None, Status] = {None: "opened", True: "won", False: "lost"}


class MercadoPagoOptions(ApiOptions):
    accept_lowercased_id: bool = False
    """Also accept a signature over the id in lower case, as older SDKs expected."""


class MercadoPago(Provider):
    name = "mercadopago"
    title = "Mercado Pago"
    wire = MAJOR
    options = MercadoPagoOptions
    authentication = Authentication(signature_header=_SIGNATURE.header, covers_amount=False)
    sample_currency = "BRL"

    def check_account(self, account: Account) -> None:
        super().check_account(account)
        if account.options_as(ApiOptions).api_key is None:
            raise ValueError(
                "it needs an api_key (the access token): its callbacks hold only an id"
            )

    def verify(self, delivery: Delivery) -> None:
        stamp, signatures = stamp_and_signatures(delivery, _SIGNATURE.header, "ts")
        callback, signed_id = delivery.callback, _subject_id(delivery) or ""
        try:
            _SIGNATURE.verify_any(delivery, signatures, _signed_text(callback, signed_id, stamp))
        except Refusal:
            if not delivery.options(MercadoPagoOptions).accept_lowercased_id:
                raise
            _SIGNATURE.verify_any(
                delivery, signatures, _signed_text(callback, signed_id.lower(), stamp)
            )

    def normalize(self, delivery: Delivery) -> Reading | list[Reading]:
        body = delivery.json
        topic = body.optional_text("type") or body.text("topic")
        name = body.optional_text("action") or topic
        if topic not in _COLLECTIONS:
            return Ignored(name)
        subject_id = _subject_id(delivery)
        if subject_id is None:
            raise body.malformed("data.id", "is missing")
        path = f"/v1/{_COLLECTIONS[topic]}/{path_id(subject_id)}"
        subject = found(delivery, bearer_get(delivery, _API_URL, path))
        if subject.text("id").lower() != subject_id.lower():
            raise Refusal(Reason.LOOKUP_FAILED, "Mercado Pago's API answered about another id")
        if _COLLECTIONS[topic] == "chargebacks":
            return _chargeback(delivery, name, subject)
        return _payment(delivery, name, subject, is_order=topic == "order")

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        body = {"type": "payment", "action": "payment.updated", "data": {"id": str(payment.number)}}
        callback = json_callback(body, payment, account)
        joint = "&" if "?" in str(callback.url) else "?"
        return replace(callback, url=f"{callback.url}{joint}data.id={payment.number}&type=payment")

    def sign(self, callback: Callback, account: Account) -> Callback:
        stamp = str(callback.received_at_ms)
        callback = with_headers(callback, {"x-request-id": f"sample-{stamp}"})
        text = _signed_text(callback, _subject_id(Delivery(callback, account)) or "", stamp)
        digest = _SIGNATURE.digest(account.secrets[0], text)
        return with_headers(callback, {_SIGNATURE.header: f"ts={stamp},v1={digest}"})

    def sample_reply(self, payment: SamplePayment, account: Account) -> bytes:
        reply = {
            "id": payment.number,
            "status": "approved",
            "transaction_amount": wire_number(payment, account),
            "currency_id": payment.amount.currency,
            "live_mode": account.mode == "live",
            "date_approved": sample_time(payment),
        }
        return sample_json(with_reference(reply, payment, account, "external_reference"))

    def sample_settings(self) -> dict[str, str]:
        return {"api_key": "sample-access-token"}


def _subject_id(delivery: Delivery) -> str | None:
    in_query, in_body = (
        query_value(delivery.callback.url, "data.id"),
        delivery.json.text_at("data.id"),
    )
    if in_query and in_body and in_query.lower() != in_body.lower():
        raise forged(f"the URL's data.id is {shown(in_query)}, but the body's is {shown(in_body)}")
    return in_query or in_body


def _signed_text(callback: Callback, signed_id: str, stamp: str) -> bytes:
    pairs = {"id": signed_id, "request-id": callback.headers.get("x-request-id"), "ts": stamp}
    return as_bytes("".join(f"{key}:{value};" for key, value in pairs.items() if value))


def _payment(delivery: Delivery, name: str, subject: Fields, *, is_order: bool) -> list[Reading]:
    state, currency = (
        subject.text("status"),
        subject.get("currency") or subject.require("currency_id"),
    )
    payment = Movement(
        kind="payment",
        status="succeeded" if state in _AFTER_PAYMENT else subject.meaning("status", _STATUSES),
        movement_id=subject.text("id"),
        event_type=name,
        amount=delivery.money(
            subject, "total_amount" if is_order else "transaction_amount", currency
        ),
        payment_id=subject.text("id"),
        reference=delivery.reference(subject, "external_reference"),
        occurred_at=iso_time(subject.get("date_approved") or subject.get("date_last_updated")),
        livemode=subject.flag("live_mode"),
    )
    # A look-up shows only the present, so the payment may not have been seen while it was approved.
    was_paid = state not in _AFTER_PAYMENT or "date_approved" in subject or is_order
    readings: list[Reading] = [payment] if was_paid else []
    refunds = (subject.optional_child("transactions") if is_order else subject).children("refunds")
    for refund in refunds:
        status = refund.meaning("status", _STATUSES)
        readings.append(
            replace(
                payment,
                kind="refund",
                status=status,
                movement_id=refund.text("id"),
                amount=delivery.money(refund, "amount", currency),
                occurred_at=iso_time(refund.get("date_created")),
                reverses=status in UNSUCCESSFUL,
            )
        )
    if state == "refunded" and not refunds:
        readings.append(Refusal(Reason.UNSUPPORTED, "the payment is refunded, but lists no refund"))
    elif state in ("in_mediation", "charged_back"):
        is_open = state == "in_mediation"
        status = "opened" if is_open else subject.meaning("status_detail", _CHARGEBACK_DETAILS)
        updated_at = iso_time(subject.get("date_last_updated"))
        readings.append(replace(payment, kind="dispute", status=status, occurred_at=updated_at))
    return readings


def _chargeback(delivery: Delivery, name: str, chargeback: Fields) -> Movement:
    payments = chargeback.get("payments")
    is_single = isinstance(payments, list) and len(payments) == 1
    payment_id = Fields({"payments": payments[0]}).text("payments") if is_single else None
    return Movement(
        kind="dispute",
        status=_COVERAGE[chargeback.flag("coverage_applied")],
        # The payment's own status tells of the same dispute, under the payment's id.
        movement_id=payment_id or chargeback.text("id"),
        event_type=name,
        amount=delivery.money(chargeback, "amount", chargeback.require("currency")),
        payment_id=payment_id,
        livemode=chargeback.flag("live_mode"),
    )
