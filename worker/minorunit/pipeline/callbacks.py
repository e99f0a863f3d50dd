"""The only way by which a callback is written anywhere: masked, and once for all of its items."""

import re
from hashlib import sha256
from typing import Any, NamedTuple

from minorunit.contracts.callback import Callback
from minorunit.contracts.envelope import to_envelope
from minorunit.contracts.json_text import json_bytes
from minorunit.pipeline.stages import Item, Place
from minorunit.providers.kit.masking import masked

_TRACEPARENT = re.compile(r"[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}")


class Kept(NamedTuple):
    callback: Callback
    envelope: dict[str, Any]
    body_id: str | None
    """Set if it is stored apart from the rows of its items."""


class KeptCallbacks:
    def __init__(self, bodies: dict[str, bytes]) -> None:
        self._bodies = bodies
        self._shared: dict[int, Kept] = {}

    def keep(self, item: Item) -> Kept:
        arrival = item.arrival
        if known := self._shared.get(id(arrival.callback)):
            return known
        callback = masked(arrival.callback, arrival.account)
        envelope = to_envelope(callback)
        if item.is_alone and item.index is None:
            return Kept(callback, envelope, None)
        kept = Kept(callback, envelope, share_body(envelope, self._bodies))
        self._shared[id(arrival.callback)] = kept
        return kept


def share_body(envelope: dict[str, Any], bodies: dict[str, bytes]) -> str:
    """Named by its content, so that no other callback can take its place."""
    text = json_bytes(envelope)
    body_id = sha256(text).hexdigest()[:32]
    bodies[body_id] = text
    return body_id


def stored_source(source: Place) -> dict[str, Any]:
    return dict(zip(("topic", "partition", "offset"), source, strict=True))


def traceparent(callback: Callback) -> str | None:
    value = callback.headers.get("traceparent")
    return value if value and _TRACEPARENT.fullmatch(value) else None
