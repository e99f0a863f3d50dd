"""Each bad record names its cause, keeps its bytes, and lets the next one through."""

import base64
import codecs
import json
from dataclasses import dataclass, field

import pytest

from minorunit.pipeline import decision
from minorunit.pipeline.intake import add_expected_record
from minorunit.pipeline.stages import Batch
from minorunit.store.session import StoreSession
from tests.support import traffic
from tests.support.desk import NOW_MS, open_desk, paid

GOOD_BODY = json.dumps(traffic.payment_body("ord-1", 1000))


@dataclass
class Record:
    value: bytes | None
    headers: list = field(default_factory=list)
    key: bytes | None = None
    topic: str = "raw"
    partition: int = 0
    offset: int = 0
    timestamp: int = NOW_MS


def in_headers(body, name="account", value=traffic.ACCOUNT, **more):
    """The other form: the value is the body, signed when the record was written."""
    signature = traffic.signed(body, at=NOW_MS / 1000)["headers"]["Stripe-Signature"]
    headers = [(name, value.encode()), ("STRIPE-SIGNATURE", signature.encode())]
    return Record(body.encode(), headers, **more)


def enveloped(**changes):
    return Record(json.dumps(traffic.signed(GOOD_BODY) | changes).encode())


async def feed(desk, *records):
    return await desk.process(Batch([desk.pipeline.intake.raw_record(r, NOW_MS) for r in records]))


def kept_bytes(letter):
    callback = letter.callback
    return (
        base64.b64decode(callback.body_base64) if callback.body is None else callback.body.encode()
    )


@pytest.mark.parametrize(
    ("record", "reason", "words"),
    [
        (Record(None), "malformed", "is empty"),
        (Record(b""), "malformed", "is empty"),
        (Record(b"<html>"), "malformed", "not JSON"),
        (Record(b'{"a": "\xe9"}'), "malformed", "not UTF-8"),
        (Record(b"[1]"), "malformed", "not a JSON object"),
        (Record(b"[" * 100_000), "too_large", "64 deep"),
        (Record(GOOD_BODY.encode()), "unknown_account", "no account header"),
        (enveloped(body={"a": 1}), "malformed", "raw text"),
        (enveloped(body=None), "malformed", "body_base64"),
        (enveloped(body=None, body_base64="%%%"), "malformed", "not base64"),
        (enveloped(headers=[1]), "malformed", "headers"),
        (enveloped(route="sideways"), "malformed", "route"),
        (enveloped(received_at="2026-01-01T00:00:00"), "malformed", "received_at"),
        (enveloped(schema_version=2), "malformed", "schema_version"),
        (in_headers(GOOD_BODY, value="no\x00body"), "unknown_account", r"'no\x00body'"),
        (in_headers(GOOD_BODY, "provider", "stripe"), "unknown_account", "several accounts"),
        (in_headers(GOOD_BODY, timestamp=NOW_MS + 301_000), "invalid_signature", ""),
        (in_headers(""), "malformed", "is empty"),
        (in_headers("{}"), "malformed", "is missing"),
        (in_headers(GOOD_BODY.replace("1000", "true")), "invalid_amount", "true"),
        (in_headers(GOOD_BODY.replace("1000", "NaN")), "invalid_amount", "NaN"),
        (in_headers(GOOD_BODY.replace("1000", "-5")), "invalid_amount", "negative"),
        (in_headers(GOOD_BODY.replace("usd", "zzz")), "unknown_currency", "zzz"),
        (in_headers(GOOD_BODY.replace(": true", ": false")), "wrong_mode", "test event"),
        (in_headers(GOOD_BODY.replace('"ord-1"', r'"a\u0000"')), "malformed", "control character"),
        (in_headers('{"a":' * 65 + "1" + "}" * 65), "too_large", "64 deep"),
        (in_headers(json.dumps({"a": "x" * 900 * 1024})), "too_large", "the limit is 524288"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
async def test_a_bad_record_is_a_dead_letter(stored_desk, record, reason, words):
    desk = stored_desk
    await desk.expect(1000)
    assert await feed(desk, record, in_headers(GOOD_BODY, offset=1)) == [reason, "event:matched"]
    assert words in desk.letters[0].message
    assert kept_bytes(desk.letters[0]) == (record.value or b"")


@pytest.mark.parametrize(
    "record",
    [
        in_headers("\ufeff" + GOOD_BODY),
        in_headers(GOOD_BODY, "Account"),
        Record(codecs.BOM_UTF8 + enveloped().value),
        Record(enveloped().value.decode().encode("utf-16")),
        enveloped(body=None, body_base64=base64.b64encode(GOOD_BODY.encode()).decode()),
        enveloped(provider="Stripe", route="Payment", a_later_field=1),
        Record(json.dumps(traffic.signed(GOOD_BODY, at=1_000_000)).encode()),
    ],
    ids=["bom", "header case", "envelope bom", "utf-16", "base64", "letter case", "old backlog"],
)
async def test_a_harmless_difference_is_read_correctly(desk, record):
    await desk.expect(1000)
    assert await feed(desk, record) == ["event:matched"]


async def test_a_topic_may_be_mapped_to_an_account():
    async with open_desk(accounts={"other": {"topics": "from-stripe"}}) as desk:
        await desk.expect(1000)
        await feed(desk, in_headers(GOOD_BODY, "x-unrelated", topic="from-stripe"))
        assert desk.events[0].account == "other"


async def test_a_bug_in_a_provider_is_one_dead_letter_that_quotes_nothing(desk, monkeypatch):
    provider = type(desk.config.accounts.get(traffic.ACCOUNT).provider)
    monkeypatch.setattr(provider, "normalize", lambda *_: {}["card 4242"])
    assert await feed(desk, in_headers(GOOD_BODY)) == ["internal_error"]
    assert desk.letters[0].message == "the stripe provider raised KeyError"


async def test_a_bug_halfway_through_the_rules_leaves_no_trace_in_the_totals(desk, monkeypatch):
    real = decision.write_event

    def fails_for_p2(changes, told, *rest):
        return real(changes, told, *rest) if told.item.reading.movement_id != "p2" else 1 // 0

    monkeypatch.setattr(decision, "write_event", fails_for_p2)
    await desk.expect(1000, allow_partial=True)
    results = await desk.tell(paid(400, "p1"), paid(100, "p2"), paid(600, "p3"))
    assert results == ["event:partial", "internal_error", "event:matched"]


@pytest.mark.parametrize("character", ["x", "\x01", "\xff"])
async def test_a_dead_letter_always_fits_its_topic_and_the_store_keeps_all(desk, character):
    body = character.encode("latin-1") * 900 * 1024
    headers = [("account", b"y" * 50_000), ("x-long", b"z" * 50_000)]
    batch = Batch([desk.pipeline.intake.raw_record(Record(body, headers), NOW_MS)])
    read = await desk.pipeline.read(batch, desk.store)
    changes = await desk.store.transact(
        lambda connection: desk.pipeline.decide(read, StoreSession(connection), NOW_MS, 100_000)
    )
    (outgoing,) = changes.outgoing
    assert len(outgoing.value) < 100_000 and json.loads(outgoing.value)["truncated"]
    ((_, stored),) = await desk.store.letters_with_records([outgoing.id])
    assert len(stored) > len(body) and not json.loads(stored)["truncated"]


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (Record(b"not json"), "not JSON"),
        (Record(None), "tombstone needs the reference"),
        (Record(b'{"reference": "a", "amount": "1.005", "currency": "USD"}'), "2 decimals"),
        (Record(b'{"amount_minor": 1, "currency": "USD"}'), "reference is missing"),
    ],
)
async def test_an_invalid_expected_record_is_a_dead_letter(desk, record, words):
    batch = Batch()
    add_expected_record(batch, record, NOW_MS)
    assert await desk.process(batch) == ["invalid_expected"]
    assert words in desk.letters[0].message
