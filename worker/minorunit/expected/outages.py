"""Stops asking a source that is down, so that each batch need not find it out again."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection
from dataclasses import dataclass

import structlog

from minorunit.expected.answering import Question, give_up
from minorunit.pipeline.expected_source import Answers

_FIRST_PAUSE_SECONDS = 0.5
_LONGEST_PAUSE_SECONDS = 15.0
# A probe that takes longer goes on in the background, and holds no partition up.
_PROBE_PATIENCE_SECONDS = 1.0

_log = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class Outage:
    """The source as a whole is out, not just one of its orders."""

    why: str
    retry_after_seconds: float = 0


Ask = Callable[[Question, Answers], Awaitable[Outage | None]]
"""Fills the answers in, within its deadline."""


class PausingSource:
    """During an outage it answers at once, and lets one batch through after each pause."""

    def __init__(
        self, ask: Ask, timeout_seconds: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._ask = ask
        self._patience_seconds = min(_PROBE_PATIENCE_SECONDS, timeout_seconds / 4)
        self._clock = clock
        self._outage: Outage | None = None
        self._pause_seconds = 0.0
        self._paused_until = 0.0
        self._asked_until = 0.0
        self._probe: asyncio.Task[Answers] | None = None

    async def fetch(self, references: Collection[str], payment_ids: Collection[str]) -> Answers:
        question = Question(list(references), list(payment_ids))
        outage = self._outage
        if outage is None:
            return await self._attempt(question, is_probe=False)
        is_due = self._clock() >= max(self._paused_until, self._asked_until)
        if is_due and (self._probe is None or self._probe.done()):
            probe = self._probe = asyncio.create_task(self._attempt(question, is_probe=True))
            await asyncio.wait([probe], timeout=self._patience_seconds)
            if probe.done():
                return probe.result()
        answers = Answers()
        give_up(answers, question, outage.why)
        return answers

    async def close(self) -> None:
        if self._probe:
            self._probe.cancel()
            await asyncio.wait([self._probe])

    async def _attempt(self, question: Question, *, is_probe: bool) -> Answers:
        answers = Answers()
        try:
            outage = await self._ask(question, answers)
        except Exception as error:
            _log.exception("expected_source_failed")
            answers = Answers()
            outage = Outage(f"asking for expected amounts raised {type(error).__name__}")
            give_up(answers, question, outage.why)
        if outage:
            self._note_outage(outage, is_probe)
        elif self._outage and self._clock() >= self._asked_until:
            _log.info("expected_source_back")
            self._outage, self._pause_seconds = None, 0.0
        return answers

    def _note_outage(self, outage: Outage, is_probe: bool) -> None:
        now = self._clock()
        if self._outage is None:
            _log.warning("expected_source_down", why=outage.why)
        if self._outage is None or is_probe:
            doubled_seconds = max(2 * self._pause_seconds, _FIRST_PAUSE_SECONDS)
            self._pause_seconds = min(doubled_seconds, _LONGEST_PAUSE_SECONDS)
            self._paused_until = now + self._pause_seconds
        self._asked_until = max(self._asked_until, now + outage.retry_after_seconds)
        self._outage = outage
