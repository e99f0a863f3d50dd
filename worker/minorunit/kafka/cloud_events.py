"""Our records as CloudEvents, in Kafka's binary mode."""

from functools import lru_cache

from minorunit.config.settings import KafkaSettings
from minorunit.kafka.producer import Message
from minorunit.pipeline.changes import Outgoing


def by_topic(records: list[Outgoing], settings: KafkaSettings) -> dict[str, list[Message]]:
    topics = {"events": settings.normalized_topic, "dead_letters": settings.dead_letter_topic}
    messages: dict[str, list[Message]] = {}
    for record in records:
        headers = [
            *_common_headers(record.account, record.type),
            ("ce_id", record.id.encode()),
            ("ce_time", record.time.encode()),
        ]
        if record.traceparent:
            headers.append(("traceparent", record.traceparent.encode()))
        message = Message(record.key.encode(), record.value, headers)
        messages.setdefault(topics[record.topic], []).append(message)
    return messages


@lru_cache(maxsize=4096)
def _common_headers(account: str | None, type_: str) -> tuple[tuple[str, bytes], ...]:
    return (
        ("content-type", b"application/json"),
        ("ce_specversion", b"1.0"),
        ("ce_source", f"/minorunit/{account}".encode() if account else b"/minorunit"),
        ("ce_type", type_.encode()),
    )
