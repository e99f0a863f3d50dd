"""One refunded total from refunds told singly, as running totals, or both.

A rise in the running total is one refund, so it pairs off with a single refund of the same
amount. A running total with no known rise is a lower bound. The total depends only on the set
of things told, never on their order.
"""

import copy
import re
from collections import Counter

from minorunit.contracts.movement import Movement
from minorunit.rules.state import RefundLog

_RUNNING_TOTAL_ID = re.compile(r".*#total:(\d*)-(\d+)")


def running_total_id(movement: Movement) -> str:
    """Stands in for the refund's id, which a running total does not give."""
    assert movement.refunded_total is not None
    total_minor = movement.refunded_total.minor
    before_minor = total_minor - movement.amount.minor if movement.amount else ""
    return f"{movement.movement_id}#total:{before_minor}-{total_minor}"


def with_success(log: RefundLog, movement_id: str, amount_minor: int) -> RefundLog:
    log = copy.deepcopy(log)
    match = _RUNNING_TOTAL_ID.fullmatch(movement_id)
    if match is None:
        if movement_id not in log.get("failed", {}):
            log.setdefault("single", {})[movement_id] = amount_minor
    elif match[1]:
        log.setdefault("rises", []).append(int(match[2]) - int(match[1]))
    else:
        log["highest_total"] = max(log.get("highest_total", 0), int(match[2]))
    return log


def with_failure(log: RefundLog, movement_id: str, amount_minor: int) -> RefundLog:
    log = copy.deepcopy(log)
    counted_minor = log.get("single", {}).pop(movement_id, amount_minor)
    log.setdefault("failed", {})[movement_id] = counted_minor
    return log


def refunded_minor(log: RefundLog) -> int:
    if "rises" not in log and "highest_total" not in log:
        return sum(log.get("single", {}).values())
    failed = list(log.get("failed", {}).values())
    # A refund that failed later was in the running total too, so it takes part in the pairing.
    told = Counter([*log.get("single", {}).values(), *failed]) | Counter(log.get("rises", ()))
    return max(sum(told.elements()), log.get("highest_total", 0)) - sum(failed)
