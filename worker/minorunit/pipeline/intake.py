"""From Kafka records to arrivals. A record that cannot be read still becomes one."""

from contextlib import suppress

from minorunit.config import Accounts
from minorunit.contracts.callback import ROUTES, Callback
from minorunit.contracts.envelope import from_envelope
from minorunit.contracts.expected import expected_from_json
from minorunit.contracts.identifiers import identifier, stored_identifier
from minorunit.contracts.json_text import parse_json
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.contracts.times import LATEST_MS
from minorunit.money import DigitsLost
from minorunit.money.errors import shown
from minorunit.pipeline.stages import Arrival, Batch, InputRecord, Place


class Intake:
    def __init__(self, accounts: Accounts, max_body_bytes: int) -> None:
        self._accounts = accounts
        self._max_body_bytes = max_body_bytes

    def raw_record(self, record: InputRecord, now_ms: int) -> Arrival:
        headers: dict[str, str] = {}
        for name, value in record.headers:
            if value is not None:
                name, text = name.lower(), value.decode("utf-8", "replace")
                if name in headers and headers[name] != text:
                    text = f"{headers[name]},{text}"
                headers[name] = text
        time_ms = record.timestamp if 0 <= record.timestamp <= LATEST_MS else now_ms
        callback = Callback(record.value or b"", time_ms, headers)
        return self.arrival(callback, (record.topic, record.partition, record.offset))

    def arrival(self, callback: Callback, source: Place) -> Arrival:
        """A callback that names no account is a record's value and headers, in either form."""
        account = None
        try:
            if not (callback.account or callback.provider):
                callback = self._unwrapped(callback, source[0])
            account = self._accounts.find(callback.account, callback.provider)
            callback.account = account.name
            if len(callback.body) > self._max_body_bytes:
                message = (
                    f"the body has {len(callback.body)} bytes; the limit is {self._max_body_bytes}"
                )
                raise Refusal(Reason.TOO_LARGE, message)
        except Refusal as refusal:
            return Arrival(callback, source, account, Refusal(refusal.reason, refusal.message))
        return Arrival(callback, source, account)

    def refused(self, callback: Callback, source: Place, refusal: Refusal) -> Arrival:
        """For a record of a file that cannot even be tried, such as a line past its limit."""
        account = None
        with suppress(Refusal):
            account = self._accounts.find(callback.account, callback.provider)
        return Arrival(callback, source, account, refusal)

    def _unwrapped(self, record: Callback, topic: str) -> Callback:
        headers = record.headers
        mapped = self._accounts.topics.get(topic)
        if mapped or "account" in headers or "provider" in headers:
            return _from_headers(record, mapped)
        try:
            envelope = parse_json(record.body, what="the record's value")
        except Refusal as refusal:
            if len(record.body) > self._max_body_bytes:
                message = f"the record has {len(record.body)} bytes and is not an envelope"
                raise Refusal(Reason.TOO_LARGE, message) from None
            message = f"the record has no account header, and {refusal.message}"
            raise Refusal(refusal.reason, message) from None
        if isinstance(envelope, dict) and not envelope.keys() & {"body", "body_base64"}:
            is_named = any(isinstance(envelope.get(key), str) for key in ("account", "provider"))
            if not is_named:
                message = "the record has no account header, and is not an envelope with a body"
                raise Refusal(Reason.UNKNOWN_ACCOUNT, message)
        callback = from_envelope(envelope, record.received_at_ms)
        if "traceparent" in headers:
            callback.headers.setdefault("traceparent", headers["traceparent"])
        return callback


def _from_headers(record: Callback, mapped_account: str | None) -> Callback:
    headers = record.headers
    if "route" in headers:
        route = headers["route"].strip().lower() or "payment"
        if route not in ROUTES:
            message = f"the route header is {shown(route)}, not one of {', '.join(ROUTES)}"
            raise Refusal(Reason.MALFORMED, message)
        record.route = route
        del headers["route"]
    account, provider = headers.pop("account", None), headers.pop("provider", None)
    record.account = mapped_account or account
    record.provider = None if mapped_account else provider
    record.url = headers.pop("url", None)
    record.method = headers.pop("method", "POST").upper()
    return record


def add_expected_record(batch: Batch, record: InputRecord, now_ms: int) -> None:
    batch.expected_topic = record.topic
    version = (record.partition, record.offset, record.timestamp)
    try:
        if record.value is None:
            batch.expected.append((_tombstone_reference(record.key), None, version))
        else:
            expected = expected_from_json(record.value)
            batch.expected.append((expected.reference, expected, version))
    except Refusal as fault:
        callback = Callback(record.value or b"", now_ms)
        source = (record.topic, record.partition, record.offset)
        refusal = Refusal(Reason.INVALID_EXPECTED, f"invalid expected record: {fault.message}")
        refusal.reference = _reference_of(record)
        batch.arrivals.append(Arrival(callback, source, None, refusal))


def _reference_of(record: InputRecord) -> str | None:
    """Of an invalid record, so that its dead letter can be found by its order."""
    with suppress(Refusal, ValueError, DigitsLost):
        fields = parse_json(record.value or b"")
        if isinstance(fields, dict) and fields.get("reference") is not None:
            return identifier(fields["reference"])
    with suppress(ValueError):
        return identifier((record.key or b"").decode())
    return None


def _tombstone_reference(key: bytes | None) -> str:
    try:
        reference = stored_identifier((key or b"").decode())
    except ValueError:
        reference = None
    if reference is None:
        raise Refusal(Reason.INVALID_EXPECTED, "a tombstone needs the reference as its key")
    return reference
