"""TLS, SCRAM and OAuth from end to end, and one clear line for each way of failing to connect."""

import asyncio
import ssl

import pytest
import structlog

from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError
from minorunit.kafka.link import Link
from minorunit.kafka.producer import Message, transactional_producer
from minorunit.kafka.scan import scan
from minorunit.kafka.trial import try_transaction
from minorunit.subscriber import SubscriberError
from tests.subscribers.topic import Topic, old_event, take
from tests.support import traffic
from tests.support.installation import Installation, installation, worker_in_this_process
from tests.support.secure_broker import secure_broker
from tests.support.services import free_port
from tests.support.token_server import CLIENT_ID, CLIENT_SECRET, SCOPE, token_server
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def secure(own_servers):
    with secure_broker(authorizer=True) as started:
        started.allow(
            *("--operation", "All", "--resource-pattern-type", "prefixed"),
            *("--topic", "t", "--group", "t", "--transactional-id", "t"),
        )
        yield started


def login(secure, **changes):
    settings = {
        "security_protocol": "SASL_SSL",
        "sasl_mechanism": secure.mechanism,
        "sasl_username": secure.username,
        "sasl_password": secure.password,
        "tls_ca_file": str(secure.ca_file),
    }
    return {key: value for key, value in (settings | changes).items() if value}


async def failure(site):
    run = await site.cli("run")
    assert (run.returncode, run.stdout) == (1, "")
    (line,) = run.stderr.splitlines()
    return line


async def test_a_callback_goes_through_over_tls_and_scram(tmp_path, secure):
    async with installation(tmp_path, secure.bootstrap_servers, kafka=login(secure)) as site:
        worker = await site.start_worker()
        await site.send(traffic.payment("ord-1", 4999))
        await site.settle(waiting=1)
        await site.expect(traffic.expected("ord-1", 4999))
        (event,) = await eventually(site.events)
        assert event["amount"]["minor"] == 4999
        assert await worker.stop() == 0
        assert secure.password not in worker.output()


def oauth_login(secure, server, **changes):
    client = {"sasl_username": CLIENT_ID, "sasl_password": CLIENT_SECRET, "oauth_scope": SCOPE}
    return login(
        secure, sasl_mechanism="OAUTHBEARER", oauth_token_url=server.url, **client | changes
    )


async def test_a_subscriber_reads_over_tls_and_scram_and_is_told_of_a_refusal(tmp_path, secure):
    async with installation(tmp_path, secure.bootstrap_servers, kafka=login(secure)) as site:
        topic = Topic(site)
        # A dispute of 0.1.0 makes it connect a second time, for the payment.
        await topic.publish(old_event("paid"), old_event("lost", "dispute.lost"))
        security = {
            "security_protocol": "SASL_SSL",
            "ssl_context": ssl.create_default_context(cafile=secure.ca_file),
            "sasl_mechanism": secure.mechanism,
            "sasl_plain_username": secure.username,
            "sasl_plain_password": secure.password,
        }
        async with topic.subscribe(**security) as events:
            assert [each.net_change_minor for each in await take(events, 2)] == [5000, -5000]
        with pytest.raises(SubscriberError, match="GroupAuthorizationFailed"):
            async with asyncio.timeout(30), topic.subscribe(**security, group_id="not-granted"):
                pass


async def test_a_worker_outlives_its_tokens_on_the_same_connections(tmp_path, secure, monkeypatch):
    sign_ins, signed_in = [], Link._signed_in

    def counted(link, answer):
        sign_ins.append(link)
        return signed_in(link, answer)

    monkeypatch.setattr(Link, "_signed_in", counted)
    async with token_server(lifetime_seconds=6) as server:
        kafka = oauth_login(secure, server)
        async with installation(tmp_path, secure.bootstrap_servers, 1, kafka=kafka) as site:
            with structlog.testing.capture_logs() as logs:
                async with worker_in_this_process(site):
                    await eventually(lambda: any(e["event"] == "assigned" for e in logs))
                    # The third token from now comes after the present one has expired.
                    count = len(server.tokens)
                    await eventually(lambda: len(server.tokens) >= count + 3)
                    await site.expect(traffic.expected("ord-1", 4999))
                    await site.send(traffic.payment("ord-1", 4999))
                    await eventually(site.events)
    assert [each for each in logs if each["log_level"] in ("warning", "error")] == []
    assert len({each for each in sign_ins if sign_ins.count(each) > 1}) >= 6


async def test_a_refused_client_and_a_refused_token_are_told_apart(tmp_path, secure):
    async with token_server() as server:
        for changes, cause in (
            ({"sasl_password": "mistyped"}, r"oauth_token_url answered 401 \(invalid_client\)"),
            ({"oauth_scope": "another"}, "refused our token: .*insufficient_scope"),
        ):
            kafka = oauth_login(secure, server, **changes)
            site = Installation(tmp_path, secure.bootstrap_servers, kafka=kafka)
            with pytest.raises(BrokerError, match=cause):
                await Cluster(site.kafka).partitions(["t"])


async def test_the_trial_transaction_names_the_right_that_is_lacking(tmp_path, secure):
    async with installation(tmp_path, secure.bootstrap_servers, kafka=login(secure)) as site:
        await try_transaction(site.settings)
        site.configure(kafka={"normalized_topic": "events", "expected_topic": "orders"})
        with pytest.raises(BrokerError, match=r"not authorized to Write events or to Read orders$"):
            await try_transaction(site.settings)
        site.configure(kafka={"group_id": "others"})
        with pytest.raises(BrokerError, match=r"to Write the transactional id others\.check"):
            await try_transaction(site.settings)


async def test_records_sent_before_an_authorization_error_join_no_later_commit(tmp_path, secure):
    """aiokafka's abort would send nothing here, so the next producer has to end the transaction."""
    async with installation(tmp_path, secure.bootstrap_servers, kafka=login(secure)) as site:
        kafka, topic = site.kafka, site.kafka.normalized_topic
        async with transactional_producer(kafka, "a") as producer:
            with pytest.raises(BrokerError, match="TopicAuthorizationFailed"):
                await producer.publish({e: [Message(b"k", b"1")] for e in (topic, "forbidden")})
        async with transactional_producer(kafka, "a") as producer:
            await producer.publish({topic: [Message(b"k", b"2")]})
        assert [each.value async for some in scan(kafka, topic) for each in some] == [b"2"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"sasl_password": "mistyped-password"}, "invalid credentials"),
        ({"tls_ca_file": None}, "certificate verify failed"),
        ({"sasl_mechanism": "PLAIN"}, "does not offer kafka.sasl_mechanism PLAIN"),
        ({"security_protocol": "SASL_PLAINTEXT", "tls_ca_file": None}, "security_protocol"),
        ({"raw_topic": "forbidden"}, "forbidden: TopicAuthorizationFailed"),
    ],
)
async def test_a_refusal_names_its_cause(tmp_path, secure, changes, cause):
    site = Installation(tmp_path, secure.bootstrap_servers, kafka=login(secure, **changes))
    line = await failure(site)
    assert cause in line
    assert site.kafka.sasl_password.get_secret_value() not in line


async def test_an_unreachable_broker_is_named(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    line = await failure(Installation(tmp_path, address))
    assert f"cannot reach Kafka at {address}" in line and "refused" in line.lower()


async def test_missing_topics_are_named(tmp_path, broker):
    site = Installation(tmp_path, broker.bootstrap_servers)
    line = await failure(site)
    assert all(topic in line for topic in site.kafka.topics) and "topics create" in line
