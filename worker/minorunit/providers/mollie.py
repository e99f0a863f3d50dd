"""Mollie. A classic callback is unsigned and is trusted only for the id to look up."""

import re
from typing import Any

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import MAJOR, Money
from minorunit.money.errors import shown
from minorunit.providers.kit.api import ApiOptions, bearer_get, can_look_up, found, path_id
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.forms import is_form
from minorunit.providers.kit.lookup import TryLater
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.signatures import HeaderHmac, forged, with_headers
from minorunit.providers.kit.statuses import Statuses, reverses
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import (
    form_callback,
    json_callback,
    sample_json,
    sample_time,
    wire_text,
    with_reference,
)

_SIGNATURE = HeaderHmac("x-mollie-signature")
_API_URL = "https://api.mollie.com"
_REFERENCES = ("metadata.order_id", "metadata.reference")
_PAYMENT_ID = re.compile(r"tr_[A-Za-z0-9]{1,90}")

_UNPAID: Statuses = {"pending": "pending", "failed": "failed", "canceled": "canceled"}
_RESOURCES: dict[str, tuple[Kind, Statuses]] = {
    "payment": (
        "payment",
        {
            **_UNPAID,
            "open": "pending",
            "authorized": "authorized",
            "paid": "succeeded",
            "expired": "canceled",
        },
    ),
    "capture": ("payment", {**_UNPAID, "succeeded": "succeeded"}),
    "payment-link": ("payment", {"paid": "succeeded"}),
    "refund": (
        "refund",
        {**_UNPAID, "queued": "pending", "processing": "pending", "refunded": "succeeded"},
    ),
    "chargeback": ("dispute", {"received": "opened", "reversed": "won"}),
    "payout": (
        "payout",
        {
            **_UNPAID,
            "initiated": "pending",
            "processing-at-bank": "pending",
            "completed": "succeeded",
        },
    ),
}
_TIMES = {
    "succeeded": "paidAt",
    "authorized": "authorizedAt",
    "failed": "failedAt",
    "won": "reversedAt",
}
_MODES = {"live": True, "test": False}


class Mollie(Provider):
    name = "mollie"
    title = "Mollie"
    wire = MAJOR
    options = ApiOptions
    authentication = Authentication(signature_header=_SIGNATURE.header)
    sample_currency = "EUR"

    def check_account(self, account: Account) -> None:
        if account.verify and not account.secrets and not account.options_as(ApiOptions).api_key:
            raise ValueError(
                "it needs an api_key for classic callbacks, or secrets for signed ones"
            )

    def verify(self, delivery: Delivery) -> None:
        if not is_form(delivery.callback.body):
            header = delivery.signature_header(_SIGNATURE.header)
            signatures = [each.strip().removeprefix("sha256=") for each in header.split(",")]
            _SIGNATURE.verify_any(delivery, signatures)
        elif delivery.options(ApiOptions).api_key is None:
            raise forged(
                "a classic callback is unsigned, and the account has no api_key to check it"
            )
        else:
            _classic_id(delivery)

    def normalize(self, delivery: Delivery) -> Reading | list[Reading]:
        if is_form(delivery.callback.body):
            return _looked_up(delivery, "classic", _classic_id(delivery))
        event = delivery.json
        is_bare = event.get("resource") != "event" and "type" not in event
        name = event.text("resource" if is_bare else "type")
        resource, _, step = name.partition(".")
        if resource not in _RESOURCES:
            return Ignored(name)
        entity = event if is_bare else event.optional_child("_embedded").optional_child("entity")
        if not entity.values and resource == "payout":
            entity = _get(delivery, f"payouts/{path_id(event.text('entityId'))}")
        # A link and a capture tell of a payment's money, so the payment is asked for if it can be.
        repeats_payment = resource in ("payment-link", "capture") and can_look_up(delivery)
        if entity.values and not repeats_payment:
            return _movement(delivery, name, resource, entity, step)
        if resource == "payment-link":
            return _of_link(delivery, name, entity.optional_text("id") or event.text("entityId"))
        link = event.optional_child("_links").optional_child("entity").get("href")
        payment_id = _PAYMENT_ID.search(f"{entity.get('paymentId')} {event.get('entityId')} {link}")
        if payment_id is None:
            raise Refusal(
                Reason.UNSUPPORTED, f"{name} has no entity, and names no payment to look up"
            )
        return _looked_up(delivery, name, payment_id[0])

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        entity = _sample_payment(payment, account)
        if _is_classic(account):
            return form_callback({"id": entity["id"]}, payment, account)
        event = {
            "resource": "event",
            "id": f"event_sample{payment.number}",
            "type": "payment.paid",
            "entityId": entity["id"],
            "_embedded": {"entity": entity},
        }
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        if is_form(callback.body):
            return callback
        digest = _SIGNATURE.digest(account.secrets[0], callback.body)
        return with_headers(callback, {_SIGNATURE.header: f"sha256={digest}"})

    def sample_reply(self, payment: SamplePayment, account: Account) -> bytes | None:
        return sample_json(_sample_payment(payment, account)) if _is_classic(account) else None


def _is_classic(account: Account) -> bool:
    return not account.secrets and account.options_as(ApiOptions).api_key is not None


def _classic_id(delivery: Delivery) -> str:
    payment_id = delivery.json_or_form.text("id")
    if not _PAYMENT_ID.fullmatch(payment_id):
        raise Refusal(Reason.UNSUPPORTED, f"{shown(payment_id)} is not a payment's id")
    return payment_id


def _get(delivery: Delivery, path: str) -> Fields:
    return found(delivery, bearer_get(delivery, _API_URL, f"/v2/{path}"))


def _looked_up(delivery: Delivery, name: str, payment_id: str) -> list[Reading]:
    """A refunded payment is still `paid`: what is news is in the embedded lists."""
    payment = _get(delivery, f"payments/{payment_id}?embed=refunds,chargebacks")
    if payment.text("id") != payment_id:
        raise Refusal(Reason.LOOKUP_FAILED, "Mollie's API answered about another payment")
    paid = _movement(delivery, name, "payment", payment)
    readings: list[Reading] = [paid]
    listed_minor = 0
    for resource in ("refund", "chargeback"):
        for entity in payment.optional_child("_embedded").children(f"{resource}s"):
            try:
                each = _movement(delivery, name, resource, entity)
            except Refusal as refusal:
                readings.append(refusal)
                continue
            each.payment_id, each.livemode = payment_id, paid.livemode
            if paid.reference:
                each.reference, each.weak_reference = paid.reference, False
            if each.kind == "refund" and each.amount and not each.reverses:
                listed_minor += each.amount.minor
            readings.append(each)
    refunded = _money(delivery, payment, "amountRefunded") if "amountRefunded" in payment else None
    if refunded and refunded.minor > listed_minor and not isinstance(readings[-1], Refusal):
        readings.append(
            Refusal(Reason.UNSUPPORTED, f"{refunded} is refunded, but not all of it is listed")
        )
    return readings


def _of_link(delivery: Delivery, name: str, link_id: str) -> list[Reading]:
    answer = _get(delivery, f"payment-links/{path_id(link_id)}/payments")
    payments = answer.optional_child("_embedded").children("payments")
    paid = [each for each in payments if each.get("status") == "paid"]
    if not paid:
        raise TryLater("Mollie's API does not yet list a paid payment for the link")
    return [_movement(delivery, name, "payment", each) for each in paid]


def _money(delivery: Delivery, entity: Fields, name: str) -> Money:
    amount = entity.child(name)
    return delivery.money(amount, "value", amount.require("currency"))


def _movement(
    delivery: Delivery, name: str, resource: str, entity: Fields, step: str = ""
) -> Movement:
    kind, statuses = _RESOURCES[resource]
    if resource == "chargeback":
        step = "reversed" if "reversedAt" in entity else step or "received"
    told = (
        Fields({"status": step}, entity.path)
        if step in statuses or "status" not in entity
        else entity
    )
    status = told.meaning("status", statuses)
    amount = _money(delivery, entity, "amount")
    if status == "succeeded" and "amountCaptured" in entity:
        captured = _money(delivery, entity, "amountCaptured")
        amount = captured if captured.minor else amount
    own_id = entity.text("paymentId" if resource == "capture" else "id")
    is_reused = resource == "payment-link" and entity.flag("reusable")
    return Movement(
        kind=kind,
        status=status,
        movement_id=delivery.json.text("id") if is_reused else own_id,
        event_type=name,
        amount=amount,
        payment_id=entity.optional_text("paymentId") if kind in ("refund", "dispute") else own_id,
        reference=delivery.reference(entity, *_REFERENCES),
        weak_reference=resource in ("capture", "refund", "chargeback"),
        occurred_at=iso_time(
            entity.get(_TIMES.get(status, "canceledAt")) or entity.get("createdAt")
        ),
        livemode=entity.meaning("mode", _MODES) if "mode" in entity else None,
        reverses=reverses(kind, status),
    )


def _sample_payment(payment: SamplePayment, account: Account) -> dict[str, Any]:
    entity = {
        "resource": "payment",
        "id": f"tr_Sample{payment.number}",
        "mode": "live" if account.mode == "live" else "test",
        "status": "paid",
        "amount": {"currency": payment.amount.currency, "value": wire_text(payment, account)},
        "paidAt": sample_time(payment),
    }
    return with_reference(entity, payment, account, _REFERENCES[0])
