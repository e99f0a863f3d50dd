"""How much was captured.

It is told in parts, by invoice, as the whole, or in all these ways. Each way is a lower bound, so
the highest stands: it is never above the truth, and equals it once everything has been told.
"""

from collections.abc import Iterable, Sequence

from minorunit.rules.facts.kinds import Capture, Reversal
from minorunit.rules.stored import Subtotal, Sums

_Cell = tuple[str | None, str | None]
"""A part and a bill. None is all of them."""


def captured(captures: Sequence[Capture], reversals: Sequence[Reversal]) -> Sums:
    """For captures in one currency."""
    if len(captures) == 1 and not reversals:
        return Sums(captures[0].minor, 0, captures[0].extra_minor or 0)
    extra_minor = 0
    if tipped := [each for each in captures if each.extra_minor is not None]:
        extra_minor = _total_minor(
            ((e, e.extra_minor or 0) for e in _latest(tipped)), reversals, {}
        )
        parts = ((each, each.minor) for each in captures if each.part)
        gross_minor = _total_minor(parts, reversals, {}) + extra_minor if extra_minor else 0
        captures = [each for each in captures if not _hides_extra(each, tipped, gross_minor)]
    failed_minor = {each.part: each.minor for each in reversals if each.part}
    minor = _total_minor(((each, each.minor) for each in captures), reversals, failed_minor)
    return Sums(minor, 0, extra_minor if minor else 0)


def subtotal(captures: Sequence[Capture], reversals: Sequence[Reversal]) -> Subtotal | None:
    """From the fullest telling that has one."""
    told = [e for e in captures if e.subtotal_minor is not None and not is_reversed(e, reversals)]
    fullest = max(told, key=lambda each: (each.minor, each.subtotal_minor), default=None)
    if fullest is None:
        return None
    return Subtotal(fullest.subtotal_minor or 0, fullest.minor, fullest.currency)


def is_reversed(capture: Capture, reversals: Iterable[Reversal]) -> bool:
    return any(_takes_back(each, capture) for each in reversals)


def _takes_back(reversal: Reversal, capture: Capture) -> bool:
    if reversal.spares_later and capture.time_ms > reversal.time_ms:
        return False
    match reversal.takes:
        case "all":
            return True
        case "part":
            return reversal.part == capture.part
        case "whole":
            return reversal.id == capture.id or capture.part is None
    return reversal.takes == "capture" and reversal.id == capture.id


def _total_minor(
    tellings: Iterable[tuple[Capture, int]],
    reversals: Sequence[Reversal],
    failed_parts_minor: dict[str, int],
) -> int:
    standing: dict[_Cell, int] = {}
    failed: dict[_Cell, int] = {}
    for capture, minor in tellings:
        cell = capture.part, capture.bill
        if not (reversals and is_reversed(capture, reversals)):
            standing[cell] = max(standing.get(cell, 0), minor)
        elif capture.part:
            failed[cell] = max(failed.get(cell, 0), minor)
    # A part that failed later was in the whole, and in its bill, too.
    failed_minor = sum((failed_parts_minor | _by_part(failed)).values())
    by_bill = _by_part({(bill, part): e for (part, bill), e in (standing | failed).items()})
    whole_minor = max(standing.get((None, None), 0), sum(by_bill.values()))
    return max(sum(_by_part(standing).values()), whole_minor - failed_minor)


def _by_part(cells: dict[_Cell, int]) -> dict[str, int]:
    """A part is what was told of it as one, or the sum of what it paid of each bill."""
    of_bills: dict[str, int] = {}
    for (part, bill), minor in cells.items():
        if part:
            of_bills[part] = of_bills.get(part, 0) + (minor if bill else 0)
    return {part: max(minor, cells.get((part, None), 0)) for part, minor in of_bills.items()}


def _latest(tipped: Iterable[Capture]) -> Iterable[Capture]:
    """A tip can be changed, so of each capture's tellings the provider's last one stands."""
    in_order = sorted(tipped, key=lambda each: (each.time_ms, each.extra_minor))
    return {(each.part, each.bill): each for each in in_order}.values()


def _hides_extra(capture: Capture, tipped: Sequence[Capture], gross_minor: int) -> bool:
    """A callback that cannot tell the tip from the price gives their sum."""
    if capture.extra_minor is not None:
        return False
    if capture.part is None and capture.minor == gross_minor:
        return True
    return any(
        each.extra_minor
        and each.paid_minor == capture.minor
        and (each.part == capture.part or None in (each.part, capture.part))
        for each in tipped
    )
