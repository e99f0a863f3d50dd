"""Whether a callback tells what an earlier one told."""

from minorunit.rules.facts.kinds import (
    AnyFact,
    Capture,
    DisputeStep,
    Refund,
    Reversal,
    State,
    kind_of,
    status_of,
)


def is_same_movement(known: AnyFact, told: AnyFact) -> bool:
    """For two facts with one id. Their amounts may still differ."""
    match known, told:
        case Capture() as known, Capture() as told:
            if told.may_be_retried:
                return known.time_ms == told.time_ms and not known.is_split_off
            is_another_total = (known.is_running or told.is_running) and known.minor != told.minor
            return (known.part, known.bill) == (told.part, told.bill) and not is_another_total
        case Reversal() as known, Reversal() as told:
            is_another_attempt = told.spares_later and known.time_ms != told.time_ms
            return (
                _type(known) == _type(told) and known.part == told.part and not is_another_attempt
            )
        case Refund() as known, Refund() as told if told.total_minor:
            # A refund may have failed in between, and then the total has risen anew.
            return known.time_ms == told.time_ms or not (known.time_ms and told.time_ms)
        case DisputeStep() as known, DisputeStep() as told:
            if known.stage is None:
                return known.status == told.status and told.time_ms <= known.time_ms
            return _step(known) == _step(told) and known.part in (None, told.part)
    return type(known) is type(told) and _type(known) == _type(told)


def contradicts(known: AnyFact, told: AnyFact) -> bool:
    """Whether one success is told with two amounts. A tip inside one of them is no difference."""
    if isinstance(known, Capture) and isinstance(told, Capture):
        is_alike = known.minor == told.minor or known.paid_minor == told.paid_minor
        # Without a time, a tip that was lowered looks like one that was overtaken.
        extras_minor = known.extra_minor or 0, told.extra_minor
        is_lower = extras_minor[1] is not None and extras_minor[1] < extras_minor[0]
        is_unclear = is_lower and known.time_ms == told.time_ms
        return not is_alike or known.currency != told.currency or is_unclear
    return isinstance(told, Refund) and known.minor > 0 and known.amount != told.amount


def adds_details(known: AnyFact, told: AnyFact) -> bool:
    """Whether a second telling of one movement says what the first did not."""
    if told.currency and not known.currency and known.state is not State.ADMITTED:
        return True
    if isinstance(known, Capture) and isinstance(told, Capture):
        has_new_extra = told.extra_minor is not None and (
            (told.extra_minor, told.time_ms) != (known.extra_minor, known.time_ms)
        )
        return has_new_extra or told.subtotal_minor not in (None, known.subtotal_minor)
    if isinstance(known, Refund) and isinstance(told, Refund):
        gains_time = told.time_ms > 0 and not known.time_ms and known.state is State.HELD
        return gains_time or (told.is_chargeback and not known.is_chargeback)
    if isinstance(told, Reversal) and told.takes == "refund":
        return 0 < told.time_ms < known.time_ms
    return False


def _type(fact: AnyFact) -> tuple[str, str]:
    return kind_of(fact), status_of(fact)


def _step(step: DisputeStep) -> tuple[object, ...]:
    return step.status, step.stage, step.time_ms, step.takes_money, step.minor
