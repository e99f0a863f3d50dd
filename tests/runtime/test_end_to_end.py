import json
import signal
import time

from aiokafka import AIOKafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from minorunit import Event, Money
from minorunit.contracts.dead_letter import DeadLetter
from tests.support import traffic
from tests.support.waiting import eventually

TRACEPARENT = b"00-0af7651916cd43dd8448eb211c80319c-b7ad6b7169203331-01"


async def metric_values(worker):
    _, text = await worker.get("/metrics")
    return {
        (sample.name, *(value for _, value in sorted(sample.labels.items()))): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


async def test_signed_callbacks_come_out_as_events_and_dead_letters(site, store_url):
    site.configure(store={"url": store_url})
    await site.expect(*(traffic.expected(each, 4999) for each in ("ord-1", "ord-2", "ord-3")))
    good = traffic.payment("ord-1", 4999)
    headers = [(name, value.encode()) for name, value in good["headers"].items()]
    headers += [("account", traffic.ACCOUNT.encode()), ("traceparent", TRACEPARENT)]
    await site.produce(
        site.kafka.raw_topic,
        {"value": None, "key": b"null", "partition": 0},
        {"value": good["body"].encode(), "headers": headers, "partition": 0},
    )
    forged = traffic.payment("ord-3", 4999, secret="guessed")
    await site.send(
        good, traffic.payment("ord-2", 499900), forged, traffic.ignorable(), partition=0
    )
    worker = await site.start_worker()
    await site.settle()

    (record,) = await site.read(site.kafka.normalized_topic)
    event = Event.model_validate_json(record.value)
    assert (record.key, event.amount, event.check.result) == (
        b"ord-1",
        Money(4999, "USD"),
        "matched",
    )
    assert (event.verified, event.source.topic, event.source.offset) == (
        True,
        site.kafka.raw_topic,
        1,
    )
    assert dict(record.headers)["ce_id"] == event.id.encode()
    assert dict(record.headers)["traceparent"] == TRACEPARENT
    letters = [DeadLetter.model_validate(each) for each in await site.dead_letters()]
    assert sorted(e.reason for e in letters) == [
        "amount_mismatch",
        "invalid_signature",
        "malformed",
    ]

    metrics = await metric_values(worker)
    for outcome in ("event", "duplicate", "ignored"):
        assert metrics["minorunit_outcomes_total", outcome, "stripe", ""] == 1
    assert metrics["minorunit_open_dead_letters", "amount_mismatch"] == 1
    assert metrics["minorunit_lag_records", "0", site.kafka.raw_topic] == 0
    assert metrics[("minorunit_latency_seconds_count",)] == 1

    assert await worker.get("/healthz") == (200, "ok\n")
    assert await worker.stop() == 0
    assert [json.loads(line)["event"] for line in worker.output().splitlines()][-1] == "stopped"
    assert traffic.SECRET not in worker.output() and "payment_intent" not in worker.output()


async def test_a_waiting_callback_outlives_its_worker_and_goes_on_when_it_can(site, broker):
    worker = await site.start_worker()
    await site.send(traffic.refund("pi_ord-1", "re_1", 100), traffic.payment("ord-1", 4999))
    await site.settle(waiting=2)
    assert (await metric_values(worker))["minorunit_waiting_callbacks", "expected"] == 1
    # The emulator never drops a member that was killed.
    await worker.stop(signal.SIGKILL if broker.is_apache_kafka else signal.SIGTERM)

    await site.expect(traffic.expected("ord-1", 4999))
    await site.start_worker()
    await site.settle()
    events = await site.events()
    assert [(each["type"], each["sequence"]) for each in events] == [
        ("payment.succeeded", 1),
        ("refund.succeeded", 2),
    ]


async def test_a_wait_runs_out(site):
    await site.start_worker(matching={"wait_seconds": 0.2})
    await site.send(traffic.payment("ord-1", 4999))
    await site.settle()
    assert [each["reason"] for each in await site.dead_letters()] == ["unknown_reference"]


async def test_no_wait_runs_out_while_the_expected_topic_is_behind(site, apache_kafka):
    await site.start_worker(matching={"wait_seconds": 0})
    options = {"bootstrap_servers": site.kafka.bootstrap_servers, "transactional_id": "orders"}
    async with AIOKafkaProducer(**options) as shop, shop.transaction():
        record = json.dumps(traffic.expected("ord-1", 4999)).encode()
        await shop.send_and_wait(site.kafka.expected_topic, record)
        await site.send(traffic.payment("ord-1", 4999))
        async with site.open_store() as store:
            overdue = "SELECT 1 FROM waiting WHERE deadline_ms < $1"
            await eventually(lambda: store.query(overdue, int(time.time() - 1.5) * 1000), 15)
    await site.settle()
    assert (len(await site.events()), await site.dead_letters()) == (1, [])
