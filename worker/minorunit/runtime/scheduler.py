"""Sends waiting callbacks and replays through the retry topic when their time has come."""

import asyncio
from contextlib import suppress

from minorunit.clock import now_ms
from minorunit.kafka.connection import BrokerError
from minorunit.kafka.producer import Message, Sender
from minorunit.ops.wiring.services import Services
from minorunit.runtime.logs import log
from minorunit.runtime.progress import Progress
from minorunit.store import due
from minorunit.store.database import StoreError

_POLL_SECONDS = 0.25
_PAUSE_AFTER_ERROR_SECONDS = 1.0


class Scheduler:
    def __init__(self, services: Services, sender: Sender) -> None:
        settings = services.config.settings
        self._store = services.store
        self._sender = sender
        self._retry_topic = settings.kafka.retry_topic
        self._nudged = asyncio.Event()
        expected_topic = settings.kafka.expected_topic
        self.expected_progress = Progress(services.cluster, [expected_topic])
        self._input_progress = Progress(services.cluster, settings.input_topics)

    def nudge(self) -> None:
        self._nudged.set()

    async def run(self) -> None:
        while True:
            self._nudged.clear()
            try:
                if await self._step():
                    continue
            except (BrokerError, StoreError) as error:
                log.debug("scheduler_paused", error=str(error))
                await asyncio.sleep(_PAUSE_AFTER_ERROR_SECONDS)
            with suppress(TimeoutError):
                async with asyncio.timeout(_POLL_SECONDS):
                    await self._nudged.wait()

    async def _step(self) -> bool:
        """True if there was work, so that there may be more."""
        await self.expected_progress.stay_ahead()
        store, now = self._store, now_ms()
        agenda = await due.agenda(store)
        tickets, expired = [], 0
        if agenda.deadline_ms is not None and agenda.deadline_ms <= now:
            # No wait runs out while what it waits for may be unread on a topic.
            through_ms = await self._input_progress.through_ms(agenda.deadline_ms)
            if through_ms >= agenda.deadline_ms:
                expired = await due.expire_waits(store, through_ms, now)
        if agenda.waiting_due_ms is not None and agenda.waiting_due_ms <= now:
            tickets += await due.claim_waiting(store, now, now)
        replays = (agenda.replay_due_ms, due.claim_replays)
        for due_ms, claim in (replays, (agenda.review_due_ms, due.claim_reviews)):
            if due_ms is not None and due_ms <= now:
                # It sees every expected record that was published before it was asked for.
                through_ms = await self.expected_progress.through_ms(due_ms)
                if through_ms >= due_ms:
                    tickets += await claim(store, through_ms, now)
        if tickets:
            messages = [Message(each.key.encode(), each.value) for each in tickets]
            await self._sender.send(self._retry_topic, messages)
        return bool(tickets or expired)
