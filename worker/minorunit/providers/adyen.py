"""Adyen's standard webhooks. Each item of a batch has its own signature and its own outcome."""

import base64
import hmac
from collections.abc import Sequence
from dataclasses import replace

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import WireUnit
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.forms import is_form
from minorunit.providers.kit.provider import (
    Account,
    Acknowledgement,
    Options,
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
from minorunit.providers.kit.statuses import UNSUCCESSFUL, Events, unknown_event
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import (
    json_callback,
    sample_json,
    sample_time,
    wire_number,
    with_reference,
)

_SIGNED_FIELDS = ("pspReference", "originalReference", "merchantAccountCode", "merchantReference")

_SUCCESSES: Events = {
    "AUTHORISATION": ("payment", "authorized"),
    "CAPTURE": ("payment", "succeeded"),
    "CAPTURE_FAILED": ("payment", "failed"),
    "CANCELLATION": ("payment", "canceled"),
    "TECHNICAL_CANCEL": ("payment", "canceled"),
    "CANCEL_OR_REFUND": ("payment", "canceled"),
    "EXPIRE": ("payment", "canceled"),
    "OFFER_CLOSED": ("payment", "canceled"),
    "REFUND": ("refund", "succeeded"),
    "REFUND_WITH_DATA": ("refund", "succeeded"),
    "POSTPONED_REFUND": ("refund", "pending"),
    "REFUND_FAILED": ("refund", "failed"),
    "REFUNDED_REVERSED": ("refund", "failed"),
    "NOTIFICATION_OF_CHARGEBACK": ("dispute", "opened"),
    "CHARGEBACK": ("dispute", "opened"),
    "CHARGEBACK_REVERSED": ("dispute", "won"),
    "PREARBITRATION_WON": ("dispute", "won"),
    "SCHEME_ARBITRATION_WON": ("dispute", "won"),
    "ISSUER_RESPONSE_TIMEFRAME_EXPIRED": ("dispute", "won"),
    "SECOND_CHARGEBACK": ("dispute", "lost"),
    "PREARBITRATION_LOST": ("dispute", "lost"),
    "SCHEME_ARBITRATION_LOST": ("dispute", "lost"),
    "DISPUTE_DEFENSE_PERIOD_ENDED": ("dispute", "lost"),
    "PAYOUT_THIRDPARTY": ("payout", "succeeded"),
    "PAYOUT_DECLINE": ("payout", "canceled"),
    "PAYOUT_EXPIRE": ("payout", "canceled"),
    "PAIDOUT_REVERSED": ("payout", "failed"),
}
_ACTIONS: Events = {"cancel": ("payment", "canceled"), "refund": ("refund", "succeeded")}
_MONEY_WORDS = ("CAPTURE", "REFUND", "CHARGEBACK", "PAYOUT", "PAIDOUT")


class AdyenOptions(Options):
    automatic_capture: bool = False
    """The account captures by itself, so the authorisation is the payment."""


class Adyen(Provider):
    name = "adyen"
    title = "Adyen"
    wire = WireUnit("minor", {"CLP": 2, "CVE": 0, "IDR": 0, "ISK": 2})
    unconfirmed_currencies = ("BIF",)
    options = AdyenOptions
    acknowledgement = Acknowledgement(body="[accepted]")
    sample_currency = "EUR"

    def check_account(self, account: Account) -> None:
        super().check_account(account)
        if not all(map(_key, account.secrets)):
            raise ValueError("its secrets must be Adyen's HMAC keys, which are hexadecimal")

    def split(self, delivery: Delivery) -> Sequence[Delivery]:
        body = delivery.json_or_form
        if is_form(delivery.callback.body):
            return (replace(delivery, item=_from_form(body)),)
        items = body.require("notificationItems")
        if not isinstance(items, list):
            raise body.malformed("notificationItems", "must be a list")
        # A broken item must not take the others with it.
        return [
            replace(delivery, item=Fields(each if isinstance(each, dict) else {})) for each in items
        ]

    def verify(self, delivery: Delivery) -> None:
        item = _item(delivery)
        presented = item.optional_child("additionalData").get("hmacSignature")
        if not presented:
            raise forged("the item has no hmacSignature")
        if not any(
            same(_digest(secret, item), str(presented)) for secret in delivery.account.secrets
        ):
            raise no_match("the item's hmacSignature")

    def normalize(self, delivery: Delivery) -> Reading:
        item = _item(delivery)
        code = item.text("eventCode")
        meaning = _meaning(code, item)
        if meaning is None:
            return Ignored(code)
        kind, status = meaning
        written = item.child("amount")
        amount = delivery.money(written, "value", written.require("currency"))
        own_id, original = item.text("pspReference"), item.optional_text("originalReference")
        if not amount.minor and not original:
            return Ignored(code)
        payment_id = original or own_id
        is_automatic = delivery.options(AdyenOptions).automatic_capture and kind == "payment"
        if is_automatic and status == "authorized":
            status = "succeeded"
        # Good news about bad: these undo a success. An expiry concerns only what is uncaptured.
        undoes = bool(item.flag("success")) and status in UNSUCCESSFUL
        return Movement(
            kind=kind,
            status=status,
            movement_id=payment_id if is_automatic or kind == "payout" else own_id,
            event_type=code,
            amount=amount,
            payment_id=payment_id,
            reference=delivery.reference(item, "merchantReference"),
            weak_reference=original is not None or kind in ("refund", "dispute"),
            occurred_at=iso_time(item.get("eventDate")),
            livemode=delivery.json_or_form.flag("live"),
            reverses=undoes and code not in ("EXPIRE", "OFFER_CLOSED"),
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        is_automatic = account.options_as(AdyenOptions).automatic_capture
        item = {
            "amount": {"currency": payment.amount.currency, "value": wire_number(payment, account)},
            "eventCode": "AUTHORISATION" if is_automatic else "CAPTURE",
            "eventDate": sample_time(payment),
            "merchantAccountCode": "Sample",
            "pspReference": f"SAMPLE{payment.number}",
            **({} if is_automatic else {"originalReference": f"SAMPLEAUTH{payment.number}"}),
            "success": "true",
        }
        items = [
            {"NotificationRequestItem": with_reference(item, payment, account, "merchantReference")}
        ]
        body = {"live": signed_value(account.mode == "live"), "notificationItems": items}
        return json_callback(body, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        body = Delivery(callback, account).json
        for each in body.children("notificationItems"):
            item = each.child("NotificationRequestItem")
            digest = _digest(account.secrets[0], item)
            item.values.setdefault("additionalData", {})["hmacSignature"] = digest
        return replace(callback, body=sample_json(body.values))


def _item(delivery: Delivery) -> Fields:
    assert delivery.item is not None
    return Fields(delivery.item.child("NotificationRequestItem").values)


def _from_form(form: Fields) -> Fields:
    prefix = "additionalData."
    more = {
        key.removeprefix(prefix): each
        for key, each in form.values.items()
        if key.startswith(prefix)
    }
    amount = {"value": form.get("value"), "currency": form.get("currency")}
    return Fields(
        {"NotificationRequestItem": {**form.values, "amount": amount, "additionalData": more}}
    )


def _meaning(code: str, item: Fields) -> tuple[Kind, Status] | None:
    if code not in _SUCCESSES:
        if any(word in code for word in _MONEY_WORDS):
            raise unknown_event(code)
        return None
    kind, status = _SUCCESSES[code]
    item.require("success")
    if item.flag("success"):
        if code == "CANCEL_OR_REFUND":
            return item.optional_child("additionalData").meaning("modification.action", _ACTIONS)
        return kind, status
    if status in ("authorized", "succeeded"):
        return kind, "failed"
    if status == "canceled":
        return None
    raise Refusal(Reason.UNSUPPORTED, f'{code} with success "false" has no known meaning')


def _key(secret: str) -> bytes:
    try:
        return bytes.fromhex(secret)
    except ValueError:
        return b""


def _digest(secret: str, item: Fields) -> str:
    if not (key := _key(secret)):
        raise forged("the account's secret is not hexadecimal")
    amount = item.optional_child("amount")
    values = [*map(item.get, _SIGNED_FIELDS), amount.get("value"), amount.get("currency")]
    values += [item.get("eventCode"), item.get("success")]
    message = as_bytes(":".join(map(signed_value, values)))
    return base64.b64encode(hmac.digest(key, message, "sha256")).decode()
