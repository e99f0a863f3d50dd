"""The dead letters that were counted. An action touches these and no others, once each."""

import os
import tempfile
import weakref
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice

from minorunit.contracts.reasons import Reason
from minorunit.money.errors import shown
from minorunit.store import dead_letters
from minorunit.store.dead_letters import Filter
from minorunit.store.store import Store

_MOST_NAMED = 5


class IdList:
    """Kept on disk, so that memory stays flat however many there are."""

    def __init__(self) -> None:
        self.count = 0
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def extend(self, ids: Sequence[str]) -> None:
        self._file.seek(0, os.SEEK_END)
        self._file.writelines(f"{each}\n".encode() for each in ids)
        self.count += len(ids)

    def read(self, position: int, most: int) -> tuple[list[str], int]:
        """The ids from a position, and the position after them."""
        self._file.seek(position)
        return [line[:-1].decode() for line in islice(self._file, most)], self._file.tell()

    def steps(self, size: int) -> Iterator[list[str]]:
        ids, position = self.read(0, size)
        while ids:
            yield ids
            ids, position = self.read(position, size)


@dataclass(slots=True)
class Selection:
    phases: tuple[IdList, IdList] = field(default_factory=lambda: (IdList(), IdList()))
    """Oldest first. The second has the refunds and disputes, which follow their payments."""
    by_reason: Counter[str] = field(default_factory=Counter)
    left_out: list[str] = field(default_factory=list)
    """A sentence for each kind of dead letter that was asked for and is not here."""

    @property
    def count(self) -> int:
        return self.by_reason.total()

    def steps(self, size: int) -> Iterator[list[str]]:
        for phase in self.phases:
            yield from phase.steps(size)


async def select_open(store: Store, wanted: Filter, *, for_replay: bool) -> Selection:
    selection, not_callbacks = Selection(), 0
    payments, followers = selection.phases
    async with store.database.reading() as connection:
        async for rows in dead_letters.oldest_first(connection, replace(wanted, states=("open",))):
            kept = [row for row in rows if not (for_replay and row[1] == Reason.INVALID_EXPECTED)]
            not_callbacks += len(rows) - len(kept)
            selection.by_reason.update(reason for _, reason, _ in kept)
            payments.extend([each for each, _, kind in kept if kind not in ("refund", "dispute")])
            followers.extend([each for each, _, kind in kept if kind in ("refund", "dispute")])
    if not_callbacks:
        selection.left_out.append(
            f"Left out: {not_callbacks:,} invalid_expected, which cannot be replayed. "
            "Publish a corrected expected record, then discard the dead letter."
        )
    selection.left_out += await _not_open(store, wanted)
    return selection


async def _not_open(store: Store, wanted: Filter) -> list[str]:
    # A filter matches many that were settled long ago, which nobody meant.
    states = ("replaying", "resolved", "discarded") if wanted.ids else ("replaying",)
    by_state: Counter[str] = Counter()
    for each in await dead_letters.counts(store, replace(wanted, states=states)):
        by_state[each.state] += each.letters
    sentences = [f"Left out: {count:,} already {state}." for state, count in by_state.items()]
    known = {letter.id for letter in await dead_letters.by_ids(store, wanted.ids)}
    if unknown := [each for each in wanted.ids if each not in known]:
        names = ", ".join(map(shown, unknown[:_MOST_NAMED]))
        more = f" and {len(unknown) - _MOST_NAMED:,} more" if unknown[_MOST_NAMED:] else ""
        sentences.append(f"Not found: {names}{more}.")
    return sentences
