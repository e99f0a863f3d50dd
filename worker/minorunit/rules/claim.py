"""What the rules are asked, and what they can answer."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any, Literal, NamedTuple

from minorunit.contracts.event import CheckResult
from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Reason
from minorunit.money import Money, Rounding
from minorunit.providers.kit.provider import Account
from minorunit.rules.refund_log import running_total_id
from minorunit.rules.state import payment_key


@dataclass(frozen=True, slots=True)
class Policy:
    checks_amounts: bool = True
    """Off, nothing waits and every event is `unchecked`."""
    expected_can_lag: bool = False
    """Whether an expected record may exist that has not been read yet."""
    tolerance_minor: Mapping[str, int] = field(default_factory=dict)
    fx_rounding: Rounding = "half_even"
    fx_max_age_seconds: float | None = None


class Approved(NamedTuple):
    """What an operator saw, and let by."""

    reason: str
    received: Money | None
    expected: Money | None


class Claim:
    """A verified movement that asks to be published."""

    __slots__ = (
        "account",
        "approved",
        "is_firm",
        "may_outwait_payment",
        "may_wait",
        "movement",
        "movement_id",
        "movement_key",
        "payment_key",
        "received_at_ms",
        "reference",
        "type",
    )

    def __init__(self, movement: Movement, account: Account, received_at_ms: int) -> None:
        self.movement = movement
        self.account = account
        self.received_at_ms = received_at_ms
        self.may_wait = True
        self.may_outwait_payment = False
        """Whether a refund whose wait is over may stay on behind a payment that still waits."""
        self.approved: Approved | None = None
        self.reference: str | None = None
        """Set by `judge`."""
        self.is_firm = bool(movement.reference) and not movement.weak_reference
        """Whether it has a reference of its own that can be trusted."""
        self.type = f"{movement.kind}.{movement.status}"
        self.movement_id = (
            running_total_id(movement) if movement.refunded_total else movement.movement_id
        )
        self.movement_key, self.payment_key = document_keys(
            account.name, movement.kind, self.movement_id, movement.payment_id
        )

    def event_id(self, variant: str = "") -> str:
        """A stored format: the same movement must get the same id in every release."""
        text = f"{self.account.name}\n{self.movement_id}\n{self.type}{variant}"
        return sha256(text.encode()).hexdigest()[:32]


def document_keys(
    account: str, kind: str, movement_id: str, payment_id: str | None
) -> tuple[str, str]:
    """The movement's own document and its payment's. With no payment id they are one."""
    own = payment_key(account, kind, movement_id)
    if payment_id is None or (payment_id == movement_id and kind == "payment"):
        return own, own
    return own, payment_key(account, "payout" if kind == "payout" else "payment", payment_id)


@dataclass(slots=True)
class Passed:
    result: CheckResult
    expected: Money | None = None
    difference_minor: int | None = None
    fx: dict[str, Any] | None = None


@dataclass(slots=True)
class Published:
    id: str
    movement_id: str
    amount: Money | None
    check: Passed
    reversal: bool
    captured_minor: int
    refunded_minor: int
    sequence: int


@dataclass(slots=True)
class Refused:
    reason: Reason
    message: str
    expected: Money | None = None
    unit_error: bool = False
    blocked_by: str | None = None


@dataclass(frozen=True, slots=True)
class Waits:
    cause: Literal["expected", "payment", "catch_up", "outage"]
    """`catch_up` lasts only until the expected topic has been read up to now."""
    detail: str = ""


@dataclass(frozen=True, slots=True)
class Skipped:
    outcome: Literal["duplicate", "ignored"]


Verdict = Published | Refused | Waits | Skipped
