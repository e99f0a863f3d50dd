"""pawaPay v1 and v2. The id is the merchant's own, and `COMPLETED` can be underpaid."""

from dataclasses import replace

from pydantic import SecretStr

from minorunit.contracts.callback import Callback
from minorunit.contracts.event import Kind, Status
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import MAJOR, Money
from minorunit.providers.kit import message_signatures
from minorunit.providers.kit.api import ApiOptions, found
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.keys import new_sample_key, sample_key
from minorunit.providers.kit.lookup import Request
from minorunit.providers.kit.message_signatures import PublicKey, public_key
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.signatures import forged
from minorunit.providers.kit.statuses import Statuses, reverses
from minorunit.providers.kit.times import iso_time
from minorunit.providers.kit.writing import json_callback, sample_time, wire_text, with_reference

_SAMPLE_KEY_ID = "minorunit-sample"
_KEY_CACHE_SECONDS = 300

# A refund may also name its deposit, so it comes first.
_IDS: dict[str, Kind] = {
    "refundId": "refund",
    "depositId": "payment",
    "payoutId": "payout",
    "remittanceId": "payout",
}
_STATUSES: Statuses = {
    "completed": "succeeded",
    "failed": "failed",
    **dict.fromkeys(
        ("processing", "accepted", "submitted", "enqueued", "in_reconciliation"), "pending"
    ),
}


class PawaPayOptions(ApiOptions):
    sample_key: SecretStr | None = None
    """An RSA private key of your own that signs samples. For test mode only."""


class PawaPay(Provider):
    name = "pawapay"
    title = "pawaPay"
    wire = MAJOR
    options = PawaPayOptions
    authentication = Authentication(signature_header="signature", signs_url=True)
    sample_currency = "RWF"

    def check_account(self, account: Account) -> None:
        options = account.options_as(PawaPayOptions)
        if options.sample_key:
            sample_key(account, options.sample_key)
        elif not all(map(public_key, account.secrets)):
            raise ValueError("its secrets must be pawaPay's public keys, in PEM form")
        elif account.verify and not account.secrets and not options.api_key:
            raise ValueError("it needs an api_key, or pawaPay's public keys as its secrets")

    def verify(self, delivery: Delivery) -> None:
        message_signatures.verify(delivery, lambda key_id: _keys(delivery, key_id))

    def normalize(self, delivery: Delivery) -> Reading:
        body = delivery.json
        id_field = next((name for name in _IDS if name in body), None)
        if id_field is None:
            if "checkoutId" in body:
                # Its deposits have their own callbacks.
                return Ignored("checkout")
            raise body.malformed("depositId, payoutId or refundId", "is missing")
        kind, status = _IDS[id_field], body.meaning("status", _STATUSES)
        times = map(body.get, ("respondedByPayer", "receivedByRecipient", "created"))
        return Movement(
            kind=kind,
            status=status,
            movement_id=body.text(id_field),
            event_type=f"{id_field.removesuffix('Id')}.{body.text('status').lower()}",
            amount=_amount(delivery, body, status),
            payment_id=body.optional_text("depositId" if kind == "refund" else id_field),
            reference=delivery.reference(body, id_field),
            weak_reference=kind == "refund",
            occurred_at=iso_time(next(filter(None, times), None)),
            reverses=reverses(kind, status),
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        body = {
            "depositId": f"sample-{payment.number}",
            "status": "COMPLETED",
            "amount": wire_text(payment, account),
            "currency": payment.amount.currency,
            "created": sample_time(payment),
        }
        return json_callback(with_reference(body, payment, account, "depositId"), payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        key = sample_key(account, account.options_as(PawaPayOptions).sample_key)
        return message_signatures.sign(callback, key, _SAMPLE_KEY_ID)

    def sample_settings(self) -> dict[str, str]:
        return {"sample_key": new_sample_key()}


def _amount(delivery: Delivery, body: Fields, status: Status) -> Money | None:
    currency = body.get("currency")
    if status != "succeeded":
        return delivery.optional_money(
            body, "amount" if "amount" in body else "requestedAmount", currency
        )
    if "requestedAmount" in body or "depositedAmount" in body:
        return delivery.money(body, "depositedAmount", currency)
    for report in body.children("suspiciousActivityReport"):
        if report.get("activityType") == "AMOUNT_DISCREPANCY":
            raise Refusal(
                Reason.UNSUPPORTED, "it reports an amount discrepancy, but not the amount paid"
            )
    return delivery.money(body, "amount", currency)


def _keys(delivery: Delivery, key_id: str) -> list[PublicKey]:
    account, options = delivery.account, delivery.options(PawaPayOptions)
    if key_id == _SAMPLE_KEY_ID:
        if options.sample_key is None or account.mode != "test":
            raise forged("it is a sample, and the account has no sample_key")
        return [sample_key(account, options.sample_key).public_key()]
    pinned = [key for secret in account.secrets if (key := public_key(secret))]
    if pinned or options.api_key is None:
        return pinned
    host = "api.sandbox.pawapay.io" if account.mode == "test" else "api.pawapay.io"
    url = f"{options.api_url or 'https://' + host}/v2/public-key/http"
    headers = (("authorization", f"Bearer {options.key()}"),)
    reply = delivery.fetch(Request(url, headers=headers, cache_seconds=_KEY_CACHE_SECONDS))
    # The reply is a bare list.
    listed = found(delivery, replace(reply, body=b'{"keys":%b}' % reply.body)).children("keys")
    pems = [str(each.get("key")) for each in listed if each.get("id") == key_id]
    return [key for pem in pems if (key := public_key(pem))]
