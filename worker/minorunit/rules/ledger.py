"""One payment while a batch works on it: its facts, indexed and summed."""

from minorunit.contracts.event import Kind
from minorunit.rules.facts.kinds import AnyFact, Capture, State, kind_of
from minorunit.rules.identity.keys import account_in, kind_in
from minorunit.rules.position import portions
from minorunit.rules.position.portions import Back
from minorunit.rules.position.tally import Tally
from minorunit.rules.stored import Keyed, Payment, Sums


class Ledger:
    __slots__ = (
        *("_by_id", "_changed", "_decided", "_refunds", "account", "admitted"),
        *("captures", "is_payout", "key", "payment"),
    )

    def __init__(self, key: str, payment: Payment, changed: dict[str, Keyed]) -> None:
        self.key, self.payment, self._changed = key, payment, changed
        self.account, self.is_payout = account_in(key), kind_in(key) == "payout"
        self.admitted = Tally()
        self.captures: list[Capture] = []
        """In any state."""
        self._decided: Tally | None = None
        self._refunds: dict[str, list[Back]] = {}
        self._by_id: dict[str, list[AnyFact]] = {}
        for fact in payment.facts:
            self._index(fact)

    @property
    def decided(self) -> Tally:
        """All but what waits."""
        return self._decided or self.admitted

    @property
    def has_held(self) -> bool:
        """False if nothing is held, returned or discarded."""
        return self._decided is not None

    @property
    def paid_in(self) -> str | None:
        """The currency, once a capture has been published."""
        for each in self.admitted.captures:
            if each.event_id is not None:
                return each.currency
        return None

    @property
    def is_divided(self) -> bool:
        """Whether it pays several bills, or more than the one that is known."""
        billed = [each for each in self.captures if each.bill]
        if not billed:
            return False
        if any(each.bill != billed[0].bill for each in billed):
            return True
        told, of_bill = (Tally(e).sums(billed[0].currency) for e in (self.captures, billed))
        return told.captured_minor > of_bill.captured_minor

    @property
    def is_shared(self) -> bool:
        """Whether its money is, or is to be, in more than one share."""
        return len(self.payment.shares) > 1 or self.is_divided

    def kind_of(self, fact: AnyFact) -> Kind:
        return "payout" if self.is_payout else kind_of(fact)

    def with_id(self, fact_id: str) -> list[AnyFact]:
        return self._by_id.get(fact_id, [])

    def captures_in(self, *states: State) -> list[Capture]:
        return [each for each in self.captures if each.state in states]

    def held(self, currency: str) -> Sums:
        """What is refused, returned or discarded."""
        return self.decided.sums(currency).plus(self.admitted.sums(currency), -1)

    def refunds(self, currency: str) -> list[Back]:
        """Those that are admitted and stand, each with whose it is."""
        if currency not in self._refunds:
            found = portions.refunds(self.payment.facts, self.admitted, currency)
            self._refunds[currency] = list(found)
        return self._refunds[currency]

    def edit(self) -> Payment:
        self._changed[self.key] = self.payment
        return self.payment

    def add(self, fact: AnyFact) -> None:
        self.edit().facts.append(fact)
        self._index(fact)

    def remove(self, fact: AnyFact) -> None:
        self.set_state(fact, State.WAITING)
        self.edit().facts.remove(fact)
        self._by_id[fact.id].remove(fact)
        if isinstance(fact, Capture):
            self.captures.remove(fact)

    def set_state(self, fact: AnyFact, state: State) -> None:
        after, before = self._tallies(state), self._tallies(fact.state)
        for tally in before:
            if tally not in after:
                tally.remove(fact)
        for tally in after:
            if tally not in before:
                tally.add(fact)
        fact.state = state
        self._refunds.clear()
        if state is not State.WAITING:
            fact.waiting_id = None
        if state is State.ADMITTED:
            fact.letter_id, fact.held_minor = None, 0
        self.edit()

    def set_portions(
        self, fact: AnyFact, reference: str | None, portions_minor: dict[str, int] | None
    ) -> None:
        """For a fact that is summed already."""
        fact.reference, fact.portions_minor = reference, portions_minor
        for tally in self._tallies(fact.state):
            tally.forget_position()
        self._refunds.clear()
        self.edit()

    def _index(self, fact: AnyFact) -> None:
        self._refunds.clear()
        for tally in self._tallies(fact.state):
            tally.add(fact)
        self._by_id.setdefault(fact.id, []).append(fact)
        if isinstance(fact, Capture):
            self.captures.append(fact)

    def _tallies(self, state: State) -> tuple[Tally, ...]:
        """Most payments never hold anything, and then one is enough."""
        if state is State.WAITING:
            return ()
        if state is State.ADMITTED:
            return (self.admitted, self._decided) if self._decided else (self.admitted,)
        if self._decided is None:
            known = (each for facts in self._by_id.values() for each in facts)
            self._decided = Tally(each for each in known if each.state is State.ADMITTED)
        return (self._decided,)
