"""From a Kafka record to an event."""

from typing import Any

from pydantic import ValidationError

from minorunit.contracts.common import SCHEMA_VERSION
from minorunit.contracts.event import Event
from minorunit.subscriber._errors import SubscriberError


def place_of(record: Any) -> str:
    return f"{record.topic}, partition {record.partition}, offset {record.offset}"


def event_in(record: Any) -> Event:
    try:
        event = Event.model_validate_json(record.value or b"", strict=True)
    except ValidationError as error:
        # Not chained: pydantic's own message quotes the record, which could hold anything.
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        raise _no_event(record, f"{field}: {first['msg']}" if field else first["msg"]) from None
    if event.schema_version != SCHEMA_VERSION:
        why = f"its schema_version is {event.schema_version}; upgrade minorunit to read it"
        raise _no_event(record, why)
    if event.net_change_minor and event.amount is None:
        raise _no_event(record, "it has a net change, but no amount to give that a currency")
    return event


def _no_event(record: Any, why: str) -> SubscriberError:
    return SubscriberError(f"the record at {place_of(record)} is no event: {why}")
