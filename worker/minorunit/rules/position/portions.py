"""Whose money went back, where a payment is divided among several orders."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from msgspec import Struct

from minorunit.rules.facts.kinds import AnyFact, DisputeStep, Refund, Reversal, State
from minorunit.rules.position import disputes, pairing
from minorunit.rules.position.tally import Tally


class Back(Struct, frozen=True):
    """A refund or a loss that stands."""

    fact: Refund | DisputeStep | Reversal
    minor: int
    portions_minor: dict[str, int]
    """By reference. Empty if nothing says whose it is."""


def refunds(facts: Iterable[AnyFact], tally: Tally, currency: str) -> Iterator[Back]:
    """Each that is admitted and stands, once however often it was told."""
    told = refunds_in(facts, currency)
    bare_totals = [each for each in told if each.state is State.ADMITTED and not each.minor]
    rest_minor = tally.sums(currency).refunded_minor
    for tellings in pairing.tellings_by_refund(told, tally):
        fact = tellings[0] if len(tellings) == 1 else max(tellings, key=_fullness)
        portions_minor = pairing.portions_of(fact)
        # A total with no rise may stand for any of the others.
        is_own = fact.minor and (fact.event_id is not None or not bare_totals)
        has_failed = tally.failures and any(map(tally.is_reversed, tellings))
        if fact.state is State.ADMITTED and (is_own or fact.portions_minor) and not has_failed:
            back = Back(fact, fact.minor or sum(portions_minor.values()), portions_minor)
            rest_minor -= back.minor
            yield back
    unplaced = [each for each in bare_totals if not each.portions_minor]
    if unplaced and rest_minor > 0:
        latest = max(unplaced, key=lambda each: (each.time_ms, each.total_minor))
        yield Back(latest, rest_minor, {latest.reference: rest_minor} if latest.reference else {})


def _fullness(telling: Refund) -> tuple[bool, ...]:
    return (
        telling.state is State.ADMITTED,
        bool(pairing.portions_of(telling)),
        telling.event_id is not None,
    )


def refunds_in(facts: Iterable[AnyFact], currency: str) -> list[Refund]:
    return [each for each in facts if isinstance(each, Refund) and each.currency == currency]


def unplaced_failures(facts: Iterable[AnyFact], tally: Tally, currency: str) -> Iterator[Back]:
    """A refund has failed that only the total told of, and it could be one of several orders'."""
    if not (tally.failures and tally.sums(currency).refunded_minor):
        return
    told = refunds_in(facts, currency)
    single_times_ms = {each.time_ms for each in told if not each.total_minor} - {0}
    totals = pairing.totals_by_refund([e for e in told if e.state is State.ADMITTED], tally)
    for failure in pairing.untold_failures(told, tally):
        orders = {
            pairing.whose_of(each)
            for each in totals
            if each[0].minor == failure.minor and each[0].time_ms not in single_times_ms
            if not 0 < failure.time_ms < each[0].time_ms
        }
        if len(orders) > 1 and not failure.portions_minor:
            yield Back(failure, failure.minor, {})


def losses(tally: Tally, currency: str) -> Iterator[Back]:
    """A dispute stays with the orders that any of its steps has named."""
    for loss in disputes.losses_of([each for each in tally.steps if each.currency == currency]):
        named = [each for each in loss.dispute if each.portions_minor or each.reference]
        step = (named or [each for each in loss.dispute if each.takes_money])[-1]
        portions_minor = step.portions_minor or ({step.reference: 0} if step.reference else {})
        if len(portions_minor) == 1:
            portions_minor = dict.fromkeys(portions_minor, loss.minor)
        elif sum(portions_minor.values()) > loss.minor:
            # Part of it was won back, and nothing says whose.
            portions_minor = {}
        yield Back(step, loss.minor, portions_minor)


def by_order_minor(backs: Iterable[Back]) -> Counter[str]:
    found = Counter[str]()
    for back in backs:
        for reference, minor in back.portions_minor.items():
            found[reference] += minor
    return found


def part_by_order_minor(backs: Iterable[Back], part_minor: Mapping[str, int]) -> Counter[str]:
    """Whose a part of each is. `part_minor` is by the refund's id."""
    found = Counter[str]()
    for back in backs if part_minor else ():
        left_minor = part_minor.get(back.fact.id, 0)
        for reference, minor in back.portions_minor.items():
            found[reference] += min(minor, left_minor)
            left_minor -= min(minor, left_minor)
    return found
