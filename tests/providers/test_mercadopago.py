import hmac

import pytest

from tests.providers.reading import account_at, callback, identity, read, read_all, told

ACCOUNT = account_at("mercadopago", {"api_key": "key"}, secrets=("secret",))
PAYMENT = {
    "id": 7,
    "transaction_amount": 50.5,
    "currency_id": "BRL",
    "date_approved": "2026-01-01T00:00:00-04:00",
}


def notice(topic="payment", in_url="7", in_body="7", signed="7"):
    digest = hmac.new(b"secret", f"id:{signed};ts:1;".encode(), "sha256").hexdigest()
    body = {"type": topic, "data": {"id": in_body}}
    return callback(body, {"x-signature": f"ts=1,v1={digest}"}, url=f"/hook?data.id={in_url}")


def test_body_must_name_the_signed_id():
    assert told(ACCOUNT, notice(in_body="8"), PAYMENT) == "invalid_signature"


def test_lower_cased_id_is_accepted_only_on_request():
    mixed = notice("merchant_order", "ORD1", "ORD1", "ord1")
    lenient = account_at("mercadopago", {"accept_lowercased_id": True}, secrets=("secret",))
    assert (told(ACCOUNT, mixed), told(lenient, mixed)) == ("invalid_signature", "ignored")


@pytest.mark.parametrize(
    ("fields", "later"),
    [
        (
            {"status": "approved", "refunds": [{"id": 1, "amount": 10, "status": "approved"}]},
            "refund.succeeded 10.00 BRL",
        ),
        ({"status": "refunded"}, "unsupported"),
        ({"status": "in_mediation"}, "dispute.opened 50.50 BRL"),
        ({"status": "charged_back", "status_detail": "reimbursed"}, "dispute.won 50.50 BRL"),
        ({"status": "charged_back", "status_detail": "settled"}, "dispute.lost 50.50 BRL"),
    ],
)
def test_payment_comes_before_what_followed_it(fields, later):
    assert told(ACCOUNT, notice(), PAYMENT | fields) == f"payment.succeeded 50.50 BRL, {later}"


def test_chargeback_and_its_payment_tell_of_one_dispute():
    chargeback = {
        "id": "9",
        "payments": [7],
        "amount": 50.5,
        "currency": "BRL",
        "coverage_applied": False,
    }
    own = read(ACCOUNT, notice("chargebacks", "9", "9", "9"), chargeback)
    _, other = read_all(
        ACCOUNT, notice(), PAYMENT | {"status": "charged_back", "status_detail": "settled"}
    )
    assert identity(own) == identity(other)
