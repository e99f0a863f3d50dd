"""Our records as CloudEvents, in Kafka's binary mode."""

from functools import lru_cache

from minorunit.config.settings import KafkaSettings
from minorunit.kafka.producer import Message
from minorunit.pipeline.changes import Outgoing


def by_topic(records: list[Outgoing], settings: KafkaSettings) -> dict[str, list[Message]]:
    topics = {"events": settings.normalized_topic, "dead_letters": settings.dead_letter_topic}
    messages: dict[str, list[Message]] = {}
    for topic, key, value, record_id, type_, account, time, traceparent in records:
        headers = [
            *_common_headers(account, type_),
            ("ce_id", record_id.encode()),
            ("ce_time", time.encode()),
        ]
        if traceparent:
            headers.append(("traceparent", traceparent.encode()))
        messages.setdefault(topics[topic], []).append(Message(key.encode(), value, headers))
    return messages


@lru_cache(maxsize=4096)
def _common_headers(account: str | None, type_: str) -> tuple[tuple[str, bytes], ...]:
    return (
        ("content-type", b"application/json"),
        ("ce_specversion", b"1.0"),
        ("ce_source", f"/minorunit/{account}".encode() if account else b"/minorunit"),
        ("ce_type", type_.encode()),
    )
