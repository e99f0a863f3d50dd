"""Whose money went back, where a payment is divided among several orders."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from minorunit.rules.facts.kinds import AnyFact, DisputeStep, Refund, State
from minorunit.rules.position import disputes
from minorunit.rules.position.tally import Tally


class Back(NamedTuple):
    """A refund or a loss that stands."""

    fact: Refund | DisputeStep
    minor: int
    portions_minor: dict[str, int]
    """By reference. Empty if nothing says whose it is."""


def refunds(facts: Iterable[AnyFact], tally: Tally, currency: str) -> Iterator[Back]:
    """Of several tellings of one refund, only the one that was published is anybody's."""
    for fact in facts:
        if not isinstance(fact, Refund) or fact.currency != currency or tally.is_reversed(fact):
            continue
        if fact.event_id is not None or (fact.portions_minor and fact.state is State.ADMITTED):
            minor = fact.minor or fact.total_minor
            named = {fact.reference: minor} if fact.reference else {}
            yield Back(fact, minor, fact.portions_minor or named)


def losses(tally: Tally, currency: str) -> Iterator[Back]:
    """A dispute stays with the orders that any of its steps has named."""
    for loss in disputes.losses_of([each for each in tally.steps if each.currency == currency]):
        named = [each for each in loss.dispute if each.portions_minor or each.reference]
        step = (named or [each for each in loss.dispute if each.takes_money])[-1]
        portions_minor = step.portions_minor or ({step.reference: 0} if step.reference else {})
        if len(portions_minor) == 1:
            portions_minor = dict.fromkeys(portions_minor, loss.minor)
        yield Back(step, loss.minor, portions_minor)


def by_order_minor(backs: Iterable[Back]) -> Counter[str]:
    return sum((Counter(each.portions_minor) for each in backs), Counter[str]())
