"""The id of each event. A stored format: a movement gets the same one in every release."""

from msgspec import Struct

from minorunit.rules.facts.kinds import (
    PLAIN_ID,
    AnyFact,
    Capture,
    Refund,
    Reversal,
    kind_of,
    status_of,
)
from minorunit.rules.facts.notice import event_id
from minorunit.rules.ledger import Ledger
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import Side


class Ids(Struct, frozen=True, gc=False):
    event_id: str
    movement_id: str
    """The event's `provider_movement_id`."""
    is_plain: bool = False


def of_fact(fact: AnyFact, ledger: Ledger, amount_minor: int, share_mark: str = "") -> Ids:
    """The first of its type has the plain ones. `amount_minor` is the event's."""
    type_ = f"{ledger.kind_of(fact)}.{status_of(fact)}"
    same = [
        each
        for each in ledger.with_id(fact.id)
        if each is not fact and each.event_id is not None
        if (kind_of(each), status_of(each)) == (kind_of(fact), status_of(fact))
    ]
    variant, suffix = _variant(fact, same)
    is_rest = isinstance(fact, Refund) and fact.minor not in (0, amount_minor) and not share_mark
    if is_rest:
        # Not a whole refund, only what one adds to a running total.
        refunds = (each for each in ledger.payment.facts if isinstance(each, Refund))
        ever = Tally(each for each in refunds if each.state is fact.state)
        suffix = f"#total:-{ever.sums(fact.currency).refunded_minor}"

    plain = event_id(ledger.account, fact.id, type_)
    taken = {plain if each.event_id == PLAIN_ID else each.event_id for each in same}
    variant += share_mark
    while (found := event_id(ledger.account, fact.id, type_, variant)) in taken:
        variant += "+"
    return Ids(found, fact.id + suffix + share_mark, found == plain)


def _variant(fact: AnyFact, same: list[AnyFact]) -> tuple[str, str]:
    """What sets its id apart from theirs, and what its movement's id shows of that."""
    if isinstance(fact, Capture) and fact.is_split_off:
        return fact.bill or "", fact.bill or ""
    if not same:
        return "", ""
    if isinstance(fact, Capture) and not fact.may_be_retried:
        part = f"#{fact.part}" if fact.part not in (None, fact.id) else ""
        variant = part + (f"#total:{fact.minor}" if fact.is_running or not part else "")
        return variant, variant
    if isinstance(fact, Reversal) and not any(isinstance(each, Reversal) for each in same):
        return ".reversal", ""
    return f".{len(same) + 1}", ""


def of_correction(
    ledger: Ledger, payment_id: str, reference: str | None, type_: str, cause: str, side: Side
) -> Ids:
    """One of a tie names the other id, for a rebuild.

    The count of an order's corrections starts anew once it is pruned, so its sum goes in too.
    """
    named = payment_id
    if cause == "tie":
        published = (each.id for each in reversed(ledger.captures) if each.event_id is not None)
        named = next((each for each in published if each != payment_id), payment_id)
    movement_id = f"{named}#{cause}:{side.corrections}"
    mode = "test" if ledger.payment.is_test else "live"
    net_minor = sum(each.net_minor for each in side.totals.values())
    variant = f"\n{mode}\n{reference}\n{net_minor}"
    return Ids(event_id(ledger.account, movement_id, type_, variant), movement_id)
