from dataclasses import replace

from tests.providers.reading import account_at, identity, read, read_all, summary, told

ACCOUNT = account_at("mollie", {"api_key": "key"}, secrets=())


def euros(value):
    return {"currency": "EUR", "value": value}


PAID = {"id": "tr_1", "status": "paid", "amount": euros("40.00"), "metadata": {"order_id": "o-1"}}


def event(name, **entity):
    return {
        "resource": "event",
        "id": "e1",
        "type": name,
        "entityId": "tr_1",
        "_embedded": {"entity": entity},
    }


def test_classic_body_is_trusted_only_for_its_id():
    claim = "id=tr_1&status=paid&amount[value]=99.00&amount[currency]=EUR"
    assert told(ACCOUNT, claim, PAID | {"status": "open"}) == "payment.pending 40.00 EUR"
    assert told(replace(ACCOUNT, verify=False), claim) == "lookup_failed"
    assert told(ACCOUNT, event("payment.paid", **PAID), PAID) == "invalid_signature"


def test_id_of_another_shape_is_never_looked_up():
    asked = []
    assert told(ACCOUNT, "id=tr_1/../../customers", PAID, asked=asked) == "unsupported"
    assert asked == []


def test_refunds_and_chargebacks_follow_their_payment():
    embedded = {
        "refunds": [
            {"id": f"re_{step}", "status": step, "amount": euros("5.00")}
            for step in ("refunded", "queued")
        ],
        "chargebacks": [
            {"id": "chb_1", "amount": euros("9.00"), "reversedAt": "2026-01-01T00:00:00Z"}
        ],
    }
    readings = read_all(
        ACCOUNT, "id=tr_1", PAID | {"_embedded": embedded, "amountRefunded": euros("10.00")}
    )

    assert list(map(summary, readings)) == [
        "payment.succeeded 40.00 EUR",
        "refund.succeeded 5.00 EUR",
        "refund.pending 5.00 EUR",
        "dispute.won 9.00 EUR",
    ]
    assert {(each.payment_id, each.reference) for each in readings} == {("tr_1", "o-1")}


def test_refund_missing_from_the_list_is_not_lost():
    reply = PAID | {"amountRefunded": euros("10.00")}
    assert told(ACCOUNT, "id=tr_1", reply) == "payment.succeeded 40.00 EUR, unsupported"


def test_capture_link_and_simple_event_are_the_same_payment():
    account = replace(ACCOUNT, verify=False)
    capture = event("capture.succeeded", id="cpt_1", paymentId="tr_1", amount=euros("40.00"))
    link = event("payment-link.paid", id="pl_1", amount=euros("40.00"))
    readings = [
        read(account, capture),
        read(account, capture, PAID),
        read(account, link, {"_embedded": {"payments": [PAID, PAID | {"status": "expired"}]}}),
        read(account, event("payment.paid"), PAID),
    ]
    assert set(map(identity, readings)) == {("payment", "succeeded", "tr_1")}


def test_payments_of_a_reusable_link_stay_apart():
    link = event("payment-link.paid", id="pl_1", amount=euros("40.00"), reusable=True)
    assert identity(read("mollie", link)) != identity(read("mollie", link | {"id": "e2"}))


def test_partly_captured_payment():
    assert (
        told("mollie", event("payment.paid", **PAID, amountCaptured=euros("30.00")))
        == "payment.succeeded 30.00 EUR"
    )
