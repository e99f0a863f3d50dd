"""ExamplePay, a made-up provider. It signs the body and writes every currency in hundredths."""

from minorunit.plugin import (
    Account,
    Authentication,
    Callback,
    Delivery,
    HeaderHmac,
    Ignored,
    Movement,
    Provider,
    Reading,
    SamplePayment,
    WireUnit,
    json_callback,
    with_reference,
)

SIGNATURE = HeaderHmac("x-examplepay-signature")


class ExamplePay(Provider):
    name = "examplepay"
    title = "ExamplePay"
    wire = WireUnit("hundredths", exceptions={"KWD": 3})
    authentication = Authentication(signature_header=SIGNATURE.header)

    def verify(self, delivery: Delivery) -> None:
        SIGNATURE.verify(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        body = delivery.json
        if body.text("type") == "ping":
            return Ignored("ping")
        return Movement(
            kind=body.meaning("type", {"payment": "payment", "refund": "refund"}),
            status=body.meaning("state", {"done": "succeeded", "declined": "failed"}),
            movement_id=body.text("id"),
            payment_id=body.optional_text("refund_of", "id"),
            event_type=body.text("type"),
            amount=delivery.money(body, "amount", body.require("currency")),
            reference=delivery.reference(body, "order"),
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        body = {
            "type": "payment",
            "state": "done",
            "id": f"sample-{payment.number}",
            "amount": account.wire.to_wire(payment.amount),
            "currency": payment.amount.currency,
        }
        return json_callback(with_reference(body, payment, account, "order"), payment, account)

    def sign(self, callback: Callback, account: Account) -> Callback:
        return SIGNATURE.sign(callback, account)
