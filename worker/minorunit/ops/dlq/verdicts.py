"""Approving and discarding: the two ways in which a person overrules the worker."""

from minorunit.clock import now_ms
from minorunit.contracts.reasons import APPROVABLE
from minorunit.money import Money
from minorunit.ops.dlq import views
from minorunit.ops.dlq.errors import NotAllowed
from minorunit.ops.dlq.replay import Watch
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import Selection
from minorunit.pipeline.dead_lettering import may_take
from minorunit.pipeline.letter_states import Step
from minorunit.pipeline.rows import Letter
from minorunit.store import dead_letters
from minorunit.store.store import Store

_STEP_ROWS = 500


async def approve(
    store: Store, letter_id: str, actor: str, note: str, seen: Money | None = None
) -> Letter:
    """`seen` is the amount that the operator was shown. Returns the row as it was."""
    letter = (await views.detail(store, letter_id)).letter
    amount = views.received(letter)
    if not may_take(letter, Step.DISCARD):
        raise NotAllowed(f"{letter.id} is {letter.state}; only an open one can be approved")
    if not views.can_approve(letter) or amount is None:
        raise NotAllowed(
            f"{letter.id} is {letter.reason}, which cannot be approved. Only these can: "
            + ", ".join(sorted(APPROVABLE))
        )
    if seen not in (None, amount):
        raise NotAllowed(f"{letter.id} is for {amount}, not {seen}; look at it again")
    if not await dead_letters.approve(store, letter.id, amount, actor, note, now_ms()):
        raise NotAllowed(f"{letter.id} has just changed; look at it again")
    return letter


async def watch_one(store: Store, letter: Letter, report: Report) -> None:
    watch = Watch(store, report)
    watch.add([letter.id])
    await watch.finish()


async def discard(
    store: Store, selection: Selection, actor: str, note: str, report: Report
) -> None:
    for ids in selection.steps(_STEP_ROWS):
        discarded = await dead_letters.discard(store, ids, actor, note, now_ms())
        report.fates.update(discarded=len(discarded), skipped=len(ids) - len(discarded))
