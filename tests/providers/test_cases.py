"""Every reference payload gives its expected result, and every vector its verdict."""

import re
from dataclasses import replace

import pytest

from minorunit.contracts.movement import Ignored
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.providers.kit.lookup import LookupNeeded, Reply
from minorunit.providers.kit.masking import masked
from minorunit.providers.kit.provider import Delivery
from tests.providers.reading import NOW_MS, account_at, identity, read, read_all, summary
from tests.support import cases

SIGNED_AT_MS = {"stripe": 1533204620_000, "paypal": 1490904245_000, "wave": 1667920421_000}


def signed_at_ms(row):
    clock = re.search("Set the clock to ([0-9]+)", row.get("note", ""))
    return int(clock[1]) * 1000 if clock else SIGNED_AT_MS.get(row["provider"], NOW_MS)


def outcome(reading):
    if isinstance(reading, Refusal):
        assert reading.reason is not Reason.INTERNAL_ERROR
        return {"outcome": "dead_letter"}
    # With no record to compare it with, the rules ignore a payment of nothing.
    if isinstance(reading, Ignored) or (reading.amount and not reading.amount.minor):
        return {"outcome": "ignored"}
    return {
        "outcome": "event",
        "kind": reading.kind,
        "status": reading.status,
        "amount_minor": reading.amount and reading.amount.minor,
        "currency": reading.amount and reading.amount.currency,
        "reference": reading.reference,
    }


def told(*arguments):
    """A batch's row speaks of the item that is not ignored, if there is one."""
    readings = read_all(*arguments)
    return [each for each in readings if not isinstance(each, Ignored)] or readings[-1:]


@pytest.mark.parametrize(
    "row", cases.parameters("public.jsonl", "public-next.jsonl", "reports.jsonl")
)
def test_payload(row):
    reply = row.get("lookup_reply")
    settings = {"secrets": (row["secret"],)} if "secret" in row else {}
    account = account_at(row["provider"], reply and {"api_key": "key"}, **settings)
    callback = cases.callback_of(row)

    *earlier, last = told(account, callback, reply)

    assert outcome(last) == row["expect"]
    assert [identity(each)[:2] for each in earlier] in ([], [("payment", "succeeded")])
    for stored in (masked(callback, account), masked(callback, None)):
        assert outcome(told(account, stored, reply)[-1]) == row["expect"]
    if reply:
        assert summary(*told(account, callback)) == "lookup_failed"
    if "also_delivered" in row:
        assert identity(read(account, row["also_delivered"])) == identity(last)
    if "url_seen_by_app" in row:
        proxied = replace(callback, url=row["url_seen_by_app"])
        assert summary(read(account, proxied)) == "invalid_signature"
        assert read(replace(account, url=row["url"]), proxied) == last


def verifies(row, callback):
    account = account_at(row["provider"], secrets=("00" * 8, row["secret"]))
    delivery = Delivery(callback, account, {})
    try:
        is_whole = account.provider.signs_whole_batch
        for item in [delivery] if is_whole else account.provider.split(delivery):
            try:
                account.provider.verify(item)
            except LookupNeeded as need:
                item.replies[need.request] = Reply(200, row["cert_pem"].encode())
                account.provider.verify(item)
    except Refusal as refusal:
        assert refusal.reason is Reason.INVALID_SIGNATURE
        return False
    return True


@pytest.mark.parametrize("row", cases.parameters("signatures.jsonl", "signatures-next.jsonl"))
def test_signature_vector(row):
    callback = cases.callback_of(row, signed_at_ms(row))

    assert verifies(row, callback) is row["valid"]
    assert verifies(row, masked(callback, None)) is row["valid"]
