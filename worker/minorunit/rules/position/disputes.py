"""Which of a dispute's outcomes stands, and what the payer has got back through disputes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from minorunit.rules.facts.kinds import DisputeStep, Refund

Dispute = list[DisputeStep]
"""From its first step to its latest."""


class Loss(NamedTuple):
    dispute: Dispute
    minor: int
    may_be_refund: bool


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
    losses = [each for each in losses if each.may_be_refund]
    firsts = (each.dispute[0] for each in losses)
    opened_ms = min((e.time_ms if e.status == "opened" else 0 for e in firsts), default=0)
    told = [each for each in refunds if each.is_chargeback or not 0 < each.time_ms < opened_ms]
    undone_minor = _undone_minor(steps, [each for each in told if each.is_chargeback])
    told_minor = sum(each.minor for each in told) - undone_minor
    untold_minor = max(sum(each.minor for each in losses) - told_minor, 0)
    if kept_minor is not None:
        untold_minor = min(untold_minor, max(kept_minor + undone_minor, 0))
    return plain_minor + untold_minor - undone_minor


def _undone_minor(steps: Sequence[DisputeStep], chargebacks: Sequence[Refund]) -> int:
    """Each win gives back, up to its amount, what the provider had taken before it."""
    undone_minor = 0
    for win in _in_order([each for each in steps if each.status == "won"]):
        taken_minor = sum(each.minor for each in chargebacks if not each.time_ms > win.time_ms > 0)
        undone_minor = max(min(undone_minor + win.minor, taken_minor), undone_minor)
    return undone_minor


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
    for step in reversed(dispute):
        if step.takes_money:
            is_undone = won_minor >= step.minor or (won_minor > 0 and step.may_be_refund)
            return None if is_undone else Loss(dispute, step.minor - won_minor, step.may_be_refund)
        won_minor += step.minor if step.status != "opened" else 0
    return None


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
