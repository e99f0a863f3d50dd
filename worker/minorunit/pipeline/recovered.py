"""What we fetch from a provider enters as a waiting row: only the store can vouch for it."""

from collections import Counter

from minorunit.contracts.reasons import Reason, Refusal
from minorunit.pipeline.rows import Letter
from minorunit.pipeline.stages import NO_PAST, Outcome

SOURCE = "minorunit:recover"
"""In place of a topic. No topic can have this name."""
QUEUED = "recovery"
"""The cause of its row, until a worker first decides it."""

RecoveredKey = tuple[int, str, str]
"""When its run handed it over, its account, and an outcome."""


def count_recovered(outcomes: list[Outcome]) -> Counter[RecoveredKey]:
    counts: Counter[RecoveredKey] = Counter()
    replayed = set()
    for outcome in outcomes:
        arrival = outcome.item.arrival
        if arrival.past is NO_PAST or not arrival.past.recovered or outcome.name == "correction":
            continue
        past, run = arrival.past, (arrival.callback.received_at_ms, arrival.callback.account or "")
        if past.letter and not past.wait and past.letter.id not in replayed:
            replayed.add(past.letter.id)
            counts[*run, "dead_letter"] -= 1
        if outcome.name != "waiting":
            is_old_news = outcome.name == "dead_letter" and not (outcome.record or past.letter)
            counts[*run, "duplicate" if is_old_news else outcome.name] += 1
    return counts


def unproven(letter: Letter | None = None) -> Refusal:
    """For one that a topic brought back, as after a rebuild."""
    refusal = Refusal(
        Reason.INVALID_SIGNATURE,
        "it says that it was fetched from the provider, but this store did not fetch it; "
        "run `minorunit recover` for it again",
    )
    if letter:
        refusal.reference, refusal.payment_id = letter.reference, letter.provider_payment_id
    return refusal
