"""Mollie's two kinds of callback, its guide and its samples."""

import re
from typing import Any

from minorunit.contracts.callback import Callback
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import MAJOR
from minorunit.money.errors import shown
from minorunit.providers.kit.api import ApiOptions, can_look_up
from minorunit.providers.kit.declarations import SAMPLE_KINDS, Authentication, SamplePayment
from minorunit.providers.kit.forms import is_form
from minorunit.providers.kit.guide import Guide
from minorunit.providers.kit.provider import Account, Delivery, Provider, Reading
from minorunit.providers.kit.signatures import HeaderHmac, forged, with_headers
from minorunit.providers.kit.writing import (
    form_callback,
    json_callback,
    sample_json,
    sample_time,
    with_reference,
)
from minorunit.providers.mollie import api
from minorunit.providers.mollie.entities import REFERENCES
from minorunit.providers.mollie.events import EVENTS, PAYMENT_ID, read_event
from minorunit.providers.mollie.recovery import RECOVERY

_SIGNATURE = HeaderHmac("x-mollie-signature")
_ANY_ID = re.compile(r"[a-z]{2,10}_[A-Za-z0-9.]{1,90}")

_GUIDE = Guide(
    setup=(
        "For classic callbacks, set the account's `api_key`, and give its URL as the `webhookUrl` "
        "of each payment, order or subscription. They need no secret and no list of events.",
        "For signed, next-generation events, open Developers, then Webhooks, in the Dashboard and "
        "add the URL, with the full payload. You can use both kinds at once.",
    ),
    secret="The signing secret of a next-generation webhook.",
    reference="`metadata.order_id` or `metadata.reference`, also where `metadata` is JSON in a "
    "string; for the Orders API, else `orderNumber`. An expected record may name the subscription, "
    "order or payment link instead.",
    not_signed="A classic callback, of which only the id is used.",
    notes=(
        "A chargeback takes the money when it is opened, since Mollie never says that one is "
        "lost. A reversal is `won`, and puts it back.",
        "Each capture of a payment is published for what it adds.",
        "With `api_key`, `payment-link.paid` and `capture.*` are resolved to their payments.",
        "Only payments count. A sales invoice's events are ignored, as it can be marked paid.",
        "A payout of the whole balance is ignored for as long as it has no amount.",
    ),
    limits=(
        "Without `api_key`, a link names no payment. Of a link and a payment with no reference "
        "that have one amount, within a day, the second is `possible_duplicate`: discard it if "
        "they are one. With `payment-link.paid` alone, refunds must be attached.",
        "A reusable link's payments are all read again each time it is paid, up to 10,000. "
        "Beyond that, subscribe to `payment.paid` instead.",
        "A tip at a terminal is inside the amount, and Mollie does not say how much it was.",
    ),
    needs=("api_key",),
)
# The event, and its entity's resource, id prefix and status.
_SAMPLES = {
    "payment": ("payment.paid", "payment", "tr", "paid"),
    "failure": ("payment.failed", "payment", "tr", "failed"),
    "refund": ("refund.refunded", "refund", "re", "refunded"),
    "dispute": ("chargeback.received", "chargeback", "chb", None),
}


class Mollie(Provider):
    name = "mollie"
    title = "Mollie"
    wire = MAJOR
    options = ApiOptions
    authentication = Authentication(signature_header=_SIGNATURE.header)
    sample_currency = "EUR"
    events = EVENTS
    guide = _GUIDE
    recovery = RECOVERY
    sample_kinds = SAMPLE_KINDS

    def check_account(self, account: Account) -> None:
        if account.verify and not account.secrets and not account.options_as(ApiOptions).api_key:
            raise ValueError(
                "it needs an api_key for classic callbacks, or secrets for signed ones"
            )

    def doubt_about_secret(self, secret: str) -> str | None:
        if secret.startswith(("live_", "test_", "access_")):
            return "it looks like an API key, which belongs in `api_key`, not like a signing secret"
        return None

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

    def normalize(self, delivery: Delivery) -> list[Reading]:
        if not delivery.callback.body:
            raise Refusal(Reason.MALFORMED, "the body is empty, so it has no id to look up")
        if not is_form(delivery.callback.body):
            return read_event(delivery, delivery.json)
        named = _classic_id(delivery)
        if PAYMENT_ID.fullmatch(named):
            return api.of_payment(delivery, "classic", named)
        if not named.startswith("ord_"):
            raise Refusal(Reason.UNSUPPORTED, f"{shown(named)} is not a payment's or order's id")
        if not can_look_up(delivery):
            raise Refusal(Reason.UNSUPPORTED, f"the order {named} can only be read by a look-up")
        return api.of_order(delivery, "classic", named)

    def normalize_recovered(self, delivery: Delivery) -> list[Reading]:
        return api.with_its_refunds(delivery, "classic", delivery.json)

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        if _is_classic(account):
            return form_callback({"id": f"tr_Sample{payment.number}"}, payment, account)
        entity = _sample_entity(payment.kind, payment, account)
        suffix = "" if payment.kind == "payment" else payment.kind
        event = {
            "resource": "event",
            "id": f"event_sample{payment.number}{suffix}",
            "type": _SAMPLES[payment.kind][0],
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
        if not _is_classic(account):
            return None
        entity = _sample_entity(payment.kind, payment, account)
        if entity["resource"] == "payment":
            return sample_json(entity)
        paid = _sample_entity("payment", payment, account)
        paid[api.TOTALS[entity["resource"]]] = entity["amount"]
        return sample_json({**paid, "_embedded": {f"{entity['resource']}s": [entity]}})


def _is_classic(account: Account) -> bool:
    return not account.secrets and account.options_as(ApiOptions).api_key is not None


def _classic_id(delivery: Delivery) -> str:
    """Any of Mollie's ids passes here, since Mollie wants a 200 for those that are not known."""
    named = delivery.json_or_form.text("id")
    if not _ANY_ID.fullmatch(named):
        raise Refusal(Reason.UNSUPPORTED, f"{shown(named)} is not a payment's id")
    return named


def _sample_entity(kind: str, payment: SamplePayment, account: Account) -> dict[str, Any]:
    _, resource, prefix, status = _SAMPLES[kind]
    amount = payment.amount if resource == "payment" else payment.moved
    entity: dict[str, Any] = {
        "resource": resource,
        "id": f"{prefix}_Sample{payment.number}",
        "amount": {"currency": amount.currency, "value": f"{account.wire.to_wire(amount):f}"},
        "paidAt" if status == "paid" else "createdAt": sample_time(payment),
    }
    if status:
        entity |= {"mode": "live" if account.mode == "live" else "test", "status": status}
    if resource == "payment":
        return with_reference(entity, payment, account, REFERENCES[0])
    return {**entity, "paymentId": f"tr_Sample{payment.number}"}
