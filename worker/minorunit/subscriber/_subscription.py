"""The iterator of events, and when an event counts as handled."""

from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from typing import Any, Literal, Self, Unpack

from minorunit.contracts.event import Event
from minorunit.subscriber._connection import KafkaOptions, open_consumer
from minorunit.subscriber._errors import SubscriberError, trying_to
from minorunit.subscriber._history import History, read_history
from minorunit.subscriber._older_events import Unknowable, needs_history, net_change_minor
from minorunit.subscriber._reader import Reader
from minorunit.subscriber._records import event_in, place_of

Mode = Literal["live", "test", "any"]


@asynccontextmanager
async def subscribe(
    bootstrap_servers: str,
    topic: str,
    *,
    group_id: str,
    mode: Mode = "live",
    net_changes_minor: Mapping[str, int] | None = None,
    **kafka: Unpack[KafkaOptions],
) -> AsyncIterator[AsyncIterator[Event]]:
    """The topic's committed events, each at least once, and each with a `net_change_minor`.

        async with subscribe("127.0.0.1:9092", "payments.normalized", group_id="shop") as events:
            async for event in events:
                ...

    An event is handled once you ask for the next, or leave the `with` block without an exception.
    Only then is its offset committed. A crash or a rebalance repeats events, so dedupe on `id`.

    `mode` chooses the money: an event is test money if its `livemode` is false, and else live.
    `net_changes_minor` gives, by id, the net change of events of 0.1.0 that do not show theirs.
    The other keywords are aiokafka's settings for security and timeouts.

    Raises SubscriberError at a record that is no event, at a net change that cannot be known,
    and where Kafka cannot be reached at the start or refuses us. Later outages are waited out.
    """
    given_minor = dict(net_changes_minor or {})
    _check_arguments(group_id, mode, given_minor, kafka)

    async def history() -> History:
        async with open_consumer(bootstrap_servers, None, kafka) as other:
            return await read_history(other, reader.partitions())

    async with open_consumer(bootstrap_servers, group_id, kafka) as consumer:
        reader = Reader(consumer, topic)
        with trying_to(f"subscribe to {topic} at {bootstrap_servers}"):
            await reader.start()
        events = _Events(reader, mode, given_minor, history)
        try:
            yield events
            events.mark_last_handled()
        finally:
            events.stop(SubscriberError("the subscription has ended"))
            await reader.commit_if_possible()


def _check_arguments(
    group_id: str, mode: str, given_minor: Mapping[str, int], kafka: KafkaOptions
) -> None:
    if not group_id:
        raise ValueError("group_id must name a consumer group")
    if mode not in ("live", "test", "any"):
        raise ValueError(f"mode must be 'live', 'test' or 'any', not {mode!r}")
    if wrong := [event_id for event_id, each in given_minor.items() if type(each) is not int]:
        raise TypeError(f"net_changes_minor must hold integers, and does not for {wrong[0]}")
    if unknown := sorted(kafka.keys() - KafkaOptions.__optional_keys__):
        raise TypeError(f"subscribe() does not take {', '.join(unknown)}")


class _Events:
    """Not a generator, which a timeout around one `anext` would end."""

    def __init__(
        self,
        reader: Reader,
        mode: Mode,
        given_minor: Mapping[str, int],
        read_history: Callable[[], Awaitable[History]],
    ) -> None:
        self._reader = reader
        self._mode = mode
        self._given_minor = given_minor
        self._read_history = read_history
        self._history = History({}, is_whole=True)
        self._record_to_give: Any = None
        self._record_given: Any = None
        self._is_reading = False
        self._failure: Exception | None = None

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Event:
        if self._failure:
            raise self._failure
        if self._is_reading:
            raise RuntimeError("another task is already waiting for this subscription's next event")
        self.mark_last_handled()
        self._is_reading = True
        try:
            with trying_to("read the events"):
                return await self._next_event()
        except Exception as error:
            # aiokafka moves past some records as it fails on them, so there is no going on.
            self.stop(error)
            raise
        finally:
            self._is_reading = False

    def mark_last_handled(self) -> None:
        if self._record_given is not None:
            self._reader.mark_handled(self._record_given)
            self._record_given = None

    def stop(self, failure: Exception) -> None:
        self._failure = failure

    async def _next_event(self) -> Event:
        while True:
            # It is kept, in case we are cancelled while we read its history.
            if self._record_to_give is None:
                self._record_to_give = await self._reader.next_record()
            record = self._record_to_give
            event = event_in(record)
            if self._mode in ("any", "test" if event.livemode is False else "live"):
                event = await self._with_net_change(event, record)
                self._record_to_give, self._record_given = None, record
                return event
            self._record_to_give = None
            self._reader.mark_handled(record)

    async def _with_net_change(self, event: Event, record: Any) -> Event:
        if event.net_change_minor is not None:
            return event
        if event.id in self._given_minor:
            return event.model_copy(update={"net_change_minor": self._given_minor[event.id]})
        if needs_history(event) and not self._history.of(event):
            self._history = await self._read_history()
        try:
            if needs_history(event) and not self._history.of(event):
                raise Unknowable("it has just left the topic, with the rest of its payment")
            change_minor = net_change_minor(event, self._history.of(event), self._history.is_whole)
        except Unknowable as why:
            raise SubscriberError(
                f"the net change of event {event.id} at {place_of(record)} cannot be known: {why}. "
                f"It is a {event.type} of release 0.1.0, for {event.provider}'s payment "
                f"{event.provider_payment_id!r}. Look that up, and give the change in "
                "net_changes_minor."
            ) from None
        return event.model_copy(update={"net_change_minor": change_minor})
