"""The AsyncAPI document of the public topics."""

from typing import Any, NamedTuple

from pydantic import BaseModel

from minorunit.config.settings import KafkaSettings
from minorunit.contracts.callback import ROUTES
from minorunit.contracts.common import SCHEMA_VERSION
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.envelope import Envelope
from minorunit.contracts.event import Event
from minorunit.contracts.expected import ExpectedRecord
from tools.schemas.examples import examples
from tools.schemas.records import RECORDS, named_schemas

_SCHEMAS = "#/components/schemas/{model}"


class _Topic(NamedTuple):
    action: str
    description: str
    messages: dict[str, dict[str, Any]]


def _text(description: str, **more: object) -> dict[str, Any]:
    return {"type": "string", "description": description, **more}


_CLOUD_EVENTS = {
    "type": "object",
    "description": "CloudEvents 1.0, in Kafka's binary mode.",
    "required": ["ce_specversion", "ce_id", "ce_source", "ce_type", "ce_time", "content-type"],
    "properties": {
        "ce_specversion": _text("The version of CloudEvents.", const="1.0"),
        "ce_id": _text("The record's `id`."),
        "ce_source": _text(
            "`/minorunit/<account>`, or `/minorunit` where no account is known.",
            pattern="^/minorunit(/.+)?$",
        ),
        "ce_type": _text("The event's `type`, or `dead_letter`."),
        "ce_time": _text("`occurred_at`, or a dead letter's `failed_at`.", format="date-time"),
        "content-type": _text("The value is JSON.", const="application/json"),
        "traceparent": _text("The callback's W3C trace context, if it had one."),
    },
}

_BARE_BODY = {
    "summary": "A provider's body, untouched. Its HTTP headers are Kafka headers.",
    "contentType": "application/octet-stream",
    "headers": {
        "type": "object",
        "properties": {
            "account": _text("The account's name. Not needed on a topic that is mapped to one."),
            "provider": _text("Stands in for `account` where the provider has just one."),
            "route": _text("What some bodies cannot say of themselves.", enum=list(ROUTES)),
        },
    },
    "payload": {"type": "string", "format": "binary"},
}


def _keyed(description: str) -> dict[str, Any]:
    return {"bindings": {"kafka": {"key": _text(description)}}}


def _message(model: type[BaseModel], **more: Any) -> dict[str, dict[str, Any]]:
    message = {
        "summary": model.__doc__,
        "payload": {"$ref": _SCHEMAS.format(model=model.__name__)},
        "examples": [{"payload": each} for each in examples()[model]],
    }
    return {model.__name__: {**message, **more}}


def _topics() -> dict[str, _Topic]:
    headers = {"$ref": _SCHEMAS.format(model="CloudEventsHeaders")}
    by_reference = _keyed("The reference.")
    tombstone = {"summary": "A null value withdraws the expected amount.", **by_reference}
    event_key = _keyed("The reference, or else `account:provider_payment_id`.")
    return {
        "raw": _Topic(
            "receive",
            "Callbacks as they arrived, in either form.",
            {**_message(Envelope), "BareBody": _BARE_BODY},
        ),
        "expected": _Topic(
            "receive",
            "Expected amounts. The newest record of a reference wins.",
            {**_message(ExpectedRecord, **by_reference), "Tombstone": tombstone},
        ),
        "normalized": _Topic(
            "send",
            "Events. Read with `isolation.level=read_committed`, and dedupe on `id`.",
            _message(Event, headers=headers, **event_key),
        ),
        "dead_letter": _Topic(
            "send",
            "Callbacks that were not published. Read with `isolation.level=read_committed`.",
            _message(DeadLetter, headers=headers, **_keyed("The dead letter's `id`.")),
        ),
    }


def asyncapi_document() -> dict[str, Any]:
    defaults, topics = KafkaSettings(), _topics()
    schemas = named_schemas(*RECORDS.values(), refs=_SCHEMAS)
    return {
        "asyncapi": "3.0.0",
        "id": "urn:minorunit",
        "info": {
            "title": "minorunit",
            "version": str(SCHEMA_VERSION),
            "description": "Payment webhooks in, checked events in integer minor units out. "
            f"Names are the defaults. `{defaults.retry_topic}` is internal, and not described.",
        },
        "defaultContentType": "application/json",
        "servers": {"default": {"host": defaults.bootstrap_servers, "protocol": "kafka"}},
        "channels": {
            name: {
                "address": getattr(defaults, f"{name}_topic"),
                "description": topic.description,
                "messages": topic.messages,
            }
            for name, topic in topics.items()
        },
        "operations": {
            f"{topic.action}_{name}": {
                "action": topic.action,
                "channel": {"$ref": f"#/channels/{name}"},
            }
            for name, topic in topics.items()
        },
        "components": {"schemas": {**schemas, "CloudEventsHeaders": _CLOUD_EVENTS}},
    }
