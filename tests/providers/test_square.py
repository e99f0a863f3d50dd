import pytest

from tests.providers.reading import read, told


def event(name, **fields):
    subject = {"id": "1", "amount_money": {"amount": 1000, "currency": "USD"}, **fields}
    return {"type": name, "data": {"object": {name.partition(".")[0]: subject}}}


def test_tip_and_fees_are_beside_the_price():
    fees = [{"amount_money": {"amount": each, "currency": "USD"}} for each in (59, -9)]
    tip = {"amount": 200, "currency": "USD"}
    payment = read(
        "square", event("payment.updated", status="COMPLETED", tip_money=tip, processing_fee=fees)
    )
    assert (payment.amount.minor, payment.tip.minor, payment.fee.minor) == (1000, 200, 50)


@pytest.mark.parametrize(
    ("body", "result"),
    [
        (event("dispute.created", state="INQUIRY_PROCESSING"), "ignored"),
        (event("dispute.state.changed", state="ACCEPTED"), "dispute.lost 10.00 USD"),
        (event("refund.updated", status="REJECTED"), "refund.failed 10.00 USD"),
        (event("payment.updated", status="NEW_WORD"), "unsupported"),
        (
            event("payout.paid", status="PAID", amount_money={"amount": -5, "currency": "USD"}),
            "invalid_amount",
        ),
    ],
)
def test_event(body, result):
    assert told("square", body) == result
