"""PayPal's guide and samples."""

from typing import Any

from minorunit.contracts.callback import Callback
from minorunit.money import MAJOR
from minorunit.providers.kit.declarations import SAMPLE_KINDS, Authentication, SamplePayment
from minorunit.providers.kit.guide import Guide
from minorunit.providers.kit.keys import new_sample_key
from minorunit.providers.kit.provider import Account, Delivery, Provider, Reading
from minorunit.providers.kit.writing import json_callback, sample_time, wire_text, with_reference
from minorunit.providers.paypal import signature
from minorunit.providers.paypal.events import EVENTS, read_event
from minorunit.providers.paypal.recovery import RECOVERY

_GUIDE = Guide(
    setup=(
        "In the Developer Dashboard, open your app and add a webhook with the account's URL.",
        "If you take one-off payments with the v1 API, subscribe to the `PAYMENT.SALE.*` events "
        "too. If you send PayPal invoices, add `INVOICING.INVOICE.PAID` and "
        "`INVOICING.INVOICE.REFUNDED`.",
    ),
    secret="The webhook's id, which is shown beside its URL.",
    reference="`custom_id`, else `invoice_id`; in v1 `custom`, else `invoice_number`; for a PayPal "
    "invoice, its number. An expected record may name the order, authorization, invoice or "
    "subscription (`I-…`) instead.",
    not_signed="The body itself, only its CRC32. Whoever has a callback's headers can fit another "
    "body to them, so restrict who reads raw records and dead letters.",
    notes=(
        "The certificate is fetched over HTTPS from PayPal's API hosts only, and cached for a day "
        "if it parses. Its name and dates are checked. Trust in it comes from that connection, "
        "not from its chain. A live account refuses the sandbox's.",
        "Captures and sales count, each as a payment of its own. Order events are ignored.",
        "A reversal is a refund. If it accompanies a lost dispute, both are published and the "
        "money comes off once. A win gives it back. A dispute that is settled for less counts for "
        "that.",
        "What an invoice records as paid or refunded outside PayPal is left out.",
    ),
    limits=(
        "PayPal does not promise that a renewal repeats the subscription's `custom_id`. Name the "
        "subscription in the expected record.",
        'Only v1 sales and captures have a subtotal, so `basis = "subtotal"` does not work with '
        "v2 captures or invoices.",
        "A dispute's outcomes that name no winner, such as `RESOLVED_WITH_PAYOUT`, are dead "
        "letters.",
        "A dispute over several transactions is taken off the first.",
        "The webhook simulator's events do not verify. Test with a payment in the sandbox.",
        "IPN is not supported.",
    ),
)
# The event, and its resource's type and status.
_SAMPLES = {
    "payment": ("PAYMENT.CAPTURE.COMPLETED", "capture", "COMPLETED"),
    "failure": ("PAYMENT.CAPTURE.DECLINED", "capture", "DECLINED"),
    "refund": ("PAYMENT.CAPTURE.REFUNDED", "refund", "COMPLETED"),
    "dispute": ("CUSTOMER.DISPUTE.CREATED", "dispute", "OPEN"),
}


class PayPal(Provider):
    name = "paypal"
    title = "PayPal"
    wire = MAJOR
    options = signature.PayPalOptions
    authentication = Authentication(signature_header=signature.HEADER)
    events = EVENTS
    guide = _GUIDE
    recovery = RECOVERY
    sample_kinds = SAMPLE_KINDS

    def check_account(self, account: Account) -> None:
        if account.verify and not account.secrets:
            raise ValueError("it has no secrets; give the webhook's id, or say verify = false")
        signature.check_options(account)

    def doubt_about_secret(self, secret: str) -> str | None:
        if secret.startswith("WH-"):
            return "it looks like an event's id, not like the webhook's"
        if len(secret) > 64:
            return "it looks like the app's client id or secret, not like the webhook's id"
        return None

    def verify(self, delivery: Delivery) -> None:
        signature.verify(delivery)

    def normalize(self, delivery: Delivery) -> list[Reading]:
        return read_event(delivery, delivery.json, signature.is_live(delivery.callback))

    def normalize_recovered(self, delivery: Delivery) -> list[Reading]:
        api_url = delivery.options(signature.PayPalOptions).api_url or ""
        is_test = delivery.account.mode == "test" or ".sandbox.paypal.com" in api_url
        return read_event(delivery, delivery.json, not is_test)

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        name, resource_type, status = _SAMPLES[payment.kind]
        suffix = "" if payment.kind == "payment" else f"-{payment.kind.upper()}"
        event = {
            "id": f"WH-SAMPLE-{payment.number}{suffix}",
            "create_time": sample_time(payment),
            "resource_type": resource_type,
            "event_type": name,
            "resource": {**_sample_resource(payment, account), "status": status},
        }
        return json_callback(event, payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return signature.sign(callback, account)

    def sample_settings(self) -> dict[str, str]:
        return {"sample_key": new_sample_key()}


def _sample_resource(payment: SamplePayment, account: Account) -> dict[str, Any]:
    paid_id = f"SAMPLE{payment.number}"
    amount = {"currency_code": payment.amount.currency, "value": wire_text(payment, account)}
    if payment.kind == "refund":
        link = {"rel": "up", "href": f"https://api.paypal.com/v2/payments/captures/{paid_id}"}
        return {"id": f"{paid_id}R", "amount": amount, "links": [link]}
    if payment.kind == "dispute":
        return {
            "dispute_id": f"PP-D-{paid_id}",
            "dispute_amount": amount,
            "disputed_transactions": [{"seller_transaction_id": paid_id}],
        }
    return with_reference({"id": paid_id, "amount": amount}, payment, account, "custom_id")
