"""The two halves of a batch: what needs no lock, then what needs one store transaction."""

import asyncio
from dataclasses import replace
from functools import partial

from minorunit.config import Config, Settings
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.pipeline import expected_records
from minorunit.pipeline.changes import Changes, Memory, Session
from minorunit.pipeline.dead_lettering import apply_to_letters
from minorunit.pipeline.decision import Decision, ItemFault
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.intake import Intake
from minorunit.pipeline.loading import load_book
from minorunit.pipeline.lookups import Asker, Lookups
from minorunit.pipeline.notices import attempt_of, notice_of
from minorunit.pipeline.reader import read_arrivals
from minorunit.pipeline.recovered import count_recovered
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import NO_PAST, Batch, Item, Past, ReadBatch
from minorunit.pipeline.tallies import tally_batch
from minorunit.pipeline.waits import Patience
from minorunit.rules import needs
from minorunit.rules.book import Book, Policy
from minorunit.rules.facts.notice import Notice

DEFAULT_RECORD_LIMIT_BYTES = 1_000_000

_Cases = list[tuple[Item, Notice | None]]


def policy_of(settings: Settings) -> Policy:
    return Policy(
        tolerance_minor=settings.matching.tolerance_minor,
        fx_rounding=settings.matching.fx_rounding,
        fx_max_age_seconds=settings.matching.fx_max_age_seconds,
        auto_replay=settings.matching.auto_replay,
    )


class Pipeline:
    def __init__(
        self,
        config: Config,
        lookups: Lookups | None,
        source: ExpectedSource | None,
        *,
        checks_amounts: bool = True,
        expected_can_lag: bool = False,
    ) -> None:
        self._lookups = Asker(lookups) if lookups else None
        self.source = source
        self._cpu = asyncio.Lock()
        self._checks_amounts, self._expected_can_lag = checks_amounts, expected_can_lag
        self.reconfigure(config)

    def reconfigure(self, config: Config) -> None:
        """Takes the accounts, `matching`, `limits.max_body_bytes` and `lookups.retry_seconds`."""
        settings, matching = config.settings, config.settings.matching
        self.intake = Intake(config.accounts, settings.limits.max_body_bytes)
        self.policy: Policy = replace(
            policy_of(settings),
            checks_amounts=self._checks_amounts,
            expected_can_lag=self._expected_can_lag,
        )
        self._patience = Patience(
            wait_ms=round(matching.wait_seconds * 1000),
            outage_ms=round(settings.lookups.retry_seconds * 1000),
            polls=self.source is not None,
        )

    async def read(self, batch: Batch, memory: Memory) -> ReadBatch:
        """Verifies, normalizes, and asks whoever must be asked."""
        items = await read_arrivals(batch.arrivals, self._lookups, self._cpu)
        if self.source is None:
            return ReadBatch(batch, items)
        notices = list(filter(None, map(notice_of, items)))
        return ReadBatch(
            batch, items, await expected_records.ask_source(notices, self.source, memory)
        )

    async def decide(
        self,
        read: ReadBatch,
        session: Session,
        now_ms: int,
        record_limit_bytes: int = DEFAULT_RECORD_LIMIT_BYTES,
    ) -> Changes:
        """Applies the rules and saves the result. Safe to call again after a rollback."""
        cases = [(item, notice_of(item)) for item in read.items]
        book = await self._book(read, cases, session, now_ms)
        cases, letters = await _take_returning(cases, session)
        while True:
            decision = Decision(Changes(book, now_ms), self._patience, letters)
            try:
                decision.run(cases, read.batch)
                break
            except ItemFault as fault:
                _blame(fault)
                cases = [(item, notice_of(item, letters)) for item, _ in cases]
                book = await self._book(read, cases, session, now_ms)

        changes, requests = decision.changes, read.batch.replay_requests
        await apply_to_letters(
            decision.letter_steps, requests, session, changes, record_limit_bytes
        )
        changes.tallies = tally_batch([item for item, _ in cases], changes.outcomes)
        changes.recovered = count_recovered(changes.outcomes)
        changes.outcomes = [e for e in changes.outcomes if e.record or e.name != "dead_letter"]
        await session.save(changes)
        return changes

    async def _book(self, read: ReadBatch, cases: _Cases, session: Session, now_ms: int) -> Book:
        notices = [notice for _, notice in cases if notice]
        prepare = partial(expected_records.apply_expected, read, now_ms)
        reviewed = partial(needs.payments_listed_by, [e.reference for e in read.batch.reviews])
        keys, references = expected_records.needs_of(read)
        return await load_book(session, keys, references, notices, prepare, reviewed, self.policy)


async def _take_returning(cases: _Cases, session: Session) -> tuple[_Cases, dict[str, Letter]]:
    """Drops each callback whose ticket has been used: a ticket may be sent more than once."""
    pasts = [item.arrival.past for item, _ in cases if item.arrival.past is not NO_PAST]
    if not pasts:
        return cases, {}
    taken = await session.take_waiting({each.wait[0].id for each in pasts if each.wait})
    letters = await session.letters({each.letter.id for each in pasts if each.letter})

    def is_current(past: Past) -> bool:
        if past.wait:
            return past.wait[0].id in taken
        letter = past.letter and letters.get(past.letter.id)
        if past.letter is None or letter is None:
            return past.letter is None
        # With another instruction it is another replay, which has a ticket of its own.
        is_same = letter.approval in (past.letter.approval, None)
        return letter.state == "replaying" and bool(letter.sent) and is_same

    cases = [(item, notice) for item, notice in cases if is_current(item.arrival.past)]
    for item, notice in cases:
        if notice:
            notice.attempt = attempt_of(item, letters)
    return cases, letters


def _blame(fault: ItemFault) -> None:
    """Turns what hit a bug into a dead letter, so that the rest can be decided again."""
    item, cause = fault.item, fault.__cause__
    if isinstance(item.reading, Refusal) and item.reading.reason is Reason.INTERNAL_ERROR:
        raise fault
    item.reading = Refusal(Reason.INTERNAL_ERROR, f"the rules raised {type(cause).__name__}")
    item.reading.__cause__ = cause
