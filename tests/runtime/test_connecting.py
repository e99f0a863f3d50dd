"""TLS and SASL/SCRAM from end to end, and one clear line for each way of failing to connect."""

import pytest

from minorunit.kafka.connection import BrokerError
from minorunit.kafka.producer import Message, transactional_producer
from minorunit.kafka.scan import scan
from tests.support import traffic
from tests.support.installation import Installation, installation
from tests.support.secure_broker import secure_broker
from tests.support.services import free_port
from tests.support.waiting import eventually


@pytest.fixture(scope="module")
def secure():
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
