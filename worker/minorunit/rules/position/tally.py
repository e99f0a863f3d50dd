"""A set of one payment's facts, and its position."""

from collections.abc import Iterable

from minorunit.rules.facts.kinds import AnyFact, Capture, DisputeStep, Refund, Reversal
from minorunit.rules.position import captures, disputes
from minorunit.rules.position.refunds import Refunds
from minorunit.rules.stored import NOTHING, Position, Sums


class Tally:
    __slots__ = (
        *("_captured", "_failed", "_position", "captures"),
        *("failures", "refunds", "reversals", "steps"),
    )

    def __init__(self, facts: Iterable[AnyFact] = ()) -> None:
        self.captures: list[Capture] = []
        self.reversals: list[Reversal] = []
        """Those of captures."""
        self.refunds: dict[str, Refunds] = {}
        """By currency."""
        self.failures: dict[str, Reversal] = {}
        """By the id of the refund that failed, the earliest telling of that."""
        self._failed: dict[str, list[Reversal]] = {}
        self.steps: list[DisputeStep] = []
        self._captured: Position | None = None
        self._position: Position | None = None
        for each in facts:
            self.add(each)

    def add(self, fact: AnyFact) -> None:
        self._position = None
        if isinstance(fact, Refund):
            if fact.currency not in self.refunds:
                self.refunds[fact.currency] = Refunds()
            self.refunds[fact.currency].add(fact)
        elif isinstance(fact, Capture):
            self.captures.append(fact)
            self._captured = None
        elif isinstance(fact, DisputeStep):
            self.steps.append(fact)
        elif isinstance(fact, Reversal) and fact.takes == "refund":
            self._failed.setdefault(fact.id, []).append(fact)
            self._keep_first_failure(fact.id)
        elif isinstance(fact, Reversal):
            self.reversals.append(fact)
            self._captured = None

    def remove(self, fact: AnyFact) -> None:
        self._position = None
        if isinstance(fact, Refund):
            self.refunds[fact.currency].remove(fact)
        elif isinstance(fact, Capture):
            self.captures.remove(fact)
            self._captured = None
        elif isinstance(fact, DisputeStep):
            self.steps.remove(fact)
        elif isinstance(fact, Reversal) and fact.takes == "refund":
            self._failed[fact.id].remove(fact)
            self._keep_first_failure(fact.id)
        elif isinstance(fact, Reversal):
            self.reversals.remove(fact)
            self._captured = None

    def forget_position(self) -> None:
        self._position = None

    def position(self) -> Position:
        """For reading only."""
        if self._position is None:
            captured, self._position = self._captured_by_currency(), {}
            for currency in {**captured, **self.refunds, **{e.currency: 0 for e in self.steps}}:
                if (sums := self._sums(currency, captured.get(currency, NOTHING))) != NOTHING:
                    self._position[currency] = sums
        return self._position

    def sums(self, currency: str) -> Sums:
        return self.position().get(currency, NOTHING)

    def change_by(self, fact: AnyFact) -> Sums:
        """What adding it would change, in its own currency."""
        before, captured = self.position(), self._captured
        self.add(fact)
        after = self.sums(fact.currency)
        self.remove(fact)
        self._position, self._captured = before, captured
        return after.plus(before.get(fact.currency, NOTHING), -1)

    def is_reversed(self, fact: AnyFact) -> bool:
        if isinstance(fact, Capture):
            return captures.is_reversed(fact, self.reversals)
        return isinstance(fact, Refund) and fact.id in self.failures

    def single_refunds(self, currency: str) -> Iterable[Refund]:
        """Those that stand."""
        refunds = self.refunds.get(currency)
        return refunds.singles(self.failures) if refunds else ()

    def _keep_first_failure(self, refund_id: str) -> None:
        if tellings := self._failed[refund_id]:
            self.failures[refund_id] = min(tellings, key=lambda each: each.time_ms)
        else:
            del self.failures[refund_id]

    def _captured_by_currency(self) -> Position:
        if self._captured is None:
            self._captured = {
                currency: captures.captured(
                    [each for each in self.captures if each.currency == currency], self.reversals
                )
                for currency in dict.fromkeys(each.currency for each in self.captures)
            }
        return self._captured

    def _sums(self, currency: str, captured: Sums) -> Sums:
        refunds, refunded_minor, lost_minor = self.refunds.get(currency), 0, 0
        if refunds:
            parts = {e.part for e in self.captures if e.part} if refunds.has_totals else ()
            refunded_minor = refunds.refunded_minor(currency, self.failures, parts)
        if self.steps:
            steps = [
                each
                for each in self.steps
                if each.currency == currency and (self.captures or not each.awaits_capture)
            ]
            kept_minor = captured.paid_minor - refunded_minor if self.captures else None
            lost_minor = disputes.lost_minor(steps, self.single_refunds(currency), kept_minor)
        return Sums(captured.captured_minor, refunded_minor, captured.extra_minor, lost_minor)
