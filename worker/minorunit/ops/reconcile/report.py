"""What a reconciliation finds."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from minorunit.money import Money
from minorunit.ops.reconcile.scope import Scope
from minorunit.pipeline.rows import LoggedEvent

OUTCOMES = ("event", "duplicate", "ignored", "waiting", "dead_letter")
SUMS = ("captured", "refunded", "paid_out", "disputed", "lost", "fees", "held", "tips", "net")
NO_COUNTS = "Before the store was upgraded, callbacks were counted by provider and not by account."
NOT_CHECKED = "Whether each order's events are right is not checked here."

_SUM_OF_KIND = {"payment": "captured", "refund": "refunded", "payout": "paid_out"}


class Difference(NamedTuple):
    problem: str
    event_id: str
    reference: str | None


class Unpaid(NamedTuple):
    since_ms: int
    """When the order was first expected."""
    reference: str
    expected: Money
    paid: Money


@dataclass(slots=True)
class Reconciliation:
    scope: Scope
    callbacks: Counter[str] = field(default_factory=Counter)
    """`received`, and each outcome."""
    corrections: Counter[str] = field(default_factory=Counter)
    """By cause. One that is a callback's only event counts among `callbacks` too."""
    ignored_types: Counter[tuple[str, str]] = field(default_factory=Counter)
    sums_minor: defaultdict[tuple[str, str], Counter[str]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    """Per provider and currency. `net` is `captured` and `tips`, less `refunded` and `lost`."""
    test_sums_minor: defaultdict[tuple[str, str], Counter[str]] = field(
        default_factory=lambda: defaultdict(Counter)
    )
    unpaid_count: int = 0
    abandoned_count: int = 0
    """Those of them that are too old to be listed."""
    unpaid: list[Unpaid] = field(default_factory=list)
    """The newest first."""
    has_counts: bool = True
    """False if some callbacks were counted with those of the provider's other accounts."""
    events_on_topic: int = 0
    events_being_published: int = 0
    difference_count: int = 0
    differences: list[Difference] = field(default_factory=list)

    @property
    def accounted_for(self) -> int:
        return sum(self.callbacks[each] for each in OUTCOMES)

    @property
    def agrees(self) -> bool:
        adds_up = not self.has_counts or self.callbacks["received"] == self.accounted_for
        return adds_up and not self.difference_count

    @property
    def problem(self) -> str | None:
        if self.difference_count:
            return f"the store and the topic differ in {self.difference_count:,} event(s)"
        received, known = self.callbacks["received"], self.accounted_for
        return (
            None
            if self.agrees
            else f"{received:,} callbacks came in, but {known:,} are accounted for"
        )

    @property
    def verdict(self) -> str:
        """What has been checked, where it agrees."""
        topic = f"the topic's {self.events_on_topic:,} events agree with the store"
        return f"the count of callbacks adds up, and {topic}" if self.has_counts else topic

    def count(self, name: str) -> int | None:
        """None where it is not known."""
        return self.callbacks[name] if self.has_counts or name in ("event", "waiting") else None

    def sums(self) -> dict[str, list[tuple[tuple[str, str], Counter[str]]]]:
        live, test = self.sums_minor, self.test_sums_minor
        return {"sums": sorted(live.items()), "test_sums": sorted(test.items())}

    def sums_of(self, provider: str, currency: str, is_test: bool) -> Counter[str]:
        return (self.test_sums_minor if is_test else self.sums_minor)[provider, currency]

    def add_event(self, event: LoggedEvent) -> None:
        self.callbacks["event"] += not event.is_beside
        if event.correction:
            self.corrections[event.correction] += 1
        if event.amount and (changes := changes_minor(event, event.amount[0])):
            self.sums_of(event.provider, event.amount[1], event.is_test).update(changes)
        if event.fee and event.type.endswith(".succeeded"):
            minor, currency = event.fee
            self.sums_of(event.provider, currency, event.is_test)["fees"] += minor


def changes_minor(event: LoggedEvent, amount_minor: int) -> dict[str, int]:
    kind, _, status = event.type.partition(".")
    changes = Counter(tips=event.extra_minor)
    if status == "succeeded" or event.reversal:
        changes[_SUM_OF_KIND[kind]] = -amount_minor if event.reversal else amount_minor
        if event.correction and kind == "payment":
            # A correction's amount is all that it moves, tips included.
            changes["captured"] -= event.extra_minor
    elif status == "opened":
        changes["disputed"] = amount_minor
    kept_minor = changes["captured"] + changes["tips"] - changes["refunded"]
    if event.net_change_minor is None:
        changes["lost"] = amount_minor if status == "lost" else 0
    else:
        changes["lost"] = kept_minor - event.net_change_minor
    changes["net"] = kept_minor - changes["lost"]
    return {name: minor for name, minor in changes.items() if minor}
