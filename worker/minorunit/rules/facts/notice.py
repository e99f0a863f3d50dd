"""What the rules are asked: a verified movement, and what an operator has said of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from hashlib import sha256
from typing import Literal, Protocol

from minorunit.contracts.identifiers import Pattern
from minorunit.contracts.movement import Movement
from minorunit.contracts.times import to_ms
from minorunit.money import Money, WireUnit
from minorunit.rules.facts.kinds import AnyFact, Capture, DisputeStep, Note, Refund, Reversal
from minorunit.rules.identity.keys import keys_of, lookalikes_key
from minorunit.rules.identity.spellings import spellings
from minorunit.rules.stored import Origin


class Account(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def mode(self) -> str: ...
    @property
    def unmatched(self) -> str: ...
    @property
    def wire(self) -> WireUnit: ...
    @property
    def reference_pattern(self) -> Pattern | None: ...


@dataclass(frozen=True, slots=True)
class Approval:
    """What an operator saw, and let by."""

    reason: str
    received: Money | None
    expected: Money | None


@dataclass(frozen=True, slots=True)
class Attempt:
    """How a movement comes before the rules: for the first time, after a wait, or replayed."""

    may_wait: bool = True
    may_outwait_payment: bool = False
    """Whether a refund whose wait is over may stay on behind a payment that still waits."""
    gives_up: bool = False
    """Whether it has waited out a source's outage for as long as it may."""
    letter_id: str | None = None
    """The dead letter that is being replayed. What follows is about the facts that it holds."""
    is_alone: bool = True
    """Whether its callback tells of nothing else."""
    approval: Approval | None = None
    attach_to: str | None = None
    shares_minor: Mapping[str, int] | None = None


FIRST_ATTEMPT = Attempt()


class Notice:
    __slots__ = (
        *("account", "attempt", "is_firm", "keys", "movement", "movement_id", "origin"),
        *("has_waited", "lookalikes_key", "received_at_ms", "references", "type", "waiting_id"),
    )

    def __init__(
        self,
        movement: Movement,
        account: Account,
        origin: Origin,
        received_at_ms: int,
        attempt: Attempt = FIRST_ATTEMPT,
    ) -> None:
        self.movement = movement
        self.account = account
        self.origin = origin
        self.received_at_ms = received_at_ms
        self.attempt = attempt
        self.waiting_id = ""
        """The id of its row, should it wait."""
        self.has_waited = False
        self.type = f"{movement.kind}.{movement.status}"
        self.movement_id = (
            _running_total_id(movement) if movement.refunded_total else movement.movement_id
        )
        self.references = spellings(movement, account.reference_pattern)
        """The ways in which its own reference may be written. With no order, the last is used."""
        self.is_firm = bool(movement.reference) and not movement.weak_reference
        self.keys = keys_of(account.name, movement, self.movement_id)
        self.lookalikes_key = lookalikes_key(account.name, movement) if movement.untied else None

    @property
    def follows_a_payment(self) -> bool:
        return self.movement.kind in ("refund", "dispute")

    @property
    def names_no_payment(self) -> bool:
        return self.movement.payment_id is None and self.follows_a_payment

    @property
    def time_ms(self) -> int:
        occurred_at = self.movement.occurred_at
        return to_ms(occurred_at) if occurred_at else self.received_at_ms

    def event_id(self) -> str:
        return event_id(self.account.name, self.movement_id, self.type)

    def set_amount(self, amount: Money) -> None:
        self.movement = replace(self.movement, amount=amount)

    def fact(self) -> AnyFact:
        movement, amount = self.movement, self.movement.amount
        minor, currency = (amount.minor, amount.currency) if amount else (0, "")
        has_time = movement.occurred_at or movement.may_be_retried
        told = (self.movement_id, minor, currency, self.time_ms if has_time else 0)
        kind, status = movement.kind, movement.status
        if kind == "dispute":
            return DisputeStep(
                *told,
                status=status,
                takes_money=status == "lost" or (status == "opened" and movement.funds_withdrawn),
                stage=movement.stage,
                part=movement.capture_id,
                may_be_refund=movement.may_be_refund,
            )
        if status == "succeeded" and kind == "refund":
            refund = Refund(*told, is_chargeback=movement.is_chargeback)
            if total := movement.refunded_total:
                refund.total_minor, refund.currency = total.minor, total.currency
            return refund
        if status == "succeeded":
            return self._capture(Capture(*told))
        if movement.reverses and status in ("failed", "canceled"):
            return Reversal(
                *told,
                status=status,
                takes=self._takes(),
                part=movement.capture_id,
                spares_later=movement.may_be_retried,
            )
        return Note(*told, status=status, of_refund=kind == "refund")

    def _capture(self, capture: Capture) -> Capture:
        movement = self.movement
        capture.part = movement.capture_id or (None if self._is_whole() else capture.id)
        capture.bill, capture.is_running = movement.bill_id, movement.running_total
        capture.may_be_retried = movement.may_be_retried
        for extra in (movement.tip, movement.surcharge):
            if extra is not None and extra.currency == capture.currency:
                capture.extra_minor = (capture.extra_minor or 0) + extra.minor
        if movement.subtotal is not None and movement.subtotal.currency == capture.currency:
            capture.subtotal_minor = movement.subtotal.minor
        return capture

    def _is_whole(self) -> bool:
        movement, own_id = self.movement, self.movement_id
        return movement.payment_id in (own_id, None) or own_id in movement.aliases

    def _takes(self) -> Literal["refund", "capture", "part", "whole", "all"]:
        if self.movement.kind == "refund":
            return "refund"
        if self.movement.reverses_all:
            return "all"
        if self.movement.capture_id:
            return "part"
        return "whole" if self._is_whole() else "capture"


def _running_total_id(movement: Movement) -> str:
    """Stands in for the refund's id, which a running total does not give."""
    assert movement.refunded_total is not None
    total_minor = movement.refunded_total.minor
    before_minor = total_minor - movement.amount.minor if movement.amount else ""
    return f"{movement.movement_id}#total:{before_minor}-{total_minor}"


def event_id(account: str, movement_id: str, type_: str, variant: str = "") -> str:
    """A stored format: the same movement must get the same id in every release."""
    return sha256(f"{account}\n{movement_id}\n{type_}{variant}".encode()).hexdigest()[:32]


def letter_id_of(digest: str) -> str:
    return f"dl_{digest[:24]}"
