"""Which of a dispute's outcomes stands, and what the payer has got back through disputes."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from minorunit.contracts.times import DAY_MS
from minorunit.rules.facts.kinds import DisputeStep, Refund

_SETTLING_MS = 14 * DAY_MS
"""How far apart a dispute and the refund that moves its money may be told."""

Dispute = list[DisputeStep]
"""From its first step to its latest."""


class Loss(NamedTuple):
    dispute: Dispute
    minor: int
    may_be_refund: bool


class Overlap(NamedTuple):
    """Where disputes are told as refunds too. Both are by the refund's id."""

    retold_minor: Counter[str]
    """What may be a loss that stands."""
    undone_minor: Counter[str]
    """What a win has given back."""


def disputes_of(steps: Sequence[DisputeStep]) -> list[Dispute]:
    if len({(each.id, each.part) for each in steps}) == 1:
        return [_in_order(steps)]
    found: list[Dispute] = []
    # Those that say which dispute they belong to go first.
    for step in sorted(_in_order(steps), key=lambda each: each.part is None):
        if (dispute := _with_its_id(step, found) or _earlier_stage(step, found, steps)) is None:
            found.append([step])
        else:
            dispute.append(step)
    return [_in_order([each for each in steps if each in dispute]) for dispute in found]


def losses_of(steps: Sequence[DisputeStep]) -> list[Loss]:
    return [loss for each in disputes_of(steps) if (loss := _standing_loss(each))]


def lost_minor(
    steps: Sequence[DisputeStep], refunds: Iterable[Refund], kept_minor: int | None
) -> int:
    """`kept_minor` is what was paid and not refunded, where the payment is known."""
    losses = losses_of(steps)
    plain_minor = sum(each.minor for each in losses if not each.may_be_refund)
    if not any(each.may_be_refund for each in steps):
        return plain_minor

    # The provider tells of these losses as refunds too, in any amounts, so they are met by sums.
    overlap = overlap_of(steps, refunds)
    doubled_minor = sum(each.minor for each in losses if each.may_be_refund)
    untold_minor = max(doubled_minor - overlap.retold_minor.total(), 0)
    undone_minor = overlap.undone_minor.total()
    if kept_minor is not None:
        untold_minor = min(untold_minor, max(kept_minor + undone_minor, 0))
    return plain_minor + untold_minor - undone_minor


def overlap_of(steps: Sequence[DisputeStep], refunds: Iterable[Refund]) -> Overlap:
    if not any(each.may_be_refund for each in steps):
        return Overlap(Counter(), Counter())
    refunds = list(refunds)
    undone_minor = _undone_minor(steps, [each for each in refunds if each.is_chargeback])
    lost = [each.dispute for each in losses_of(steps) if each.may_be_refund]
    retelling = (e for e in refunds if any(_may_be_for(e, dispute) for dispute in lost))
    return Overlap(Counter({e.id: e.minor for e in retelling}) - undone_minor, undone_minor)


def _may_be_for(refund: Refund, dispute: Dispute) -> bool:
    """Whether it has the dispute's order and time, as far as those are known."""
    first, last = dispute[0], dispute[-1]
    own, disputed = _orders([refund]), _orders(dispute)
    if own and disputed and own.isdisjoint(disputed):
        return False
    if not refund.time_ms:
        return True
    # The bank may take the money before the provider tells of a dispute.
    earliest_ms = first.time_ms - (_SETTLING_MS if refund.is_chargeback else 0)
    if first.status == "opened" and refund.time_ms < earliest_ms:
        return False
    is_closed = last.status != "opened" and last.time_ms > 0 and not refund.is_chargeback
    return not (is_closed and refund.time_ms > last.time_ms + _SETTLING_MS)


def _orders(facts: Iterable[Refund | DisputeStep]) -> set[str]:
    return {each for fact in facts for each in fact.portions_minor or () if each}


def _undone_minor(steps: Sequence[DisputeStep], chargebacks: Sequence[Refund]) -> Counter[str]:
    """Each win gives back, up to its amount, what the provider had taken before it."""
    undone_minor = Counter[str]()
    dispute_of = {
        step: dispute
        for dispute in disputes_of(steps)
        for step in _without_repeated_wins(dispute)
        if step.status == "won"
    }
    for win in _in_order(list(dispute_of)):
        dispute, left_minor = dispute_of[win], win.minor
        taken = (e for e in chargebacks if _may_be_for(e, dispute))
        for each in sorted(taken, key=partial(_distance, dispute)):
            if not each.time_ms > win.time_ms > 0:
                minor = min(left_minor, each.minor - undone_minor[each.id])
                undone_minor[each.id] += minor
                left_minor -= minor
    return undone_minor


def _distance(dispute: Dispute, chargeback: Refund) -> tuple[bool, int]:
    return chargeback.minor != dispute[0].minor, abs(chargeback.time_ms - dispute[0].time_ms)


def is_news(step: DisputeStep, others: Sequence[DisputeStep]) -> bool:
    """False if its status was told already, with no opposite outcome in between."""
    dispute = next(each for each in disputes_of([*others, step]) if step in each)
    # An open dispute can be lost and go on, so only a win ends it.
    passed_over = "lost" if step.status == "opened" else None
    told = [each for each in dispute if each.status != passed_over]
    at = told.index(step)
    neighbours = (*told[max(at - 1, 0) : at], *told[at + 1 : at + 2])
    return all((each.id, each.status) != (step.id, step.status) for each in neighbours)


def _standing_loss(dispute: Dispute) -> Loss | None:
    """Its latest loss, less what was won since. A win may be for only a part."""
    won_minor = 0
    for step in reversed(_without_repeated_wins(dispute)):
        if step.takes_money:
            is_undone = won_minor >= step.minor or (won_minor > 0 and step.may_be_refund)
            return None if is_undone else Loss(dispute, step.minor - won_minor, step.may_be_refund)
        won_minor += step.minor if step.status != "opened" else 0
    return None


def _without_repeated_wins(dispute: Dispute) -> Dispute:
    """One win may be told again, with another time. The last telling stands for it."""
    return [
        step
        for step, after in zip(dispute, (*dispute[1:], None), strict=True)
        if not (after and step.status == after.status == "won" and _is_alike(step, after))
    ]


def _is_alike(one: DisputeStep, other: DisputeStep) -> bool:
    return (one.id, one.minor) == (other.id, other.minor)


def _in_order(steps: Sequence[DisputeStep]) -> list[DisputeStep]:
    """By stage, then by the provider's time. Between equals, the later to arrive is the later."""
    has_stages = all(each.stage is not None for each in steps)
    has_times = all(each.time_ms for each in steps)

    def rank(step: DisputeStep) -> tuple[int, int, bool]:
        is_outcome = step.status != "opened"
        # Without every time, nothing shows that a dispute has opened again within a stage.
        time_ms = step.time_ms if is_outcome or has_times else 0
        return (step.stage or 0) if has_stages else 0, time_ms, is_outcome

    return sorted(steps, key=rank)


def _with_its_id(step: DisputeStep, found: list[Dispute]) -> Dispute | None:
    own = [each for each in found if any(other.id == step.id for other in each)]
    if step.part or step.status == "opened":
        own = [each for each in own if each[0].part == step.part]

    def unlikeliness(dispute: Dispute) -> tuple[bool, ...]:
        is_later = dispute[0].time_ms > step.time_ms > 0
        is_taken = any(each.part is None and each.status != "opened" for each in dispute)
        return dispute[0].minor != step.minor, is_later, is_taken, dispute[-1].status != step.status

    return min(own, key=unlikeliness, default=None)


def _earlier_stage(
    step: DisputeStep, found: list[Dispute], steps: Sequence[DisputeStep]
) -> Dispute | None:
    """Some providers give each stage a new id. One that goes on under its own is another."""
    for dispute in found if step.stage else ():
        if any(e.id == dispute[-1].id and (e.stage or 0) >= (step.stage or 0) for e in steps):
            continue
        if (dispute[-1].stage or 0) < (step.stage or 0) and dispute[-1].minor == step.minor:
            return dispute
    return None
