"""What waits, for what, and what would let it go on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, get_args

from minorunit.config import Settings
from minorunit.contracts.common import amount_json
from minorunit.contracts.times import from_ms
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import InvalidInput
from minorunit.ops.dlq.inputs import short_text
from minorunit.ops.dlq.names import doubtful_names, require_known
from minorunit.pipeline.recovered import QUEUED
from minorunit.pipeline.rows import Progress, Waiting
from minorunit.rules.admission.rulings import WaitCause
from minorunit.store import listings
from minorunit.store.dead_letters import Filter
from minorunit.store.store import Store

CAUSES: tuple[str, ...] = (*get_args(WaitCause), QUEUED)
WAITS_FOR = {
    "expected": "an expected amount",
    "payment": "its payment",
    "callback": "another callback of the payment",
    "catch_up": "the expected topic",
    "outage": "a source or an API that is failing",
    QUEUED: "a worker, after being recovered",
}
ADVICE = {
    "expected": "Supply the order's price, and it goes on at once. If the reference is mistyped, "
    "attach it once it has become a dead letter.",
    "payment": "It goes on when its payment does. Look for that among the waits and dead letters.",
    "callback": "Check that the provider sends each event that `minorunit providers` names.",
    "catch_up": "It goes on as soon as the workers have read the expected topic.",
    "outage": "Mend what the error names. It is tried again at least once a minute.",
    QUEUED: "It goes on as soon as a worker runs.",
}


@dataclass(frozen=True, slots=True)
class Wait:
    row: Waiting
    progress: Progress

    @staticmethod
    def of(row: Waiting) -> "Wait":
        return Wait(row, row.progress())

    @property
    def _movement(self) -> dict[str, Any]:
        """Empty until the callback has been read, which may take a look-up."""
        return self.progress.movement or {}

    @property
    def type(self) -> str:
        return "{kind}.{status}".format_map(self._movement) if self._movement else "callback"

    @property
    def amount(self) -> Money | None:
        amount = self._movement.get("amount") or self._movement.get("refunded_total")
        return Money(amount["minor"], amount["currency"]) if amount else None

    @property
    def ids(self) -> list[str]:
        """The provider's, with its payment's first."""
        movement = self._movement
        ids = [movement.get(name) for name in ("payment_id", "movement_id", "subscription_id")]
        ids += [each for name in ("aliases", "related_ids") for each in movement.get(name, ())]
        return list(dict.fromkeys(filter(None, ids)))

    @property
    def body(self) -> str:
        callback = self.progress.callback or {}
        return f"{callback.get('url') or ''} {callback.get('body') or ''}"

    @property
    def waits_for(self) -> str:
        if self.row.cause != "outage" and self.progress.detail:
            return f"{WAITS_FOR[self.row.cause]} ({self.progress.detail})"
        return WAITS_FOR[self.row.cause]

    @property
    def last_error(self) -> str | None:
        return (self.row.cause == "outage" and self.progress.detail) or None

    @property
    def until_ms(self) -> int | None:
        """When it is decided with whatever is known by then. Some causes have no such time."""
        return None if self.row.cause in ("catch_up", QUEUED) else self.row.deadline_ms

    def to_json(self) -> dict[str, Any]:
        row = self.row
        return {
            "id": row.id,
            "cause": row.cause,
            "waits_for": self.waits_for,
            "last_error": self.last_error,
            "provider": row.provider,
            "account": row.account,
            "reference": row.reference,
            "provider_payment_id": self._movement.get("payment_id"),
            "type": self.type if self._movement else None,
            "amount": amount_json(self.amount),
            "since": from_ms(row.since_ms),
            "deadline": from_ms(row.deadline_ms),
        }


class Waits(NamedTuple):
    longest: list[Wait]
    total: int

    @property
    def advice(self) -> dict[str, str]:
        """By what is waited for."""
        causes = dict.fromkeys(each.row.cause for each in self.longest)
        return {WAITS_FOR[cause]: ADVICE[cause] for cause in causes}


async def waits(
    store: Store, settings: Settings, causes: Sequence[str], accounts: Sequence[str], limit: int
) -> Waits:
    causes = [each.strip().lower().replace("-", "_") for each in causes]
    if unknown := set(causes) - set(CAUSES):
        raise InvalidInput(f"cause: {shown(min(unknown))} is not one of {', '.join(CAUSES)}")
    accounts = [short_text("account", each) for each in accounts]
    rows, total = await listings.longest_waiting(store, causes, accounts, limit)
    if not total:
        await require_known(store, doubtful_names(Filter(accounts=tuple(accounts)), settings))
    return Waits(list(map(Wait.of, rows)), total)
