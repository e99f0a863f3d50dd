"""The one way in which a callback changes money.

1. Identity: find its payment, tie the ids that it names, and find its order.
2. Facts: add what it tells, and what an operator has said of it.
3. Admission: rule on what that would change in the position. It is admitted, held, or waits.
4. Difference: publish what is admitted and not yet published.
"""

from minorunit.contracts.reasons import Reason
from minorunit.rules import results, reviews
from minorunit.rules.admission import admitting, checks, holding, shares, waking, whose
from minorunit.rules.admission.rulings import (
    DUPLICATE,
    UNCHECKED,
    Admit,
    Refuse,
    Request,
    Skip,
    Wait,
)
from minorunit.rules.book import Book, Wish
from minorunit.rules.difference.publisher import Admitted, Cause, Publisher
from minorunit.rules.facts import decisions, recording
from minorunit.rules.facts.kinds import AnyFact, Capture, Claim, Note, Refund, Reversal, State
from minorunit.rules.facts.notice import Notice
from minorunit.rules.identity import orders, ties, twins, unnamed
from minorunit.rules.ledger import Ledger
from minorunit.rules.results import Held, Result, Waiting
from minorunit.rules.settling import settle

_UNDECIDED = (State.WAITING, State.HELD)


def apply(notice: Notice, book: Book) -> list[Result]:
    """What became of it, with the corrections that it brought, in the order of publishing."""
    keys = ties.keys_tied_by(notice, book)
    if not ties.can_be_one(keys, book):
        message = "it ties ids that were published in two currencies, or in two modes"
        refusal = Refuse(Reason.CONFLICTING_AMOUNT, message)
        return [results.held_apart(notice, refusal, book.payment(keys[0]), None)]
    return _Steps(notice, book, keys).run()


class _Steps:
    def __init__(self, notice: Notice, book: Book, keys: list[str]) -> None:
        self._notice, self._book = notice, book
        self._publisher = Publisher(book, notice.received_at_ms)
        self._unpublished: list[Result] = []
        self._is_idle = notice.attempt.letter_id is not None
        """Whether it is a replay that has changed nothing."""
        self._ledger = self._find_payment(keys)
        self._reference = orders.order_of_payment(notice, self._ledger, book)

    def run(self) -> list[Result]:
        notice, book, publisher = self._notice, self._book, self._publisher
        # What was left to publish goes first, so that the callback's event is only its own.
        ledger = self._ledger = reviews.catch_up(self._ledger, self._reference, book, publisher)
        try:
            self._decide_facts()
        except recording.Contradiction as fault:
            refusal = Refuse(fault.reason, fault.message, fault.published)
            held = results.held_apart(notice, refusal, ledger.payment, self._reference)
            self._unpublished.append(held)
        if not notice.follows_a_payment:
            self._remember_payment()
            if ledger.key in book.changed_documents:
                # A callback that is not admitted may still have told the subtotal.
                settle(ledger, "price", book, publisher)
        for doubt in whose.new_doubts(ledger, book):
            self._unpublished.append(results.held_in_doubt(doubt, ledger))
        orders.remember_subscription(notice, self._reference, book)
        holding.review(ledger, book, may_replay=not self._is_idle)
        book.touch_orders_of(ledger)
        return [*publisher.events, *self._unpublished]

    def _find_payment(self, keys: list[str]) -> Ledger:
        notice, book, attempt = self._notice, self._book, self._notice.attempt
        if notice.has_waited or attempt.letter_id:
            waking.sign_off(notice, book.ledger(keys[0]), book)
        ledger = reviews.join(keys, book, self._publisher)
        if notice.movement.aliases and len(notice.keys) > 1 and not notice.movement.untied:
            reviews.mark_tied(ledger, book)
        if ledger.payment.twin_key:
            ledger = reviews.join_confirmed_twin(ledger, book, self._publisher)
        if attempt.letter_id and attempt.attach_to:
            reviews.attach(ledger, attempt.letter_id, attempt.attach_to, book, self._publisher)
        if attempt.attach_to or attempt.shares_minor:
            reviews.answer_doubt(attempt, ledger, book, self._publisher)
        if notice.names_no_payment and (found := unnamed.likeliest_payment(notice, ledger, book)):
            ledger.payment.named_reference, ledger.payment.is_attached = None, False
            ledger, self._is_idle = ties.join([found.key, ledger.key], book), False
        payment = ledger.payment
        is_unsaid = payment.origin.livemode is None and notice.movement.livemode is not None
        if not payment.shares and (is_unsaid or notice.movement.livemode or not payment.facts):
            payment.origin = notice.origin
        return ledger

    def _decide_facts(self) -> None:
        """A claim that it makes, its own fact, and what else its dead letter holds."""
        notice, ledger, book, attempt = self._notice, self._ledger, self._book, self._notice.attempt
        if claim := self._claim():
            if not self._decide(claim):
                return
            self._reference = ledger.payment.shares[0].reference
        if attempt.letter_id and attempt.shares_minor:
            decisions.split(ledger, attempt.letter_id, attempt.shares_minor)

        known_count = len(ledger.captures)
        own = recording.record(notice, ledger)
        if isinstance(own, Capture):
            shares.note_capture(own, ledger, book, is_new=len(ledger.captures) > known_count)
            twins.look_for_twin(notice, ledger, self._reference, book)
            self._decide_captures(own)
        else:
            self._decide(own)

    def _decide_captures(self, own: Capture) -> None:
        """Its own, then the other tellings that are held in its dead letter."""
        ledger, replayed_id = self._ledger, self._notice.attempt.letter_id
        letter_ids = {own.letter_id, replayed_id}
        if recording.is_told_by_its_bills(ledger, own):
            holding.drop(own, ledger, self._book)
            self._unpublished.append(DUPLICATE)
        elif not self._decide(own):
            return
        elif own.state is State.HELD and own.letter_id != replayed_id:
            letter_ids.discard(own.letter_id)
        for other in ledger.captures_in(State.HELD):
            # A dead letter fails once in an attempt.
            letter_ids -= {each.letter_id for each in self._unpublished if isinstance(each, Held)}
            is_left = other is not own and other.letter_id in letter_ids
            if is_left and other.state is State.HELD and not self._decide(other):
                return

    def _claim(self) -> Claim | None:
        """The order that it names for a payment that was published with none.

        A callback's reference can be wrong, so the amount is checked, unlike in `repricing.adopt`.
        """
        notice, ledger, payment = self._notice, self._ledger, self._ledger.payment
        if self._reference or notice.follows_a_payment or len(payment.shares) != 1:
            return None
        if ledger.paid_in is None or ledger.is_divided:
            return None
        reference = orders.likeliest(notice, payment.references, self._book)
        if reference is None or notice.movement.status in ("failed", "canceled"):
            return None
        return recording.record_claim(ledger, ledger.paid_in, reference)

    def _decide(self, fact: AnyFact) -> bool:
        """False if it waits."""
        notice, ledger, book = self._notice, self._ledger, self._book
        reference = None
        if fact.state in _UNDECIDED:
            reference = orders.order_of_fact(fact, notice, ledger, self._reference, book)
        if fact.state is State.WAITING and isinstance(fact, Capture):
            holding.close_with_its_like(fact, ledger)
        if fact.state not in _UNDECIDED:
            self._unpublished.append(DUPLICATE)
            return True
        request = Request(fact, reference, ledger, notice, book)
        match ruling := checks.rule_on(request):
            case Wait():
                fact.waiting_id = notice.waiting_id
                waking.sign_up(request, ruling, notice.waiting_id)
                self._unpublished.append(Waiting(ruling, reference, fact.letter_id))
                return False
            case Refuse():
                self._hold(request, ruling)
            case _:
                self._admit(request, ruling)
        return True

    def _hold(self, request: Request, refusal: Refuse) -> None:
        fact, is_new = request.fact, request.fact.state is State.WAITING
        holding.hold(request, is_first=not any(isinstance(e, Held) for e in self._unpublished))
        self._is_idle &= not is_new
        if not holding.tells_the_most(request.ledger, fact):
            self._unpublished.append(DUPLICATE)
            return
        if is_new and isinstance(fact, Capture):
            waking.after_holding(request)
        held = results.held_fact(request, refusal)
        waking.sign_up(request, refusal, held.letter_id)
        self._unpublished.append(held)

    def _admit(self, request: Request, ruling: Admit | Skip) -> None:
        fact, ledger, book, publisher = request.fact, request.ledger, self._book, self._publisher
        first_event, own_letter_id, cause = len(publisher.events), fact.letter_id, _cause(fact)
        ledger.set_state(fact, State.ADMITTED)
        own, self._is_idle = None, False
        if isinstance(ruling, Admit):
            share = admitting.place(request, ruling)
            own = Admitted(fact, ruling, request.reference, share)
        elif cause == "no_charge" and ruling is not DUPLICATE:
            # There is nothing to compare it with yet. A record that comes later will find it.
            admitting.place(request, UNCHECKED)
        if isinstance(fact, Reversal) and ledger.is_shared:
            whose.forget_fallen_totals(ledger, fact.currency)
        emptied = holding.release_repeats(ledger, own_letter_id)

        if own and cause in ("no_charge", "reference"):
            publisher.publish_money(ledger, cause)
            publisher.publish_joining(ledger, own, cause)
        else:
            publisher.publish_money(ledger, "tie" if own else cause, own)
        if not isinstance(fact, Refund | Note):
            settle(ledger, cause, book, publisher)

        events = publisher.events[first_event:]
        skip = ruling if isinstance(ruling, Skip) else DUPLICATE
        if not events:
            self._unpublished.append(skip)
        if emptied:
            book.letter_changes += ((each, "event" if events else skip.outcome) for each in emptied)
        for event in events if own_letter_id or emptied else ():
            event.letter_id = own_letter_id or emptied[0]
        if own:
            holding.reopen_discarded_after(fact, ledger, book)
        waking.after_admitting(request, ruling)

    def _remember_payment(self) -> None:
        """Under what later callbacks and records will look for."""
        notice, ledger, book = self._notice, self._ledger, self._book
        if not ledger.decided.captures:
            return
        unnamed.remember_shared_ids(notice, ledger.key, book)
        orders.remember_if_orderless(notice, ledger, book)
        if suspect := twins.note_side(notice, ledger, book):
            holding.review(suspect, book)
            book.wake(suspect.payment, Wish.NEWS)


def _cause(fact: AnyFact) -> Cause:
    """Of the corrections that admitting it may bring."""
    match fact:
        case Claim():
            return "reference"
        case Capture(minor=0):
            return "no_charge"
        case Capture(extra_minor=int()):
            return "extra"
        case Capture(subtotal_minor=int()):
            return "price"
    return "tie"
