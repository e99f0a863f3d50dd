"""Divides a payment's admitted position among its shares."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from minorunit.rules.facts.kinds import Capture
from minorunit.rules.ledger import Ledger
from minorunit.rules.position import captures
from minorunit.rules.stored import NOTHING, Position, Share, Subtotal, Sums


def divide(ledger: Ledger, named: Share | None) -> list[Position]:
    """What each share should have. Money goes back from `named` first, and returns to it first."""
    position, shares = ledger.admitted.position(), ledger.payment.shares
    if len(shares) < 2:
        return [position]
    order = sorted(range(len(shares)), key=lambda index: shares[index] is not named)
    divided: list[Position] = [{} for _ in shares]
    for currency, total in position.items():
        paid = _paid(ledger, total, currency)
        paid_minor = [each.paid_minor for each in paid]
        published = [each.published.get(currency, NOTHING) for each in shares]
        before_minor = [each.refunded_minor for each in published]
        refunded_minor = _spread(total.refunded_minor, before_minor, paid_minor, order)

        room_minor = [
            max(each - back, 0) for each, back in zip(paid_minor, refunded_minor, strict=True)
        ]
        sign = -1 if total.lost_minor < 0 else 1
        if sign < 0 or total.lost_minor > sum(room_minor):
            room_minor = refunded_minor if sign < 0 else paid_minor
        before_minor = [max(sign * each.lost_minor, 0) for each in published]
        lost_minor = _spread(sign * total.lost_minor, before_minor, room_minor, order)
        for into, own, back, lost in zip(divided, paid, refunded_minor, lost_minor, strict=True):
            into[currency] = Sums(own.captured_minor, back, own.extra_minor, sign * lost)
    return divided


class Difference(NamedTuple):
    reference: str | None
    currency: str
    published_minor: int
    admitted_minor: int


def differences(ledger: Ledger) -> Iterator[Difference]:
    """Each net that is not what its share should have. There is none after any step."""
    shares = ledger.payment.shares or [Share(ledger.payment.named_reference)]
    for share, target in zip(shares, divide(ledger, None), strict=True):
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


def _spread(
    total_minor: int, before_minor: list[int], room_minor: list[int], order: list[int]
) -> list[int]:
    """Moves as little as it can. What no share has room for goes to the first."""
    spread_minor = list(map(min, before_minor, room_minor))
    for index in order:
        gap_minor = total_minor - sum(spread_minor)
        spread_minor[index] = max(min(spread_minor[index] + gap_minor, room_minor[index]), 0)
    spread_minor[0] += total_minor - sum(spread_minor)
    return spread_minor
