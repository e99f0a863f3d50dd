"""From what a callback tells to what the rules are asked."""

from collections.abc import Mapping
from functools import lru_cache

from minorunit.contracts.movement import Movement
from minorunit.money import Money
from minorunit.pipeline import waits
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import NO_PAST, Item
from minorunit.rules.facts.notice import FIRST_ATTEMPT, Approval, Attempt, Notice
from minorunit.rules.stored import Origin

_origin = lru_cache(maxsize=None)(Origin)


def notice_of(item: Item, letters: Mapping[str, Letter] | None = None) -> Notice | None:
    """None unless it is a movement."""
    arrival, movement = item.arrival, item.reading
    account = arrival.account
    if not isinstance(movement, Movement) or account is None:
        return None
    livemode = movement.livemode
    if livemode is None and account.mode == "test":
        livemode = False
    origin = _origin(account.provider.name, item.verified, livemode)
    attempt = FIRST_ATTEMPT if arrival.past is NO_PAST else attempt_of(item, letters)
    return Notice(movement, account, origin, arrival.callback.received_at_ms, attempt)


def attempt_of(item: Item, letters: Mapping[str, Letter] | None) -> Attempt:
    """`letters` are the locked rows, which alone say what an operator allows."""
    past = item.arrival.past
    if past is NO_PAST:
        return FIRST_ATTEMPT
    letter = past.letter
    if letter and letters is not None:
        letter = letters.get(letter.id)
    instruction = letter.instruction() if letter else None
    approval = None
    if letter and instruction and instruction.currency:
        approval = Approval(
            letter.reason,
            _money(instruction.minor, instruction.currency),
            _money(letter.expected_minor, letter.expected_currency),
        )
    return Attempt(
        may_wait=waits.may_wait(item),
        may_outwait_payment=waits.may_be_extended(past),
        gives_up=waits.outage_is_over_its_limit(past),
        letter_id=past.letter.id if past.letter else None,
        is_alone=item.is_alone,
        approval=approval,
        attach_to=instruction.reference if instruction else None,
        shares_minor=instruction.shares_minor if instruction else None,
    )


def _money(minor: int | None, currency: str | None) -> Money | None:
    return None if minor is None or currency is None else Money(minor, currency)
