"""Money that is not admitted. Each dead letter is a view of some of it."""

from typing import Literal

from minorunit.rules.admission import shares
from minorunit.rules.admission.rulings import Request
from minorunit.rules.book import Book, LetterChange
from minorunit.rules.facts.kinds import (
    AnyFact,
    Capture,
    DisputeStep,
    Refund,
    Reversal,
    State,
    status_of,
)
from minorunit.rules.facts.notice import event_id, letter_id_of
from minorunit.rules.ledger import Ledger
from minorunit.rules.position.tally import Tally


def close_with_its_like(fact: Capture, ledger: Ledger) -> None:
    """What is discarded or returned stays so, through whichever callback it is told again."""
    for state in (State.DISCARDED, State.RETURNED):
        if not fact.letter_id and (closed := _held_with(ledger, fact, state)):
            fact.letter_id = closed.letter_id
            ledger.set_state(fact, state)


def _held_with(ledger: Ledger, fact: Capture, state: State) -> Capture | None:
    """The largest capture in that state whose money a new one tells of again."""
    others = [e for e in ledger.captures_in(state) if e.currency == fact.currency]
    if not others:
        return None
    same_part = [e for e in others if (e.id, e.part, e.bill) == (fact.id, fact.part, fact.bill)]
    admitted: list[AnyFact] = [*ledger.admitted.captures, *ledger.admitted.reversals]
    if Tally([*admitted, *others]).change_by(fact).captured_minor > 0:
        # A running total that has risen is still the one capture, unless that is closed.
        alike = same_part if state is State.HELD else []
    else:
        alike = [each for each in others if each.paid_minor == fact.paid_minor]
        alike = alike or (others if fact.is_running or state is State.HELD else [])
    if ledger.is_divided:
        alike = [each for each in alike if each.bill == fact.bill]
    return max(alike, key=lambda each: (each.paid_minor, each.extra_minor or 0), default=None)


def hold(request: Request, *, is_first: bool) -> None:
    """`is_first` says that its callback has no other dead letter in this attempt."""
    fact, ledger = request.fact, request.ledger
    fact.letter_id = _known_letter_id(request, is_first) or _new_letter_id(ledger, fact)
    is_new = fact.state is State.WAITING and isinstance(fact, Refund | DisputeStep)
    if is_new:
        fact.held_minor = ledger.decided.change_by(fact).net_minor
    ledger.set_state(fact, State.HELD)
    if isinstance(fact, Capture) or _depends_on_others(fact, ledger):
        if is_new:
            # Dead letters add up in the order in which they were made.
            ledger.remove(fact)
            ledger.add(fact)
            ledger.set_state(fact, State.HELD)
        fact.held_minor = 0 if ledger.is_payout else _net_of_letter_minor(ledger, fact)


def _depends_on_others(fact: AnyFact, ledger: Ledger) -> bool:
    """Whether what it holds can have changed since it was first held."""
    if ledger.decided.steps or ledger.is_shared:
        return True
    if not isinstance(fact, Refund):
        return False
    has_fallen = ledger.decided.failures and ledger.decided.refunds[fact.currency].has_totals
    return bool(has_fallen or (not fact.minor and ledger.paid_in))


def drop(fact: Capture, ledger: Ledger, book: Book) -> None:
    if fact.letter_id:
        book.letter_changes.append((fact.letter_id, "duplicate"))
    ledger.remove(fact)


def _known_letter_id(request: Request, is_first: bool) -> str | None:
    """Its own, that of the same money, or that of the callback before it could be read."""
    fact, attempt = request.fact, request.notice.attempt
    if fact.letter_id:
        # Each share of a split gets one of its own.
        is_split = attempt.shares_minor and isinstance(fact, Capture) and fact.is_split_off
        return None if is_split and fact.letter_id == attempt.letter_id else fact.letter_id
    if isinstance(fact, Capture) and (other := _held_with(request.ledger, fact, State.HELD)):
        return other.letter_id
    return attempt.letter_id if attempt.is_alone and is_first else None


def _net_of_letter_minor(ledger: Ledger, fact: AnyFact) -> int:
    """What its dead letter adds to the earlier ones, so that all of them add up to what is held."""
    facts = ledger.payment.facts
    held = [each for each in facts if each.state not in (State.WAITING, State.ADMITTED)]
    held.sort(key=_bills_then_captures_first)
    letter_ids = list(dict.fromkeys(each.letter_id for each in held))
    earlier_ids = set(letter_ids[: letter_ids.index(fact.letter_id)])
    earlier = [each for each in facts if each.state is State.ADMITTED]
    earlier += (each for each in held if each.letter_id in earlier_ids)
    own = [each for each in held if each.letter_id == fact.letter_id]
    before, after = (Tally(each).sums(fact.currency) for each in (earlier, earlier + own))
    return after.net_minor - before.net_minor


def _bills_then_captures_first(fact: AnyFact) -> int:
    return (0 if fact.bill else 1) if isinstance(fact, Capture) else 2


def tells_the_most(ledger: Ledger, fact: AnyFact) -> bool:
    """Whether no other callback in its dead letter tells better of the price and the tip."""
    told = [each for each in ledger.captures if each.letter_id == fact.letter_id]
    if not isinstance(fact, Capture) or len(told) < 2:
        return True
    sums = Tally(told).sums(fact.currency)

    def likeness(capture: Capture) -> tuple[bool, bool]:
        return capture.minor == sums.captured_minor, (capture.extra_minor or 0) == sums.extra_minor

    return likeness(fact) == max(map(likeness, told))


def _new_letter_id(ledger: Ledger, fact: AnyFact) -> str:
    """A stored format. It is that of its event, unless the movement has been told otherwise."""
    type_, variant = f"{ledger.kind_of(fact)}.{status_of(fact)}", ""
    others = [e for e in ledger.with_id(fact.id) if e is not fact and e.state is not State.WAITING]
    if isinstance(fact, Capture) and fact.is_split_off:
        variant = fact.bill or ""
    elif any(status_of(each) == status_of(fact) for each in others):
        part = fact.part if isinstance(fact, Capture) else None
        variant = f" {part} {fact.amount}"
    taken = {each.letter_id for each in others}
    while (found := letter_id_of(event_id(ledger.account, fact.id, type_, variant))) in taken:
        variant += "+"
    return found


def release_repeats(ledger: Ledger, left_letter_id: str | None) -> list[str]:
    """Admits the held captures that add nothing any more. Returns the letters that are empty."""
    if not ledger.has_held:
        return [left_letter_id] if left_letter_id else []
    held = ledger.captures_in(State.HELD)
    letter_ids = [left_letter_id, *(each.letter_id for each in held)]
    for each in held:
        is_repeat = each.minor and ledger.admitted.change_by(each).captured_minor <= 0
        if is_repeat and not shares.is_unplaced(each, ledger):
            ledger.set_state(each, State.ADMITTED)
    still_open = {each.letter_id for each in held}
    return [each for each in dict.fromkeys(letter_ids) if each and each not in still_open]


def has_gone_back(ledger: Ledger, currency: str) -> bool:
    """Nothing is left of the payment, and yet the books would be wrong without it.

    Part of what went back is published, or more went back than came. There is nothing to keep
    or to return, so all of it is published.
    """
    decided = ledger.decided.sums(currency)
    is_empty = decided.net_minor <= 0 < decided.paid_minor
    is_told_in_part = not ledger.paid_in and ledger.admitted.sums(currency).net_minor < 0
    is_unsettled = is_told_in_part or ledger.held(currency).net_minor != 0
    return is_empty and is_unsettled and decided.refunded_minor <= decided.paid_minor


def change_due(ledger: Ledger) -> Literal["returned", "publish", "reopen"] | None:
    """What its held money asks of its dead letters."""
    pending = ledger.has_held and ledger.captures_in(State.HELD, State.RETURNED, State.DISCARDED)
    if not pending:
        return None
    held = ledger.held(pending[0].currency)
    # What went back of a possible duplicate may be the money of a payment that is published.
    is_doubtful = ledger.payment.twin_key is not None
    if has_gone_back(ledger, pending[0].currency) and not is_doubtful:
        return None if ledger.captures_in(State.WAITING) else "publish"
    if held.paid_minor > 0 and held.net_minor == 0 and not is_doubtful:
        return "returned" if _is_known_whose(ledger, pending) else None
    has_moved = held.net_minor != 0 or is_doubtful
    return "reopen" if has_moved and any(e.state is State.RETURNED for e in pending) else None


def _is_known_whose(ledger: Ledger, pending: list[Capture]) -> bool:
    """What went back of a divided payment may be a published share's, unless it says otherwise."""
    if not (ledger.paid_in and ledger.is_divided):
        return True
    references = {each.reference for each in pending} - {None}
    back = (e for e in ledger.payment.facts if isinstance(e, Refund | DisputeStep) and e.held_minor)
    return all(each.reference in references for each in back)


def review(ledger: Ledger, book: Book, *, may_replay: bool = True) -> None:
    """Closes the dead letters of held money that comes to zero, and opens them when it moves.

    A replay that has changed nothing must not ask for another, or they would never end.
    """
    match change_due(ledger):
        case "returned":
            _move(ledger, book, (State.HELD, State.DISCARDED), State.RETURNED, "returned")
        case "reopen":
            _move(ledger, book, (State.RETURNED,), State.HELD, "reopen")
        case "publish":
            _move(ledger, book, (State.RETURNED, State.DISCARDED), State.HELD, "reopen")
            held = ledger.captures_in(State.HELD) if may_replay else ()
            book.letter_changes += ((each.letter_id, "replay") for each in held if each.letter_id)


def reopen_discarded_after(fact: AnyFact, ledger: Ledger, book: Book) -> None:
    """If a refund has failed or a dispute is won, the merchant may hold what was dropped."""
    is_failure = isinstance(fact, Reversal) and fact.takes == "refund"
    if is_failure or (isinstance(fact, DisputeStep) and fact.status == "won"):
        discarded = ledger.captures_in(State.DISCARDED)
        is_kept = discarded and ledger.held(discarded[0].currency).net_minor > 0
        if is_kept or any(shares.is_unplaced(each, ledger) for each in discarded):
            _move(ledger, book, (State.DISCARDED,), State.HELD, "reopen")


def _move(
    ledger: Ledger,
    book: Book,
    states: tuple[State, ...],
    state: State,
    change: LetterChange,
) -> None:
    currency = next(e.currency for e in ledger.decided.captures if e.state is not State.ADMITTED)
    for fact in ledger.payment.facts:
        if fact.state in states and fact.currency == currency and fact.letter_id:
            ledger.set_state(fact, state)
            book.discarded.discard(fact.letter_id)
            book.letter_changes.append((fact.letter_id, change))
