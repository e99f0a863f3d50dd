"""CinetPay's Checkout v2. The check API has the last word on status and amount."""

import re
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
    reply_json,
)
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.forms import parse_form
from minorunit.providers.kit.lookup import Request, TryLater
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
)
from minorunit.providers.kit.statuses import Statuses
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import (
    form_callback,
    sample_json,
    wire_text,
    with_reference,
)

_SIGNATURE = HeaderHmac("x-token")
_SIGNED_FIELDS = (
    "cpm_site_id", "cpm_trans_id", "cpm_trans_date", "cpm_amount", "cpm_currency", "signature",
    "payment_method", "cel_phone_num", "cpm_phone_prefixe", "cpm_language", "cpm_version",
    "cpm_payment_config", "cpm_page_action", "cpm_custom", "cpm_designation", "cpm_error_message",
)  # fmt: skip
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9]{2}:[0-9]{2}")
_API_URL = "https://api-checkout.cinetpay.com"

_CODES: Statuses = {
    "00": "succeeded",
    **dict.fromkeys(("600", "602", "604", "606", "627"), "failed"),
    **dict.fromkeys(("623", "662", "663"), "pending"),
}
_CHECKED_STATUSES: Statuses = {
    "accepted": "succeeded",
    "refused": "failed",
    "waiting_for_customer": "pending",
}
_PROCESSING_ERROR = "624"
_MESSAGES: Statuses = {
    "succes": "succeeded",
    "payment_failed": "failed",
    "insufficient_balance": "failed",
    "otp_code_error": "failed",
    "transaction_cancel": "failed",
    "waiting_for_customer": "pending",
    "waiting_customer_to_validate": "pending",
    "waiting_customer_payment": "pending",
    "waiting_customer_otp_code": "pending",
}


class CinetPayOptions(ApiOptions):
    site_id: str | int | None = None
    """A notification for any other site is refused."""


class CinetPay(Provider):
    name = "cinetpay"
    title = "CinetPay"
    wire = MAJOR
    options = CinetPayOptions
    authentication = Authentication(signature_header="x-token", secret_fields=("notify_token",))
    probed_by_get = True
    sample_currency = "XOF"

    def verify(self, delivery: Delivery) -> None:
        delivery.signature_header(_SIGNATURE.header)
        form = delivery.json_or_form
        _SIGNATURE.verify(delivery, _signed_text(form.values))
        site_id = delivery.options(CinetPayOptions).site_id
        if site_id is not None and form.get("cpm_site_id") != str(site_id):
            raise forged(f"it is for the site {shown(form.get('cpm_site_id'))}, not {site_id}")

    def normalize(self, delivery: Delivery) -> Reading:
        form = delivery.json_or_form
        if "notify_token" in form:
            raise Refusal(Reason.UNSUPPORTED, "it is from CinetPay's newer API, and has no amount")
        transaction = form.text("cpm_trans_id")
        amount = delivery.optional_money(form, "cpm_amount", form.get("cpm_currency"))
        # The token joins fields with nothing between them: only a whole date keeps its digits
        # out of the amount and the id.
        if amount and not _DATE.fullmatch(str(form.get("cpm_trans_date"))):
            raise form.malformed("cpm_trans_date", "must be like 2026-01-31 14:13:16")
        if can_look_up(delivery):
            status, data = _check(delivery, form)
            amount = delivery.optional_money(data, "amount", data.get("currency")) or amount
        elif form.get("cpm_error_message"):
            status = form.meaning("cpm_error_message", _MESSAGES)
        else:
            message = "it has no status, so it needs the check API and the account's api_key"
            raise Refusal(Reason.LOOKUP_FAILED, message)
        return Movement(
            kind="payment",
            status=status,
            movement_id=transaction,
            event_type="notification",
            amount=amount,
            payment_id=transaction,
            reference=delivery.reference(form, "cpm_trans_id"),
            occurred_at=iso_time(form.get("cpm_trans_date")),
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        form = {
            "cpm_site_id": account.options_as(CinetPayOptions).site_id or "100000",
            "cpm_trans_id": f"sample-{payment.number}",
            "cpm_trans_date": f"{from_ms(payment.time_ms):%Y-%m-%d %H:%M:%S}",
            "cpm_amount": wire_text(payment, account),
            "cpm_currency": payment.amount.currency,
            "cpm_version": "V4",
            "cpm_page_action": "PAYMENT",
            "cpm_error_message": "SUCCES",
        }
        return form_callback(
            with_reference(form, payment, account, "cpm_trans_id"), payment, account
        )

    def sign(self, callback: Callback, account: Account) -> Callback:
        return _SIGNATURE.sign(callback, account, _signed_text(parse_form(callback.body)))

    def sample_reply(self, payment: SamplePayment, account: Account) -> bytes | None:
        if account.options_as(ApiOptions).api_key is None:
            return None
        amount, currency = wire_text(payment, account), payment.amount.currency
        data = {"amount": amount, "currency": currency, "status": "ACCEPTED"}
        return sample_json({"code": "00", "message": "SUCCES", "data": data})


def _signed_text(form: dict[str, Any]) -> bytes:
    values = (form.get(name) for name in _SIGNED_FIELDS)
    return as_bytes("".join(str(value) for value in values if value is not None))


def _check(delivery: Delivery, form: Fields) -> tuple[Status, Fields]:
    options = delivery.options(CinetPayOptions)
    question = {
        "apikey": options.key(),
        "site_id": str(options.site_id or form.text("cpm_site_id")),
        "transaction_id": form.text("cpm_trans_id"),
    }
    url = f"{options.api_url or _API_URL}/v2/payment/check"
    headers = (("content-type", "application/json"),)
    reply = delivery.fetch(Request(url, "POST", headers, sample_json(question)))
    # A payment's failure may come with a 4xx status.
    answer = reply_json(delivery, reply)
    code, data = answer.optional_text("code"), answer.optional_child("data")
    if code == _PROCESSING_ERROR:
        raise TryLater(f"CinetPay's check API answered with the code {code}")
    if code is None or code not in _CODES:
        check_status(delivery, reply.status)
        message = f"CinetPay's check API answered with the code {shown(code)}"
        raise Refusal(Reason.LOOKUP_FAILED, message)
    status = _CODES[code]
    if status == "succeeded":
        status = data.meaning("status", _CHECKED_STATUSES)
    if status == "pending" and form.get("cpm_error_message") == "SUCCES":
        # No further notification will come.
        raise TryLater("CinetPay's check API does not yet show the payment as accepted")
    return status, data
