import pytest

from tests.providers.reading import identity, read, told

INVOICE = {"id": "i-1", "amount": 100, "paid_amount": 60, "currency": "IDR", "status": "PAID"}
V3 = {"payment_id": "py-1", "request_amount": 100, "currency": "PHP"}


@pytest.mark.parametrize(
    ("body", "result"),
    [
        (INVOICE, "payment.succeeded 60.00 IDR"),
        (INVOICE | {"currency": None}, "malformed"),
        (INVOICE | {"status": "COMPLETED"}, "unsupported"),
        ({"event": "payment.capture", "data": V3}, "payment.succeeded 100.00 PHP"),
        (
            {
                "event": "payment.capture",
                "data": V3 | {"captures": [{"capture_id": "c", "capture_amount": 40}]},
            },
            "payment.succeeded 40.00 PHP",
        ),
        ({"event": "v3_payout.succeeded", "data": V3}, "unsupported"),
    ],
)
def test_event(body, result):
    assert told("xendit", body) == result


def test_paid_and_settled_are_one_payment():
    assert identity(read("xendit", INVOICE)) == identity(
        read("xendit", INVOICE | {"status": "SETTLED"})
    )


def test_reversed_payout():
    assert read(
        "xendit", {"event": "payout.reversed", "data": {"id": "d", "amount": 1, "currency": "PHP"}}
    ).reverses
