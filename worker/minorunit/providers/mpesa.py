"""Safaricom M-Pesa. An STK callback and a C2B confirmation of one payment share its receipt."""

from dataclasses import replace

from minorunit.contracts.callback import Callback, Route
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.contracts.times import from_ms
from minorunit.money import MAJOR, Money
from minorunit.providers.kit.clear_secrets import verify_url_token, with_url_token
from minorunit.providers.kit.delivery import Delivery
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import (
    Account,
    Acknowledgement,
    Authentication,
    Currency,
    Options,
    Provider,
    Reading,
    SamplePayment,
)
from minorunit.providers.kit.times import local_time, utc_offset
from minorunit.providers.kit.writing import (
    json_callback,
    require_currency,
    wire_text,
    with_reference,
)

_NAIROBI = utc_offset(3)
_COMPACT_TIME = "%Y%m%d%H%M%S"
_CANCELED_BY_PAYER = "1032"


class MpesaOptions(Options):
    currency: Currency = "KES"
    """The account's currency, which callbacks do not name."""


class Mpesa(Provider):
    name = "mpesa"
    title = "M-Pesa"
    wire = MAJOR
    options = MpesaOptions
    acknowledgement = Acknowledgement(
        200, '{"ResultCode":0,"ResultDesc":"Success"}', "application/json"
    )
    # A request that timed out is echoed back, with our own URLs and their token.
    authentication = Authentication(
        url_token=True,
        secret_fields=("SecurityCredential", "ResultURL", "QueueTimeOutURL"),
        covers_amount=False,
    )
    sample_currency = "KES"

    def acknowledgement_for(self, route: Route) -> Acknowledgement:
        if route == "validation":
            return replace(self.acknowledgement, body='{"ResultCode":"0","ResultDesc":"Accepted"}')
        return self.acknowledgement

    def verify(self, delivery: Delivery) -> None:
        verify_url_token(delivery)

    def normalize(self, delivery: Delivery) -> Reading:
        body = delivery.json
        if delivery.callback.route == "validation":
            return Ignored("c2b.validation")
        if "Body" in body:
            return _stk(delivery, body.child("Body").child("stkCallback"))
        if "Result" in body:
            return _result(delivery, body.child("Result"))
        if "CommandID" in body or "SecurityCredential" in body:
            raise Refusal(
                Reason.UNSUPPORTED, "the request timed out at M-Pesa; its outcome is unknown"
            )
        return Movement(
            kind="payment",
            status="succeeded",
            movement_id=body.text("TransID"),
            event_type="c2b.confirmation",
            amount=_money(delivery, body, "TransAmount"),
            payment_id=body.text("TransID"),
            reference=delivery.reference(body, "BillRefNumber"),
            weak_reference=True,
            occurred_at=local_time(body.get("TransTime"), _COMPACT_TIME, _NAIROBI),
        )

    def sample(self, payment: SamplePayment, account: Account) -> Callback:
        require_currency(payment, account.options_as(MpesaOptions).currency)
        body = {
            "TransactionType": "Pay Bill",
            "TransID": f"SAMPLE{payment.number}",
            "TransTime": from_ms(payment.time_ms).astimezone(_NAIROBI).strftime(_COMPACT_TIME),
            "TransAmount": wire_text(payment, account),
        }
        return json_callback(
            with_reference(body, payment, account, "BillRefNumber"), payment, account
        )

    def sign(self, callback: Callback, account: Account) -> Callback:
        return with_url_token(callback, account)


def _money(delivery: Delivery, fields: Fields, name: str) -> Money:
    return delivery.money(fields, name, delivery.options(MpesaOptions).currency)


def _by_name(parent: Fields, name: str, key: str) -> Fields:
    values = {each.text(key): each.get("Value") for each in parent.children(name)}
    return Fields(values, f"{parent.path}{name}.")


def _stk(delivery: Delivery, stk: Fields) -> Movement:
    code = stk.text("ResultCode")
    # CheckoutRequestID can end in the payer's phone number, so it is never the published id.
    requests = stk.texts("CheckoutRequestID", "MerchantRequestID")
    if code != "0":
        return Movement(
            kind="payment",
            status="canceled" if code == _CANCELED_BY_PAYER else "failed",
            movement_id=stk.text("CheckoutRequestID"),
            event_type="stk.callback",
            amount=None,
            payment_id=stk.optional_text("MerchantRequestID"),
            related_ids=requests,
        )
    items = _by_name(stk.child("CallbackMetadata"), "Item", "Name")
    return Movement(
        kind="payment",
        status="succeeded",
        movement_id=items.text("MpesaReceiptNumber"),
        event_type="stk.callback",
        amount=_money(delivery, items, "Amount"),
        payment_id=items.text("MpesaReceiptNumber"),
        related_ids=requests,
        occurred_at=local_time(items.get("TransactionDate"), _COMPACT_TIME, _NAIROBI),
    )


def _result(delivery: Delivery, result: Fields) -> Movement:
    route = delivery.callback.route
    if route not in ("payout", "refund"):
        message = (
            "a Result does not say what it is the result of; it needs the payout or refund route"
        )
        raise Refusal(Reason.UNSUPPORTED, message)
    items = _by_name(result.optional_child("ResultParameters"), "ResultParameter", "Key")
    movement = Movement(
        kind="payout" if route == "payout" else "refund",
        status="succeeded" if result.text("ResultCode") == "0" else "failed",
        # A failure's TransactionID is a filler.
        movement_id=result.text("ConversationID"),
        event_type="b2c.result" if route == "payout" else "reversal.result",
        amount=None,
        related_ids=result.texts("ConversationID"),
    )
    if route == "payout":
        movement.reference = result.optional_text("OriginatorConversationID")
    if movement.status == "failed":
        movement.payment_id = items.optional_text("OriginalTransactionID")
    elif route == "payout":
        movement.amount = _money(delivery, items, "TransactionAmount")
        movement.payment_id = result.text("TransactionID")
        completed = items.get("TransactionCompletedDateTime")
        movement.occurred_at = local_time(completed, "%d.%m.%Y %H:%M:%S", _NAIROBI)
    else:
        movement.amount = _money(delivery, items, "Amount")
        movement.payment_id = items.text("OriginalTransactionID")
        movement.occurred_at = local_time(items.get("TransCompletedTime"), _COMPACT_TIME, _NAIROBI)
    return movement
