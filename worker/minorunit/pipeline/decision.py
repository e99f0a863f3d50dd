"""Gives everything that a batch tells of an outcome. Pure."""

from collections import deque
from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

from minorunit.contracts.callback import Callback
from minorunit.contracts.movement import Ignored
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.pipeline import waits
from minorunit.pipeline.callbacks import KeptCallbacks
from minorunit.pipeline.changes import Changes
from minorunit.pipeline.dead_letter_format import letter_id_of_body, printable
from minorunit.pipeline.dead_lettering import Failure, LetterStep, Resolution
from minorunit.pipeline.letter_states import Step
from minorunit.pipeline.publishing import NO_CALLBACK, write_event
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import Arrival, Batch, Item, Outcome, OutcomeName, Place
from minorunit.rules import repricing, reviews
from minorunit.rules.admission.rulings import Refuse, Skip, Wait
from minorunit.rules.difference.publisher import Published, Publisher
from minorunit.rules.facts.notice import Notice
from minorunit.rules.plain import decide_if_plain
from minorunit.rules.results import Held, Result, Waiting
from minorunit.rules.steps import apply

_TYPE_CHARACTERS = 64
_NO_PLACE: Place = ("minorunit:review", 0, 0)
"""No topic can have this name."""


class ItemFault(Exception):
    """A bug was hit halfway through one item, so the book cannot be trusted."""

    def __init__(self, item: Item) -> None:
        self.item = item


class _Parked(NamedTuple):
    item: Item
    notice: Notice | None
    waiting: Waiting


class Decision:
    def __init__(
        self, changes: Changes, patience: waits.Patience, replayed: Mapping[str, Letter]
    ) -> None:
        self.changes = changes
        self.letter_steps: list[LetterStep] = []
        self._book = changes.book
        self._patience = patience
        self._replayed = replayed
        self._callbacks = KeptCallbacks(changes.bodies)
        self._parked: dict[str, _Parked] = {}
        self._published: list[tuple[Outcome, Published, Letter | None]] = []
        self._numbers = count()
        self._endings: dict[str, str] = {}
        """What became of each replayed dead letter's callback."""

    def run(self, cases: list[tuple[Item, Notice | None]], batch: Batch) -> None:
        self._decide_items(cases)
        self._review(batch)
        self._write_events()
        for waiting_id, parked in self._parked.items():
            self._keep_waiting(waiting_id, parked)
        self._finish_replays()

    def _decide_items(self, cases: list[tuple[Item, Notice | None]]) -> None:
        book, elsewhere = self._book, list[str]()
        queue: deque[tuple[Item, Notice | None, str | None]] = deque(
            [(item, notice, _waiting_id(item)) for item, notice in cases]
        )
        while queue or book.woken or book.woken_last:
            if book.woken or not queue:
                # What waited in this same batch goes on at once, and needs no row.
                woken = book.woken or book.woken_last
                elsewhere += woken
                here = [(*self._parked.pop(e)[:2], e) for e in woken if e in self._parked]
                queue.extendleft(reversed(here))
                woken.clear()
                continue
            item, notice, waiting_id = queue.popleft()
            try:
                if notice is None:
                    self._decide_other(item, waiting_id)
                elif not (plain := book.policy.checks_amounts and decide_if_plain(notice, book)):
                    self._decide(item, notice, waiting_id)
                elif isinstance(plain, Skip):
                    self._skip(item, notice, plain)
                else:
                    self._publish(item, plain, "event", None)
            except Exception as error:
                raise ItemFault(item) from error
        book.woken += [each for each in elsewhere if each not in self._parked]

    def _decide(self, item: Item, notice: Notice, waiting_id: str | None) -> None:
        notice.has_waited = waiting_id is not None
        notice.waiting_id = waiting_id or self._new_waiting_id(item)
        results = apply(notice, self._book)
        letter = self._replayed.get(notice.attempt.letter_id or "")
        own = _outcomes_among(results)
        for result in results:
            if isinstance(result, Published):
                name: OutcomeName = "event" if any(result is each for each in own) else "correction"
                if letter and item.is_alone and name == "event":
                    result.letter_id = letter.id
                self._publish(item, result, name, letter)
            elif isinstance(result, Held):
                self._fail(item, result)
            elif isinstance(result, Waiting):
                self._parked[notice.waiting_id] = _Parked(item, notice, result)
        if isinstance(own[0], Skip):
            self._skip(item, notice, own[0])
        if letter and letter.kind == "payment" and notice.attempt.shares_minor:
            # Each share has its own ending.
            changes = self._book.letter_changes
            changes[:] = (each for each in changes if each != (letter.id, "event"))
            self._note_ending(letter.id, "split")
        elif letter:
            self._note_ending(letter.id, _ending(results))
        self._take_letter_changes()

    def _skip(self, item: Item, notice: Notice, skip: Skip) -> None:
        amount = notice.movement.amount
        if skip.outcome == "ignored" and amount and not amount.minor:
            self._ignore(item, notice.movement.event_type)
        else:
            self.changes.outcomes.append(
                Outcome(skip.outcome, item, notice.type, notice.event_id())
            )

    def _ignore(self, item: Item, event_type: str) -> None:
        self.changes.outcomes.append(
            Outcome("ignored", item, printable(event_type, _TYPE_CHARACTERS))
        )

    def _decide_other(self, item: Item, waiting_id: str | None) -> None:
        reading, letter = item.reading, item.arrival.past.letter
        if letter:
            self._note_ending(letter.id, "ignored")
        if isinstance(reading, Ignored):
            return self._ignore(item, reading.event_type)
        if isinstance(reading, Refusal):
            refusal = Refuse(reading.reason, reading.message)
        elif waits.outage_is_over_its_limit(item.arrival.past):
            refusal = Refuse(Reason.LOOKUP_FAILED, str(reading) or "the look-up failed")
        else:
            waiting = Waiting(Wait("outage", str(reading)), None)
            self._parked[waiting_id or self._new_waiting_id(item)] = _Parked(item, None, waiting)
            return None
        letter_id = letter.id if letter and item.is_alone else letter_id_of_body(item)
        return self._fail(item, Held(letter_id, refusal))

    def _review(self, batch: Batch) -> None:
        """What no callback has brought along: new prices, discards, and an audit's mending."""
        book, now_ms = self._book, self.changes.now_ms
        places = {e: (batch.expected_topic, *version[:2]) for e, _, version in batch.expected}
        for reference in list(book.repriced):
            publisher = Publisher(book, now_ms)
            repricing.reprice(reference, book, publisher)
            self._write_corrections(
                publisher, places.get(reference) if batch.expected_topic else None
            )
        for review in batch.reviews:
            publisher = Publisher(book, now_ms)
            reviews.review(review.reference, review.payment_keys, book, publisher)
            self._write_corrections(publisher, None)
            self.changes.reviewed.append(review.id)
        book.woken += book.woken_last
        self._take_letter_changes()

    def _write_corrections(self, publisher: Publisher, place: Place | None) -> None:
        for event in publisher.events:
            arrival = Arrival(Callback(b"", self.changes.now_ms), place or _NO_PLACE, None)
            item = Item(arrival, Ignored(NO_CALLBACK), event.origin.verified)
            self._publish(item, event, "correction", None)

    def _publish(
        self, item: Item, event: Published, name: OutcomeName, replayed: Letter | None
    ) -> None:
        type_ = f"{event.kind}.{event.status}"
        outcome = Outcome(name, item, type_, event.ids.event_id, None, event.correction)
        self.changes.outcomes.append(outcome)
        self._published.append((outcome, event, replayed))

    def _write_events(self) -> None:
        """All together, so that this code and the rules do not evict each other from the CPU."""
        for outcome, event, replayed in self._published:
            try:
                write_event(self.changes, outcome, event, replayed)
            except Exception as error:
                raise ItemFault(outcome.item) from error

    def _fail(self, item: Item, held: Held) -> None:
        outcome = Outcome("dead_letter", item, held.refusal.reason.value, held.letter_id)
        self.changes.outcomes.append(outcome)
        self.letter_steps.append(Failure(outcome, held, self._callbacks.keep(item)))

    def _take_letter_changes(self) -> None:
        for letter_id, change in self._book.letter_changes:
            is_step = change in (Step.REPLAY, Step.REOPEN)
            self.letter_steps.append(
                (letter_id, Step(change)) if is_step else Resolution(letter_id, change)
            )
        self._book.letter_changes.clear()

    def _new_waiting_id(self, item: Item) -> str:
        return waits.new_waiting_id(item.arrival.source, next(self._numbers), self.changes.now_ms)

    def _keep_waiting(self, waiting_id: str, parked: _Parked) -> None:
        item, waiting, changes = parked.item, parked.waiting, self.changes
        letter = item.arrival.past.letter
        letter_id = (
            letter.id if letter and (item.is_alone or letter.id == waiting.letter_id) else None
        )
        changes.waiting[waiting_id] = waits.waiting_row(
            waiting_id,
            item,
            self._callbacks.keep(item),
            waiting.reference,
            waiting.wait,
            letter_id,
            self._patience,
            changes.now_ms,
        )
        changes.outcomes.append(Outcome("waiting", item, waiting.wait.cause))
        if letter_id:
            self.letter_steps.append(Resolution(letter_id, "waiting"))

    def _note_ending(self, letter_id: str, ending: str) -> None:
        if self._endings.get(letter_id) != "event":
            self._endings[letter_id] = ending

    def _finish_replays(self) -> None:
        """A replay that neither failed again nor waits has done its work."""
        if self._endings:
            spoken_for = {
                e.letter_id for e in self.letter_steps if isinstance(e, Failure | Resolution)
            }
            self.letter_steps += (
                Resolution(each, ending)
                for each, ending in self._endings.items()
                if each not in spoken_for
            )


def _outcomes_among(results: list[Result]) -> list[Result]:
    """What became of the item itself. Any other event is a correction beside that."""
    if len(results) == 1:
        return results
    own: list[Result] = [
        e
        for e in results
        if not (isinstance(e, Skip) or (isinstance(e, Published) and e.correction))
    ]
    return own or results[:1]


def _ending(results: list[Result]) -> str:
    first = _outcomes_among(results)[0]
    if isinstance(first, Skip):
        return first.outcome
    return "event" if isinstance(first, Published) else "duplicate"


def _waiting_id(item: Item) -> str | None:
    wait = item.arrival.past.wait
    return wait[0].id if wait and item.is_alone else None
