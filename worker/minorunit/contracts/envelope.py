"""A callback as JSON: one of the two forms on the raw topic, and the form in a dead letter."""

import base64
import binascii
from typing import Any, Self

from pydantic import AwareDatetime, Field, ValidationError, field_validator, model_validator

from minorunit.contracts.callback import Callback, Route
from minorunit.contracts.common import Record
from minorunit.contracts.problems import describe
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.contracts.times import LATEST_MS, from_ms, to_ms


class Envelope(Record):
    """A provider's HTTP request. It names `account` or `provider`, and has one kind of body."""

    schema_version: int = Field(default=1, le=1)
    """The version of this record's format."""
    account: str | None = None
    """The account's name in the configuration."""
    provider: str | None = None
    """Stands in for `account` where the provider has just one."""
    body: str | None = None
    """The body, untouched, where it is UTF-8 text."""
    body_base64: str | None = None
    """The body in base64, for any bytes."""
    headers: dict[str, str | int | list[str] | None] | None = None
    """The HTTP headers. Names match in any letter case."""
    url: str | None = None
    """The URL that the provider called, with its query."""
    method: str | None = None
    """The HTTP method. The default is POST."""
    route: Route | None = None
    """What some bodies cannot say of themselves. The default is `payment`."""
    received_at: AwareDatetime | None = None
    """When the request arrived. The default is the Kafka record's timestamp."""

    @field_validator("route", mode="before")
    @classmethod
    def _in_any_case(cls, value: object) -> object:
        return value.strip().lower() or None if isinstance(value, str) else value

    @field_validator("body", mode="before")
    @classmethod
    def _untouched(cls, value: object) -> object:
        if isinstance(value, dict | list):
            raise ValueError("must be the raw text, not parsed JSON: signatures cover the bytes")
        return value

    @model_validator(mode="after")
    def _has_one_body(self) -> Self:
        if (self.body is None) == (self.body_base64 is None):
            raise ValueError("it needs either body or body_base64")
        if self.received_at and not 0 <= to_ms(self.received_at) <= LATEST_MS:
            raise ValueError("received_at is out of range")
        return self


def from_envelope(value: object, default_received_at_ms: int) -> Callback:
    if not isinstance(value, dict):
        raise Refusal(Reason.MALFORMED, "the envelope is not a JSON object")
    try:
        envelope = Envelope.model_validate(value)
        body = _body(envelope)
    except ValidationError as error:
        raise Refusal(Reason.MALFORMED, f"the envelope is invalid: {describe(error)}") from None
    received_at = envelope.received_at
    return Callback(
        body=body,
        received_at_ms=to_ms(received_at) if received_at else default_received_at_ms,
        headers={
            name.lower(): ",".join(text) if isinstance(text, list) else str(text)
            for name, text in (envelope.headers or {}).items()
            if text is not None
        },
        account=envelope.account,
        provider=envelope.provider,
        url=envelope.url,
        method=(envelope.method or "POST").upper(),
        route=envelope.route or "payment",
    )


def _body(envelope: Envelope) -> bytes:
    if envelope.body is not None:
        return envelope.body.encode()
    try:
        return base64.b64decode("".join((envelope.body_base64 or "").split()), validate=True)
    except (binascii.Error, ValueError):
        raise Refusal(Reason.MALFORMED, "the envelope's body_base64 is not base64") from None


def to_envelope(callback: Callback) -> dict[str, Any]:
    """Ready for `json_bytes`. Mask the callback's secrets first."""
    try:
        body = {"body": callback.body.decode()}
    except UnicodeDecodeError:
        body = {"body_base64": base64.b64encode(callback.body).decode()}
    return {
        "schema_version": 1,
        "account": callback.account,
        "provider": callback.provider,
        **body,
        "headers": callback.headers,
        "url": callback.url,
        "method": callback.method,
        "route": callback.route,
        "received_at": from_ms(callback.received_at_ms),
    }
