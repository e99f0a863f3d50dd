"""`topics create` and `config check --connect`."""

import asyncio
from contextlib import closing, suppress
from functools import partial

import pytest
from aiokafka.admin import NewTopic

from minorunit.cli import topics as command
from minorunit.cli.connections import check_connections
from minorunit.errors import Failed
from minorunit.kafka import producer, topics
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError, connecting
from minorunit.kafka.topic_checks import faults
from minorunit.sandbox.node import KafkaNode
from minorunit.store import schema
from tests.support.installation import Installation
from tests.support.services import free_port, kafka_install
from tests.support.waiting import eventually


def check(site):
    return asyncio.to_thread(check_connections, site.settings)


async def test_the_check_aborts_a_real_transaction_and_leaves_a_worker_able_to_start(site, capsys):
    for _ in range(2):
        await check(site)
    printed = capsys.readouterr()
    assert ("ok      a transaction" in printed.out, printed.err) == (True, "")
    async with Cluster(site.kafka) as cluster:
        partitions = await cluster.partitions(site.kafka.topics)

        async def has_two_markers():
            ends = await cluster.end_offsets(partitions)
            return {e.topic: end for e, end in ends.items() if end} == {site.kafka.retry_topic: 2}

        await eventually(has_two_markers)
        assert await cluster.committed(partitions) == {}


async def test_the_check_leaves_an_older_store_as_it_is(site, monkeypatch, capsys):
    with monkeypatch.context() as older:
        older.setattr(schema, "MIGRATIONS", schema.MIGRATIONS[:1])
        older.setattr(schema, "_CONVERSIONS", {})
        await check(site)
    for _ in range(2):
        await check(site)
        assert "the store has version 1" in capsys.readouterr().err


@pytest.mark.server
async def test_a_broker_too_small_for_its_transaction_log_is_told_so(tmp_path, monkeypatch):
    async def has_topics():
        with suppress(BrokerError):
            return await topics.create_topics(site.settings, 1)

    monkeypatch.setattr(producer, "connecting", partial(connecting, seconds=3))
    as_it_comes = {"transaction.state.log.replication.factor": 3}
    with closing(KafkaNode(kafka_install(), as_it_comes, heap_megabytes=512)) as node:
        node.launch()
        site = Installation(tmp_path, node.bootstrap_servers)
        await eventually(has_topics, 120)
        with pytest.raises(Failed, match=r"transaction.state.log.replication.factor .* at most 1"):
            await check(site)


async def test_a_forbidden_setting_is_left_out_and_the_check_tells_what_holds(
    tmp_path, apache_kafka, monkeypatch, capsys
):
    site = Installation(tmp_path, apache_kafka.bootstrap_servers)
    async with topics._admin(site.kafka, "create a topic") as admin:
        compacted = {"cleanup.policy": "compact"}
        await admin.create_topics([NewTopic(site.kafka.expected_topic, 1, 1, None, compacted)])
    with pytest.raises(BrokerError, match="replication factor of 2"):
        await topics.create_topics(site.settings, 1, replicas=2)
    # Apache Kafka forbids none of ours, so it is given a value that it refuses.
    usual = topics._configs
    monkeypatch.setattr(topics, "_configs", lambda *given: usual(*given) | {"retention.ms": "-7"})
    await asyncio.to_thread(command.create, site.path, 1)
    printed = capsys.readouterr()
    assert printed.out.count("created, 1 partitions, kept as long as the host chooses") == 4
    assert printed.err.count("forbids retention.ms=-7") == printed.err.count("\n") == 4

    await site.create_topics()
    await check(site)
    warnings = capsys.readouterr().err
    assert f"{site.kafka.normalized_topic} keeps records for 7 of the 400 days" in warnings
    assert f"{site.kafka.expected_topic} is compacted" in warnings
    assert "max.message.bytes" not in warnings


def test_each_setting_that_can_lose_a_record_is_named():
    plan = topics.TopicPlan("t", 30, holds_callbacks=True)
    right = topics._configs(plan, 3)
    assert [*faults(plan, right, 3, 2000), *faults(plan, {}, 3, 2000)] == []
    for name, value in (
        ("cleanup.policy", "compact,delete"),
        ("retention.ms", "86400000"),
        ("retention.bytes", "1000000"),
        ("max.message.bytes", "1999"),
        ("unclean.leader.election.enable", "true"),
        ("min.insync.replicas", "1"),
        ("min.insync.replicas", "4"),
    ):
        (fault,) = faults(plan, right | {name: value}, 3, 2000)
        assert name in fault


async def test_the_check_tries_the_source_and_reports_every_failure(site, postgres_url, capsys):
    query = "SELECT $1::text[] AS reference, 1 AS amount, 'USD' AS currency, true AS alow_partial"
    sql = {"url": postgres_url, "query": f"{query} WHERE false", "unit": "minor"}
    site.configure(expected={"sql": sql})
    await check(site)
    assert "the column alow_partial, which is not used" in capsys.readouterr().err

    site.configure(
        expected={"sql": {"query": query.replace("1 AS", "totl AS")}},
        store={"url": f"postgresql://u:p@127.0.0.1:{free_port()}/db"},
    )
    with pytest.raises(Failed, match=r'the store at .*refused.*column "totl" does not exist'):
        await check(site)

    del site.values["expected"]
    http = {"url": f"http://127.0.0.1:{free_port()}/{{reference}}", "unit": "minor"}
    site.configure(expected={"http": http})
    with pytest.raises(Failed, match="the orders service cannot be reached"):
        await check(site)
