"""One refunded total from refunds told singly, as running totals, or both.

A rise in the running total is one refund, so it pairs off with a single refund of the same
amount. A running total with no known rise is a lower bound. What is computed here is never above
the truth, and equals it once everything has been told, in whatever order.
"""

import copy
import re
from collections import Counter
from functools import reduce
from operator import or_

from minorunit.contracts.movement import Movement
from minorunit.rules.state import RefundLog

_RUNNING_TOTAL_ID = re.compile(r".*#total:(\d*)-(\d+)")


def running_total_id(movement: Movement) -> str:
    """Stands in for the refund's id, which a running total does not give."""
    assert movement.refunded_total is not None
    total_minor = movement.refunded_total.minor
    before_minor = total_minor - movement.amount.minor if movement.amount else ""
    return f"{movement.movement_id}#total:{before_minor}-{total_minor}"


def remainder_id(movement_id: str, log: RefundLog) -> str:
    """For an event that is not a whole refund, only what one adds to a running total."""
    return f"{movement_id}#total:-{refunded_minor(log) + sum(log.get('failed', {}).values())}"


def with_success(log: RefundLog, movement_id: str, amount_minor: int) -> RefundLog:
    log = copy.deepcopy(log)
    match = _RUNNING_TOTAL_ID.fullmatch(movement_id)
    if match is None:
        if movement_id not in log.get("failed", {}):
            log.setdefault("single", {})[movement_id] = amount_minor
    elif match[1]:
        before_minor, total_minor = int(match[1]), int(match[2])
        log.setdefault("rises", []).append([before_minor, total_minor])
        assumed = log.get("assumed_rises", [])
        if total_minor <= sum(log.get("restored", ())) and total_minor - before_minor in assumed:
            assumed.remove(total_minor - before_minor)
    else:
        log["highest_total"] = max(log.get("highest_total", 0), int(match[2]))
    return log


def with_failure(log: RefundLog, movement_id: str, amount_minor: int) -> RefundLog:
    log = copy.deepcopy(log)
    counted_minor = log.get("single", {}).pop(movement_id, amount_minor)
    log.setdefault("failed", {})[movement_id] = counted_minor
    return log


def with_restored(
    log: RefundLog, movement_id: str, amount_minor: int, is_reread: bool
) -> RefundLog:
    """A success that a rebuild found published. Its duplicates are on no topic.

    Unless they are read again, a single refund is taken to have had its rise told too. Otherwise
    it would pair off with the rise of another published refund of the same amount.
    """
    assumed = list(log.get("assumed_rises", ()))
    log = with_success(log, movement_id, amount_minor)
    is_single = not _RUNNING_TOTAL_ID.fullmatch(movement_id)
    log["assumed_rises"] = [*assumed, amount_minor] if is_single and not is_reread else assumed
    log.setdefault("restored", []).append(amount_minor)
    return log


def refunded_minor(log: RefundLog) -> int:
    failed = list(log.get("failed", {}).values())
    # A refund that failed later was in the running total too, so it takes part in the pairing.
    singles = [*log.get("single", {}).values(), *failed]
    rises, highest_minor = log.get("rises", ()), log.get("highest_total", 0)
    rises_minor = [end - start for start, end in rises]
    # Assumed rises count only where they are just what is missing between those that were told.
    last_minor = max((end for _, end in rises), default=0)
    is_whole = sum(rises_minor) + sum(log.get("assumed_rises", ())) == last_minor
    gaps_filled = last_minor if is_whole else 0
    restored = log.get("restored", [])
    # Beside a total with no rise, what was published may have been part of a refund, or several.
    whole_restored = [] if highest_minor else restored
    told = max(_paired(singles, rises_minor, whole_restored), gaps_filled, sum(restored))
    beyond_highest = _paired(
        [each for each in singles if each > highest_minor],
        [end - start for start, end in rises if start >= highest_minor],
    )
    return max(told, highest_minor + beyond_highest) - sum(failed)


def _paired(singles_minor: list[int], *others_minor: list[int]) -> int:
    """Each list is one way of telling: an amount counts as often as any one of them has it."""
    if not any(others_minor):
        return sum(singles_minor)
    return sum(reduce(or_, map(Counter, others_minor), Counter(singles_minor)).elements())
