import hashlib

from tests.providers.reading import account_at, read, summary, told

IPN = "data[status]=completed&data[invoice][token]=t&data[invoice][total_amount]=5000"


def test_hash_is_of_the_master_key_and_the_key_itself_is_no_hash():
    account = account_at("paydunya", secrets=("master",))
    hashed = hashlib.sha512(b"master").hexdigest()
    assert told(account, f"{IPN}&data[hash]={hashed}") == "payment.succeeded 5000 XOF"
    assert told(account, f"{IPN}&data[hash]=master") == "invalid_signature"


def test_mode_and_currency_come_from_the_account():
    account = account_at("paydunya", {"currency": "xaf"}, mode="live")
    assert told(account, f"{IPN}&data[mode]=live") == "payment.succeeded 5000 XAF"
    assert told(account, f"{IPN}&data[mode]=test") == "wrong_mode"


def test_payout():
    payout = read("paydunya", "status=success&token=t&amount=5000.00&disburse_id=p-1")
    assert (summary(payout), payout.reference) == ("payout.succeeded 5000 XOF", "p-1")
