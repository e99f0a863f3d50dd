"""Divides a payment's admitted position among its shares."""

from collections import Counter
from collections.abc import Iterator, Sequence
from operator import add, sub
from typing import NamedTuple

from minorunit.money import MAX_MINOR
from minorunit.rules.facts.kinds import Capture
from minorunit.rules.ledger import Ledger
from minorunit.rules.position import captures, disputes, portions
from minorunit.rules.stored import NOTHING, Position, Share, Subtotal, Sums


def divide(ledger: Ledger) -> list[Position]:
    """What each share should have."""
    position, shares = ledger.admitted.position(), ledger.payment.shares
    if len(shares) < 2:
        return [position]
    divided: list[Position] = [{} for _ in shares]
    for currency, total in position.items():
        for into, sums in zip(divided, _divide(ledger, total, currency), strict=True):
            into[currency] = sums
    return divided


def _divide(ledger: Ledger, total: Sums, currency: str) -> list[Sums]:
    tally, shares, paid = ledger.admitted, ledger.payment.shares, _paid(ledger, total, currency)
    paid_minor = [each.paid_minor for each in paid]
    published = [each.published.get(currency, NOTHING) for each in shares]

    def spread(minor: int, own: Counter[str], before: list[int], room: list[int]) -> list[int]:
        return _spread(minor, _own_minor(own, shares, paid_minor), before, room)

    refunds = ledger.refunds(currency)
    before_minor = [each.refunded_minor for each in published]
    own_minor = portions.by_order_minor(refunds)
    refunded_minor = spread(total.refunded_minor, own_minor, before_minor, paid_minor)

    steps = [each for each in tally.steps if each.currency == currency]
    overlap = disputes.overlap_of(steps, tally.single_refunds(currency))
    before_minor = [-each.lost_minor for each in published]
    own_minor = portions.part_by_order_minor(refunds, overlap.undone_minor)
    undone_minor = spread(overlap.undone_minor.total(), own_minor, before_minor, refunded_minor)

    total_minor = total.lost_minor + sum(undone_minor)
    before_minor = list(map(add, (each.lost_minor for each in published), undone_minor))
    own_minor = portions.by_order_minor(portions.losses(tally, currency))
    own_minor -= portions.part_by_order_minor(refunds, overlap.retold_minor)
    left_minor = list(map(add, map(sub, paid_minor, refunded_minor), undone_minor))
    room_minor = left_minor if total_minor <= sum(left_minor) else paid_minor
    lost_minor = map(sub, spread(total_minor, own_minor, before_minor, room_minor), undone_minor)
    return [
        Sums(own.captured_minor, refunded, own.extra_minor, lost)
        for own, refunded, lost in zip(paid, refunded_minor, lost_minor, strict=True)
    ]


class Difference(NamedTuple):
    reference: str | None
    currency: str
    published_minor: int
    admitted_minor: int


def differences(ledger: Ledger) -> Iterator[Difference]:
    """Each net that is not what its share should have. There is none after any step."""
    shares = ledger.payment.shares or [Share(ledger.payment.named_reference)]
    for share, target in zip(shares, divide(ledger), strict=True):
        for currency in {**share.published, **target}:
            nets_minor = [e.get(currency, NOTHING).net_minor for e in (share.published, target)]
            if nets_minor[0] != nets_minor[1]:
                yield Difference(share.reference, currency, *nets_minor)


def subtotal_of(share: Share, ledger: Ledger) -> Subtotal | None:
    shares, told = ledger.payment.shares, ledger.captures
    if all(each.subtotal_minor is None for each in told):
        return None
    if len(shares) > 1:
        others = {each.bill for each in shares if each is not share}
        rest = [each for each in told if each.bill is None or each.bill not in others]
        told = _of_bill(share, told) if share.bill else rest if share is shares[0] else []
    return captures.subtotal(told, ledger.admitted.reversals)


def _of_bill(share: Share, told: Sequence[Capture]) -> list[Capture]:
    return [each for each in told if share.bill and each.bill == share.bill]


def _paid(ledger: Ledger, total: Sums, currency: str) -> list[Sums]:
    """Each share has its bill, and the first has the rest."""
    told = [each for each in ledger.admitted.captures if each.currency == currency]
    rest, others = Sums(total.captured_minor, 0, total.extra_minor), []
    for share in ledger.payment.shares[1:]:
        billed = captures.captured(_of_bill(share, told), ledger.admitted.reversals)
        own = Sums(
            min(billed.captured_minor, rest.captured_minor),
            extra_minor=min(billed.extra_minor, rest.extra_minor),
        )
        others.append(own)
        rest = rest.plus(own, -1)
    return [rest, *others]


def _own_minor(
    by_order_minor: Counter[str], shares: list[Share], paid_minor: list[int]
) -> list[int]:
    """What is known to be each share's. An order's last share takes what its others cannot."""
    left_minor, own_minor = by_order_minor.copy(), [0] * len(shares)
    paying = [(at, e.reference or "") for at, e in enumerate(shares) if paid_minor[at]]
    last_at = {reference: at for at, reference in paying}
    for at, reference in paying:
        takes_all = reference and at == last_at[reference]
        own_minor[at] = min(left_minor[reference], MAX_MINOR if takes_all else paid_minor[at])
        left_minor[reference] -= own_minor[at]
    return own_minor


def _spread(
    total_minor: int, own_minor: list[int], before_minor: list[int], room_minor: list[int]
) -> list[int]:
    """Each has its own. The rest stays where it was published, or goes where there is room."""
    spread_minor = list(own_minor)
    for limits_minor in (map(min, before_minor, room_minor), room_minor):
        for at, limit_minor in enumerate(limits_minor):
            rest_minor = total_minor - sum(spread_minor)
            spread_minor[at] += max(min(rest_minor, limit_minor - spread_minor[at]), 0)
    # Money that was told in two ways may be some order's twice.
    excess_minor = sum(spread_minor) - total_minor
    for at in sorted(range(len(own_minor)), key=lambda at: own_minor[at] != excess_minor):
        spread_minor[at] -= max(min(sum(spread_minor) - total_minor, spread_minor[at]), 0)
    spread_minor[0] += total_minor - sum(spread_minor)
    return spread_minor
