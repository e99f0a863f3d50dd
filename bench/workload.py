"""Seeded, signed traffic, and the result that it must have."""

import copy
import random
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import orjson

from bench.bodies import PAYMENTS, STRIPE_REFUNDS
from minorunit import Money
from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.contracts.callback import Callback

ACCOUNTS = {
    name: {"provider": name, "secrets": [f"{name}-bench-secret"], "url": "https://shop.example/in"}
    for name in PAYMENTS
}

# Stripe has two shares of five, as its bodies are the largest.
_PROVIDERS = ("stripe", *PAYMENTS)
_DUPLICATE_SHARE, _MISMATCH_SHARE, _REFUND_SHARE = 0.05, 0.02, 0.03
_RECENT = 5000
_FIRST_NUMBER = 10**9


class Planned(NamedTuple):
    provider: str
    kind: str
    reference: str
    token: str
    number: int
    amount_minor: int
    expected_minor: int


class Record(NamedTuple):
    key: bytes
    value: bytes
    headers: list[tuple[str, bytes]]
    time_ms: int


@dataclass
class Result:
    events: Counter[tuple[str, str, int]] = field(default_factory=Counter)
    """By reference, kind and minor units."""
    dead_letters: Counter[str] = field(default_factory=Counter)
    net_minor: Counter[str] = field(default_factory=Counter)
    """By reference: what was paid and not refunded."""

    def add_event(self, event: dict[str, Any]) -> None:
        self.events[event["reference"], event["kind"], event["amount"]["minor"]] += 1
        self.net_minor[event["reference"]] += event.get("net_change_minor") or 0

    def fault(self, wanted: "Result", has_net: bool) -> str | None:
        """The peers' events have no `net_change_minor`."""
        if self.events != wanted.events or self.dead_letters != wanted.dead_letters:
            missing, extra = wanted.events - self.events, self.events - wanted.events
            return (
                f"Wrong output: {missing.total()} events missing, {extra.total()} extra, "
                f"{self.dead_letters.total()} dead letters for {wanted.dead_letters.total()}."
            )
        if has_net and self.net_minor != wanted.net_minor:
            wrong = [e for e, minor in wanted.net_minor.items() if self.net_minor[e] != minor]
            return f"net_change_minor is wrong for {len(wrong)} orders, such as {wrong[0]}."
        return None


class Workload:
    def __init__(self, count: int, seed: int = 1, after: int = 0) -> None:
        """With another seed, and `after` another's count, the two share no reference or id."""
        self.plan = list(_plan(count, random.Random(seed), _FIRST_NUMBER + after))
        self._accounts = Config.from_values({"accounts": ACCOUNTS}).accounts

    def with_plan(self, plan: list[Planned]) -> "Workload":
        other = copy.copy(self)
        other.plan = plan
        return other

    def expected_records(self) -> Iterator[Record]:
        for each in dict.fromkeys(self.plan):
            if each.kind == "payment":
                fields = {
                    "amount_minor": each.expected_minor,
                    "currency": PAYMENTS[each.provider][0],
                }
                value = orjson.dumps({"reference": each.reference, **fields})
                yield Record(each.reference.encode(), value, [], now_ms())

    def callbacks(self) -> Iterator[Record]:
        """Keyed by reference, which spares the peers a shuffle. minorunit ignores the key."""
        for each in self.plan:
            currency, template = PAYMENTS[each.provider]
            major = Money(each.amount_minor, currency).major
            body = STRIPE_REFUNDS.get(each.kind, template).substitute(
                each._asdict(),
                minor=each.amount_minor,
                major=major,
                before_minor=each.number * each.amount_minor,
                after_minor=(each.number + 1) * each.amount_minor,
            )
            account = self._accounts.find(each.provider, None)
            http = {"content-type": "application/json", "user-agent": "bench/1.0"}
            callback = account.provider.sign(Callback(body.encode(), now_ms(), http), account)
            headers = [(name, text.encode()) for name, text in callback.headers.items()]
            headers.append(("account", each.provider.encode()))
            yield Record(each.reference.encode(), callback.body, headers, callback.received_at_ms)

    def result(self) -> Result:
        result = Result()
        for each in set(self.plan):
            if each.amount_minor == each.expected_minor:
                result.events[each.reference, each.kind, each.amount_minor] += 1
                sign = -1 if each.kind == "refund" else 1
                result.net_minor[each.reference] += sign * each.amount_minor
            else:
                result.dead_letters[each.reference] = 1
        return result


@dataclass(frozen=True)
class Backlog:
    """A workload's records, and the result that they must have."""

    count: int
    expected: Iterable[Record]
    callbacks: Iterable[Record]
    result: Result

    @classmethod
    def streamed(cls, workload: Workload) -> "Backlog":
        """For one use, with no record kept in memory."""
        records = workload.expected_records(), workload.callbacks()
        return cls(len(workload.plan), *records, workload.result())


def backlogs(counts: set[int]) -> dict[int, Backlog]:
    """Each is the start of the longest, so that every callback is made and signed once."""
    whole = Workload(max(counts, default=0))
    parts = {count: whole.with_plan(whole.plan[:count]) for count in counts}
    expected = {count: list(part.expected_records()) for count, part in parts.items()}
    callbacks = list(whole.callbacks())
    return {n: Backlog(n, expected[n], callbacks[:n], part.result()) for n, part in parts.items()}


def _plan(count: int, rng: random.Random, first_number: int) -> Iterator[Planned]:
    published: deque[Planned] = deque(maxlen=_RECENT)
    refundable: deque[Planned] = deque(maxlen=_RECENT)
    for number in range(first_number, first_number + count):
        draw = rng.random()
        if draw < _DUPLICATE_SHARE and published:
            yield rng.choice(published)
        elif draw < _DUPLICATE_SHARE + _REFUND_SHARE and refundable:
            payment = refundable.popleft()
            part_minor = payment.amount_minor // 2
            yield payment._replace(
                kind="refund", amount_minor=part_minor, expected_minor=part_minor
            )
        else:
            # Shops number their orders, or name them at random, which is harder on an index.
            reference = f"ord-{number}" if number % 2 else f"{rng.getrandbits(128):032x}"
            due_minor = rng.randrange(500, 500_000)
            paid_minor = due_minor - 1 if draw > 1 - _MISMATCH_SHARE else due_minor
            provider, token = rng.choice(_PROVIDERS), f"{rng.getrandbits(96):024x}"
            payment = Planned(provider, "payment", reference, token, number, paid_minor, due_minor)
            if paid_minor == due_minor:
                published.append(payment)
                if provider == "stripe":
                    refundable.append(payment)
            yield payment
