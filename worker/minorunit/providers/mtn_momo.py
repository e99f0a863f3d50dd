"""MTN MoMo. A refund and a payout have the same body, so the route tells them apart."""

from minorunit.contracts.callback import Callback, Route
from minorunit.contracts.event import Kind
from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import MAJOR
from minorunit.providers.kit.clear_secrets import verify_url_token, with_url_token
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import (
    Account,
    Authentication,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.statuses import Statuses, reverses
from minorunit.providers.kit.writing import json_callback, wire_text, with_reference

_STATUSES: Statuses = {
    "successful": "succeeded",
    "failed": "failed",
    "pending": "pending",
    "created": "pending",
}


class MtnMomo(Provider):
    name = "mtn_momo"
    title = "MTN MoMo"
    wire = MAJOR
    authentication = Authentication(url_token=True, covers_amount=False)
    methods = ("POST", "PUT")
    sample_currency = "UGX"

    def verify(self, delivery: Delivery) -> None:
        verify_url_token(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        body = delivery.json
        kind, status = _kind(body, delivery.callback.route), body.meaning("status", _STATUSES)
        transaction = body.optional_text("financialTransactionId")
        read_amount = delivery.optional_money if status == "failed" else delivery.money
        return Movement(
            kind=kind,
            status=status,
            movement_id=transaction or f"external:{body.text('externalId')}",
            event_type=f"{kind}.{body.text('status').lower()}",
            amount=read_amount(body, "amount", body.get("currency")),
            payment_id=None if kind == "refund" else transaction,
            reference=delivery.reference(body, "externalId"),
            weak_reference=kind == "refund",
            related_ids=body.texts("externalId"),
            # Another try may have the same externalId.
            reverses=reverses(kind, status) and transaction is not None,
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        body = {
            "financialTransactionId": str(payment.number),
            "amount": wire_text(payment, account),
            "currency": payment.amount.currency,
            "payer": {"partyIdType": "MSISDN", "partyId": "0"},
            "status": "SUCCESSFUL",
        }
        return json_callback(with_reference(body, payment, account, "externalId"), payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return with_url_token(callback, account)


def _kind(body: Fields, route: Route) -> Kind:
    if route == "payment" and ("payer" in body) != ("payee" in body):
        return "payment" if "payer" in body else "payout"
    if route in ("refund", "payout") and ("payee" in body or "payer" not in body):
        return "refund" if route == "refund" else "payout"
    raise Refusal(Reason.MALFORMED, f"its payer and payee do not fit the {route} route")
