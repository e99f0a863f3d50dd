"""The other events of a payment, read from the topic, so that a restart gives the same answer."""

from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import msgspec
from aiokafka import TopicPartition

from minorunit.contracts.event import Event
from minorunit.subscriber._errors import SubscriberError
from minorunit.subscriber._older_events import needs_history
from minorunit.subscriber._records import event_in


class _Glance(msgspec.Struct):
    """Enough to pass over a record, at a fraction of the cost of reading it as an event."""

    id: str
    account: str
    kind: str
    reversal: bool = False
    provider_payment_id: str | None = None
    provider_movement_id: str | None = None
    net_change_minor: int | None = None


@dataclass(frozen=True)
class History:
    """Holds only the payments for which `needs_history` is true of some event."""

    events_by_payment: dict[tuple[str, str], dict[str, Event]]
    is_whole: bool

    def of(self, event: Event) -> list[Event]:
        """Empty unless the event itself was on the topic when that was read."""
        events = self.events_by_payment.get(_payment_of(event), {})
        return list(events.values()) if event.id in events else []


async def read_history(consumer: Any, partitions: list[TopicPartition]) -> History:
    """Reads every partition, since a payment's events change their key when its order is found.

    It reads them twice, first to learn which payments matter, so that memory does not grow with
    the topic.
    """
    consumer.assign(partitions)
    await consumer.start()
    starts = await consumer.beginning_offsets(partitions)
    ends = await consumer.end_offsets(partitions)
    found: dict[tuple[str, str], dict[str, Event]] = {}
    async for event in _events(consumer, starts, ends, _may_need_history):
        if needs_history(event):
            found[_payment_of(event)] = {}
    async for event in _events(consumer, starts, ends, lambda each: _payment_of(each) in found):
        found[_payment_of(event)].setdefault(event.id, event)
    return History(found, is_whole=not any(starts.values()))


def _may_need_history(glance: _Glance) -> bool:
    return glance.net_change_minor is None and (glance.kind == "dispute" or glance.reversal)


def _payment_of(event: Event | _Glance) -> tuple[str, str]:
    return event.account, event.provider_payment_id or event.provider_movement_id or event.id


async def _events(
    consumer: Any,
    starts: dict[TopicPartition, int],
    ends: dict[TopicPartition, int],
    is_wanted: Callable[[_Glance], bool],
) -> AsyncIterator[Event]:
    for partition, start in starts.items():
        consumer.pause(*starts)
        consumer.resume(partition)
        consumer.seek(partition, start)
        # By position, since markers and aborted records have offsets but are never returned.
        while await consumer.position(partition) < ends[partition]:
            fetched = await consumer.getmany(partition, timeout_ms=200)
            for record in fetched.get(partition, ()):
                if event := _event_if_wanted(record, is_wanted):
                    yield event


def _event_if_wanted(record: Any, is_wanted: Callable[[_Glance], bool]) -> Event | None:
    # The subscription itself stops at what is no event, unless it was moved past that on purpose.
    with suppress(msgspec.DecodeError, UnicodeDecodeError, SubscriberError):
        if is_wanted(msgspec.json.decode(record.value or b"", type=_Glance)):
            return event_in(record)
    return None
