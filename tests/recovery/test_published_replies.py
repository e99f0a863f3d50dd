"""Providers' own replies, to the calls that recovery makes."""

import pytest

from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.contracts.callback import Callback
from minorunit.contracts.reasons import Refusal
from minorunit.ops.recovery.fetching import _as_json
from minorunit.providers.kit.asking import Access, Api, CannotAsk
from minorunit.providers.kit.lookup import Reply
from minorunit.providers.kit.provider import Delivery
from minorunit.providers.kit.reading import read_recovered
from minorunit.providers.kit.recovery import Unpaid
from tests.support import cases
from tests.support.status_apis import STAND_INS

_UUID = "00000000-0000-4000-8000-000000000001"
# For each row, a part of the path that gets it, and an order unless it is a list by time.
_ASKED = {
    "stripe-r01": ("/events", None),
    "stripe-r02": ("/payment_intents/pi_", Unpaid("a", ("pi_3RTkpYQ8iJWBZFaM1LBHNo0J",))),
    "paystack-r01": ("/verify/", Unpaid("re4lyvq3s3")),
    "paystack-r02": ("/transaction?", None),
    "paystack-r04": ("/verify/", Unpaid("a")),
    "paystack-r05": ("/verify/", Unpaid("a")),
    "flutterwave-r01": ("/verify_by", Unpaid("txref-DI0NzMx13")),
    "flutterwave-r02": ("page=1", None),
    "flutterwave-r03": ("/verify_by", Unpaid("a")),
    "cinetpay-r01": ("/check", Unpaid("asked")),
    "cinetpay-r02": ("/check", Unpaid("asked")),
    "paypal-r01": ("/webhooks-events", None),
    "paypal-r02": ("/webhooks-events", None),
    "mtn_momo-r01": ("/requesttopay/", Unpaid("ORDER-456", (_UUID,))),
    "mtn_momo-r02": ("/requesttopay/", Unpaid("probe-1", (_UUID,))),
    "mtn_momo-r03": ("/requesttopay/", Unpaid(_UUID)),
    "wave-r01": ("/sessions/cos-", Unpaid("a", ("cos-1b01sghpg100j",))),
    "wave-r03": ("/search", Unpaid("a")),
    "pawapay-r01": ("/v2/deposits/", Unpaid("8917c345-4791-4285-a416-62f24b6982db")),
    "pawapay-r02": ("/v2/deposits/", Unpaid("8917c345-4791-4285-a416-62f24b6982db")),
    "pawapay-r03": ("/v2/deposits/", Unpaid(_UUID)),
    "pawapay-r04": ("test/deposits/", Unpaid("d334c312-6c18-4d7e-a0f1-097d398543d3")),
    "razorpay-r01": ("/payments/pay_", Unpaid("a", ("pay_MT48CvBhIC98MQ",))),
    "razorpay-r02": ("/payments/pay_", Unpaid("a", ("pay_1",))),
    "razorpay-r03": ("/orders?", Unpaid("Receipt No. 1")),
    "midtrans-r01": ("/status", Unpaid("Postman-1578568851")),
    "midtrans-r02": ("/status", Unpaid("a")),
    "mollie-r01": ("/payments/", Unpaid("a", ("tr_5B8cwPMGnU6qLbRvo7qEZo",))),
    "mollie-r02": ("/payments/", Unpaid("a", ("tr_oWpmDXm6sT",))),
    "mollie-r03": ("/payments/", Unpaid("a", ("tr_1",))),
}
_EMPTY = Reply(200, b'{"data": [], "items": [], "result": []}')
_FIELDS = ("kind", "status", "amount_minor", "currency", "reference", "provider_payment_id")


async def _read(row, path, order):
    name = row["provider"]
    settings = {"provider": name, "verify": False, "mode": "any", "api_key": "key"}
    settings |= STAND_INS[name].settings | ({"api_version": "v1"} if "(v1)" in row["call"] else {})
    account = Config.from_values({"accounts": {"shop": settings}}).accounts.get("shop")
    replies = [Reply(row["http_status"] or 200, row["body"].encode())]

    async def sign_in(_):
        return Access("https://api.test")

    async def send(request):
        return replies.pop() if replies and path in request.url else _EMPTY

    async def is_known(_):
        return True

    api, recovery = Api(account, sign_in, send, is_known, now_ms), account.provider.recovery
    fetched = recovery.by_order(api, order) if order else recovery.by_time(api, 0, now_ms())
    bodies = [_as_json(each) async for each in fetched]
    assert not replies
    deliveries = [Delivery(Callback(body, 0), account) for body in bodies]
    return [read.reading for each in deliveries for read in read_recovered(each)]


@pytest.mark.shared
@pytest.mark.parametrize("row_id", _ASKED)
async def test_it_is_read_rightly(row_id):
    [row] = (each for each in cases.shared_rows("replies.jsonl") if each["id"] == row_id)
    if row["expect"]["outcome"] == "error":
        with pytest.raises((CannotAsk, Refusal), match=r"key|older than it keeps"):
            await _read(row, *_ASKED[row_id])
        return
    expected = [row["expect"], *row.get("expect_more", ())]
    if row["provider"] == "cinetpay":
        expected[0] |= {"reference": "asked", "provider_payment_id": "asked"}
    assert [
        (e.kind, e.status, e.amount.minor, e.amount.currency, e.reference, e.payment_id)
        for e in await _read(row, *_ASKED[row_id])
    ] == [tuple(map(each.get, _FIELDS)) for each in expected if each["outcome"] == "movement"]


async def test_an_amount_keeps_its_digits():
    body = '{"status": "FOUND", "data": {"depositId": "a", "status": "COMPLETED", '
    body += '"amount": 90071992547409.91, "currency": "ZMW"}}'
    row = {"provider": "pawapay", "call": "", "http_status": 200, "body": body}
    (paid,) = await _read(row, "/deposits/", Unpaid("a"))
    assert paid.amount.minor == 9007199254740991
