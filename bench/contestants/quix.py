"""Quix Streams, exactly-once, with each order in its RocksDB state store."""

import sys
from pathlib import Path

import orjson
from quixstreams import Application

from bench.contestants.shared import KAFKA, decide, new_order

app = Application(
    broker_address=KAFKA.bootstrap_servers,
    consumer_group=KAFKA.group_id,
    auto_offset_reset="earliest",
    processing_guarantee="exactly-once",
    commit_interval=1.0,
    state_dir=str(Path(sys.argv[1]).parent / "state"),
    loglevel="WARNING",
)
raw = app.topic(KAFKA.raw_topic, value_deserializer="bytes")
expected = app.topic(KAFKA.expected_topic, value_deserializer="bytes")
events = app.topic(KAFKA.normalized_topic, value_serializer="json")
dead_letters = app.topic(KAFKA.dead_letter_topic, value_serializer="json")


def handle(value, key, time_ms, headers, state):
    if not headers:
        state.set("order", new_order(orjson.loads(value)))
        return None
    order = state.get("order")
    result = decide(order, value, headers, time_ms)
    if result and "reason" not in result:
        state.set("order", order)
    return result


# Both topics are keyed by reference, so one state store serves the two with no shuffle.
results = (
    app.dataframe(expected)
    .concat(app.dataframe(raw))
    .apply(handle, stateful=True, metadata=True)
    .filter(bool)
    .set_headers(lambda *_: [])
)
results.to_topic(lambda value, *_: dead_letters if "reason" in value else events)
app.run()
