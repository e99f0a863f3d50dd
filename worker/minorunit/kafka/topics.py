"""Creating the topics, and what only an admin client can ask."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass
from typing import Any

from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import TopicAlreadyExistsError, for_code

from minorunit.config import Settings
from minorunit.config.settings import KafkaSettings
from minorunit.contracts.times import DAY_MS
from minorunit.kafka.connection import BrokerError, attempt, client_options, connecting, cut_off

# Room for the largest body, even if every byte of it has to be escaped in JSON.
CALLBACK_RECORD_BYTES = 4 * 1024 * 1024

_RAW_DAYS = 30
_RETRY_DAYS = 7
_MOST_REPLICAS = 3


@dataclass(frozen=True, slots=True)
class TopicPlan:
    name: str
    retention_days: int
    holds_callbacks: bool


def topic_plans(settings: Settings) -> list[TopicPlan]:
    """The topics from which a store is rebuilt are kept for as long as the store keeps payments."""
    kafka, kept_days = settings.kafka, settings.store.retention_days
    return [
        *(TopicPlan(name, min(_RAW_DAYS, kept_days), True) for name in settings.raw_topics),
        TopicPlan(kafka.expected_topic, kept_days, False),
        TopicPlan(kafka.retry_topic, _RETRY_DAYS, True),
        TopicPlan(kafka.normalized_topic, kept_days, False),
        TopicPlan(kafka.dead_letter_topic, kept_days, True),
    ]


async def create_topics(
    settings: Settings, partitions: int, replicas: int | None = None
) -> dict[TopicPlan, bool]:
    """Whether each was made now. One that exists is left as it is."""
    plans = {plan.name: plan for plan in topic_plans(settings)}
    async with _admin(settings.kafka, "create the topics") as admin:
        if replicas is None:
            replicas = min(len((await admin.describe_cluster())["brokers"]), _MOST_REPLICAS)
        wanted = [
            NewTopic(name, partitions, replicas, topic_configs=_configs(plan, replicas))
            for name, plan in plans.items()
        ]
        answer = await admin.create_topics(wanted)
    created = {}
    for name, error_code, *message in answer.topic_errors:
        if error_code not in (0, TopicAlreadyExistsError.errno):
            cause = message[0] if message and message[0] else for_code(error_code).__name__
            raise BrokerError(f"cannot create the topic {name}: {cause}")
        created[name] = error_code == 0
    return {plan: created[name] for name, plan in plans.items()}


def _configs(plan: TopicPlan, replicas: int) -> dict[str, str]:
    configs = {
        # Compaction would drop events that share a key, and can leave batches that clients trip on.
        "cleanup.policy": "delete",
        "retention.ms": str(plan.retention_days * DAY_MS),
        "min.insync.replicas": str(max(replicas - 1, 1)),
        "unclean.leader.election.enable": "false",
    }
    if plan.holds_callbacks:
        configs["max.message.bytes"] = str(CALLBACK_RECORD_BYTES)
    return configs


async def record_limits_bytes(settings: KafkaSettings, topics: list[str]) -> dict[str, int]:
    """The largest batch that each topic takes, for those whose configuration we may read."""
    name = "max.message.bytes"
    async with _admin(settings, "read the topics' configuration") as admin:
        wanted = [ConfigResource(ConfigResourceType.TOPIC, each, {name: None}) for each in topics]
        answers = await admin.describe_configs(wanted)
    return {
        topic: int(entry[1])
        for answer in answers
        for _, _, _, topic, entries in answer.resources
        for entry in entries
        if entry[0] == name and entry[1]
    }


async def group_member_count(settings: KafkaSettings) -> int:
    async with _admin(settings, "list the group's members") as admin:
        answers = await admin.describe_consumer_groups([settings.group_id])
    groups = [group for answer in answers for group in answer.groups]
    for error_code, *_ in groups:
        if error_code:
            raise BrokerError(f"cannot list the group's members: {for_code(error_code).__name__}")
    return sum(len(group[5]) for group in groups)


@asynccontextmanager
async def _admin(settings: KafkaSettings, what: str) -> AsyncIterator[Any]:
    admin = AIOKafkaAdminClient(**client_options(settings))
    try:
        async with connecting(settings):
            await admin.start()
        async with attempt(what):
            yield admin
    finally:
        await cut_off(admin._client)
