import pytest

from tests.providers.reading import callback, read, told

BODY = {"externalId": "e-1", "amount": "100", "currency": "UGX", "status": "SUCCESSFUL"}


@pytest.mark.parametrize(
    ("party", "route", "result"),
    [
        ("payer", "payment", "payment.succeeded 100 UGX"),
        ("payee", "payment", "payout.succeeded 100 UGX"),
        ("payee", "refund", "refund.succeeded 100 UGX"),
        ("payer", "payout", "malformed"),
        ("nobody", "payment", "malformed"),
    ],
)
def test_route_and_party_give_the_kind(party, route, result):
    assert told("mtn_momo", callback(BODY | {party: {}}, route=route, method="PUT")) == result


def test_two_payments_for_one_order_stay_apart():
    bodies = [BODY | {"payer": {}, "financialTransactionId": each} for each in (1, 2)]
    assert [read("mtn_momo", each).movement_id for each in bodies] == ["1", "2"]
