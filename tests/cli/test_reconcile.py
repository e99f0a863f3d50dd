import csv
import json
import time

import pytest
from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, RecordsToDelete

from tests.support import traffic
from tests.support.installation import installation

FORMULA = "=HYPERLINK(1)"
NOON = (time.time() // 86_400 - 3) * 86_400 + 43_200
DAY = time.strftime("%Y-%m-%d", time.gmtime(NOON))


@pytest.fixture
async def site(tmp_path, broker, store_url):
    """One day with every outcome, and a payment on the day before."""
    async with installation(tmp_path, broker.bootstrap_servers, store={"url": store_url}) as site:
        await site.expect(
            *(traffic.expected(each, 1000) for each in ("paid", "short", "earlier", FORMULA)),
            traffic.expected("parts", 900, "JPY", allow_partial=True),
        )
        dispute = {"id": "dp_1", "amount": 70, "currency": "usd", "payment_intent": "pi_paid"}
        await site.send(
            traffic.payment("earlier", 1000, at=NOON - 43_201),
            *[traffic.payment("paid", 1000, at=NOON)] * 2,
            *[traffic.payment("short", 400, at=NOON)] * 2,
            traffic.payment("parts", 300, "jpy", at=NOON),
            traffic.payment("unheard-of", 5, at=NOON),
            traffic.refund("pi_paid", "re_1", 250, at=NOON),
            traffic.refund("pi_paid", "re_2", 100, at=NOON),
            traffic.refund("pi_paid", "re_2", 100, status="failed", at=NOON),
            traffic.signed(traffic.stripe_event("charge.dispute.created", dispute), at=NOON),
            traffic.ignorable(at=NOON),
            partition=0,
        )
        await site.start_worker()
        await site.settle(waiting=1)
        yield site


async def reconciled(site):
    done = await site.cli("reconcile", "--date", DAY, "--json")
    return done.returncode, json.loads(done.stdout)


async def test_a_day_adds_up_until_the_topic_is_tampered_with(site):
    status, report = await reconciled(site)
    assert (status, report["agrees"], report["events_on_topic"]) == (0, True, 6)
    assert report["callbacks"] == {
        "received": 11, "event": 6, "duplicate": 1, "ignored": 1, "waiting": 1, "dead_letter": 2,
    }  # fmt: skip
    yen, dollars = report["sums"]
    assert (yen["currency"], yen["captured_minor"]) == ("JPY", 300)
    assert [dollars[f"{e}_minor"] for e in ("captured", "refunded", "disputed", "held")] == [
        1000,
        250,
        70,
        400,
    ]
    unpaid = {each["reference"]: each["paid_minor"] for each in report["unpaid"]}
    assert unpaid == {"short": 0, "parts": 300, FORMULA: 0}

    assert "The count of callbacks adds up" in (await site.cli("reconcile", "--date", DAY)).stdout
    printed = (await site.cli("reconcile", "--date", DAY, "--format", "csv")).stdout
    rows = list(csv.DictReader(printed.splitlines()))
    assert f"'{FORMULA}" in {row["reference"] for row in rows}
    assert ("captured", "USD", "10.00") in {(r["name"], r["currency"], r["amount"]) for r in rows}

    # In Auckland the earlier payment came on this day, and noon in UTC is the next.
    zoned = ("--timezone", "pacific/auckland", "--account", traffic.ACCOUNT)
    report = json.loads((await site.cli("reconcile", "--date", DAY, *zoned, "--json")).stdout)
    assert (report["agrees"], report["callbacks"]["received"]) == (True, 1)
    assert {each["age_days"] for each in report["unpaid"]} == {0}
    printed = (await site.cli("reconcile", "--from", DAY, *zoned, "--movements")).stdout
    rows = list(csv.DictReader(printed.splitlines()))
    dollars = [row for row in rows if row["currency"] == "USD"]
    assert (len(rows), sum(int(row["net_change_minor"]) for row in dollars)) == (7, 1750)
    assert (rows[0]["date"], rows[0]["reference"], rows[0]["amount"]) == (DAY, "earlier", "10.00")

    topic = site.kafka.normalized_topic
    real = next(each for each in await site.read(topic) if each.key == b"parts")
    invented = json.dumps(json.loads(real.value) | {"id": "invented"}).encode()
    await site.produce(topic, {"value": real.value}, {"value": invented})
    status, report = await reconciled(site)
    assert (status, {each["problem"] for each in report["differences"]}) == (
        1,
        {"on the topic 2 times", "on the topic, not in the store"},
    )


@pytest.mark.usefixtures("apache_kafka")
@pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)
async def test_an_event_that_was_removed_or_replaced_is_found(site):
    topic = site.kafka.normalized_topic
    records = await site.read(topic)
    gone = next(each for each in records if each.key == b"parts")
    admin = AIOKafkaAdminClient(bootstrap_servers=site.kafka.bootstrap_servers)
    await admin.start()
    await admin.delete_records(
        {TopicPartition(topic, gone.partition): RecordsToDelete(gone.offset + 1)}
    )
    await admin.close()

    async def problem():
        status, report = await reconciled(site)
        assert status == 1
        return {e["reference"]: e["problem"] for e in report["differences"]}["parts"]

    assert await problem() == "in the store, not on the topic"
    await site.produce(topic, {"value": gone.value.replace(b":300", b":900")})
    assert await problem() == "differs between the store and the topic"
