"""One order's story, and its right result in any order of arrival. It uses none of the product.

A story depends only on the seed and the order's number, so it is told again, not remembered.
"""

import json
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from tests.chaos.stripe_bodies import NEW_API, OLD_API, Bodies
from tests.support import traffic

PAID, REFUNDED = "payment.succeeded", "refund.succeeded"
OPEN_ACCOUNT = "stripe-open"
"""It publishes a payment that has no expected record."""

_CURRENCIES = ("USD", "EUR", "JPY", "XOF")


class Unreadable(NamedTuple):
    topic: str
    form: str
    """How `body` is sent: `bare`, `signed`, `forged` or `misaddressed`."""
    body: bytes
    copies: int


class Chore(NamedTuple):
    """What an operator does about the open dead letter of `reference`."""

    reference: str
    action: str
    correction: dict | None = None
    """An expected record to publish first."""


class Reaction(NamedTuple):
    """What the shop sends once it has read the order's first event of a type."""

    to_type: str
    expected: dict | None
    """None withdraws the record."""
    bodies: tuple = ()


class Correction(NamedTuple):
    """One that changes only the status."""

    cause: str
    price_minor: int
    is_certain: bool = True
    """False where the price may also win the race, so that there is nothing to correct."""


@dataclass
class Order:
    number: int
    currency: str
    expected: list = field(default_factory=list)
    bodies: list = field(default_factory=list)
    unreadable: Unreadable | None = None
    chore: Chore | None = None
    reaction: Reaction | None = None
    account: str = traffic.ACCOUNT
    is_recurring: bool = False

    paid_minor: int = 0
    """What the payer has really paid and not got back."""
    unpublished_minor: int = 0
    """How much of that must end in no event: it waits, or is in a dead letter."""
    status: str | None = None
    """By the final price."""
    status_after_refund: str | None = None
    """Of a recurring order whose last event happens to be its refund."""
    events: Counter = field(default_factory=Counter)
    """Of (type, amount_minor), without corrections."""
    correction: Correction | None = None
    ships: tuple = (0,)
    """How many events may say `ship`. Several counts only where the race decides."""
    cancelling_events: Counter = field(default_factory=Counter)
    """A payment and its refund, of which both are published or neither."""
    letters: Counter = field(default_factory=Counter)
    """Of (state, reason), for those that are not resolved in the end."""
    passing_reasons: tuple = ()
    """What else it may be held for on the way."""
    waits: bool = False

    @property
    def reference(self):
        return f"ord-{self.number}"


def order_for(seed, number):
    story = _Story(random.Random(f"{seed} {number}"), number)
    (plot,) = story.random.choices(list(_PLOTS), list(_PLOTS.values()))
    plot(story, story.random.randint(100, 500_000))
    return story.order


class _Story:
    def __init__(self, chance, number):
        self.random = chance
        self.order = Order(number, chance.choice(_CURRENCIES))
        self._stripe = Bodies(number, self.order.currency)

    def paid(self, price_minor):
        order = self.order
        self._expect(price_minor)
        if self.random.random() < 0.25:
            self._tell(self._stripe.intent("a", price_minor, order.reference, "processing"))
            order.events["payment.pending", price_minor] += 1
        self._pay_and_publish("a", price_minor)

    def refunded(self, price_minor):
        order = self.order
        self.paid(price_minor)
        amounts = self.random.choices((price_minor // 3, price_minor // 7), k=3)
        amounts = self.random.choice([amounts[:1], amounts[:2], amounts, [price_minor]])
        ways = self.random.choice([{"single"}, {"running"}, {"single", "running"}])
        for position, amount_minor in enumerate(amounts):
            if "single" in ways:
                self._tell(self._stripe.refund("a", amount_minor, position))
            if "running" in ways:
                before_minor = price_minor - order.paid_minor
                totals = before_minor, before_minor + amount_minor
                self._tell(self._stripe.refunded_up_to("a", price_minor, *totals))
            order.paid_minor -= amount_minor
            order.events[REFUNDED, amount_minor] += 1
        order.status = "part_refunded" if order.paid_minor else "refunded"

    def paid_in_parts(self, price_minor):
        self._expect(price_minor, allow_partial=True)
        self._pay_and_publish("a", price_minor // 3, "part_paid")
        self._pay_and_publish("b", price_minor // 3, "part_paid")
        if self.random.random() < 0.75:
            self._pay_and_publish("c", price_minor - self.order.paid_minor)

    def subscribed(self, price_minor):
        order, months = self.order, self.random.randint(2, 4)
        self._expect(price_minor, recurring=True, provider_payment_id=self._stripe.subscription_id)
        version = self.random.choice((OLD_API, NEW_API, NEW_API))
        for month in range(months):
            self._tell(*self._stripe.renewal(month, price_minor, version))
        order.events[PAID, price_minor] = months
        order.paid_minor, order.status = months * price_minor, "paid"
        order.is_recurring, order.ships = True, (months,)
        if self.random.random() < 0.25:
            self._refund(self.random.randrange(months), price_minor)
            order.events[REFUNDED, price_minor] += 1
            order.status_after_refund = "refunded"

    def disputed(self, price_minor):
        self.paid(price_minor)
        opened, lost = ("created", "needs_response"), ("closed", "lost")
        endings = [[], [lost], [("closed", "won")], [lost, ("funds_reinstated", "won")]]
        steps = [opened, *self.random.choice(endings)]
        for day, step in enumerate(steps):
            self._tell(self._stripe.dispute("a", price_minor, *step, day))
            self.order.events[f"dispute.{step[1] if day else 'opened'}", price_minor] += 1
        if steps[-1] == lost:
            self.order.paid_minor, self.order.status = 0, "refunded"

    def disputed_twice(self, price_minor):
        """Each loss counts."""
        self.paid(price_minor)
        for position, amount_minor in enumerate((price_minor // 3, price_minor // 7)):
            self._tell(self._stripe.dispute("a", amount_minor, "closed", "lost", 1, position))
            self.order.events["dispute.lost", amount_minor] += 1
            self.order.paid_minor -= amount_minor
        self.order.status = "part_refunded"

    def deposit_invoiced(self, price_minor):
        """Whichever side comes second waits for the tie, so the order is never paid."""
        order, deposit_minor = self.order, price_minor // 2
        self._expect(2 * deposit_minor, allow_partial=True)
        self._tell(*self._stripe.invoiced("a", deposit_minor, order.reference))
        order.events[PAID, deposit_minor] += 1
        order.paid_minor, order.status = deposit_minor, "part_paid"

    def free(self, price_minor):
        order = self.order
        self._expect(price_minor, basis="subtotal")
        self._tell(self._stripe.free_session(price_minor, order.reference))
        order.status, order.ships = "paid", (1,)
        order.correction = Correction("no_charge", price_minor)

    def price_lowered(self, price_minor):
        """An item is refunded. Its price comes off after that, or at the same time."""
        order, item_minor = self.order, price_minor // 5
        self.paid(price_minor)
        refund, lowered_minor = self._stripe.refund("a", item_minor), price_minor - item_minor
        is_after = self.random.random() < 0.5
        if is_after:
            self._tell(refund)
            order.reaction = Reaction(REFUNDED, self._record(lowered_minor))
        else:
            order.reaction = Reaction(PAID, self._record(lowered_minor), (refund,))
        order.events[REFUNDED, item_minor] += 1
        order.paid_minor = lowered_minor
        order.correction = Correction("price", lowered_minor, is_after)

    def price_raised(self, price_minor):
        """Only an order that may be paid in parts can take the new price before its payment."""
        order, raised_minor = self.order, price_minor + 50
        is_after = self.random.random() < 0.5
        if is_after:
            self.paid(price_minor)
            order.reaction = Reaction(PAID, self._record(raised_minor))
        else:
            self._expect(price_minor, allow_partial=True)
            self._expect(raised_minor, allow_partial=True)
            self._pay_and_publish("a", price_minor)
            order.ships = (0, 1)
        order.status, order.correction = "part_paid", Correction("price", raised_minor, is_after)

    def rest_waived(self, price_minor):
        order, paid_minor = self.order, price_minor * 4 // 5
        self._expect(price_minor, allow_partial=True)
        self._pay_and_publish("a", paid_minor)
        is_after = self.random.random() < 0.5
        if is_after:
            order.reaction = Reaction(PAID, self._record(paid_minor, allow_partial=True))
        else:
            self._expect(paid_minor, allow_partial=True)
        order.correction = Correction("price", paid_minor, is_after)

    def recorded_after_its_money(self, price_minor):
        order = self.order
        self._tell(self._stripe.intent("a", price_minor, order.reference))
        order.events[PAID, price_minor] += 1
        order.account, order.reaction = OPEN_ACCOUNT, Reaction(PAID, self._record(price_minor))
        order.paid_minor, order.status, order.ships = price_minor, "paid", (1,)
        order.correction = Correction("price", price_minor)

    def withdrawn(self, price_minor):
        """That makes no event, and a refund still has a status."""
        order = self.order
        self.paid(price_minor)
        order.reaction = Reaction(PAID, None, (self._stripe.refund("a", price_minor),))
        order.events[REFUNDED, price_minor] += 1
        order.paid_minor, order.status = 0, "refunded"

    def paid_twice(self, price_minor):
        self.paid(price_minor)
        self._pay("b", price_minor)
        is_discarded = self.random.random() < 0.5
        self._held("overpaid", price_minor, "discarded" if is_discarded else "open")
        if is_discarded:
            self.order.chore = Chore(self.order.reference, "discard")

    def paid_twice_and_refunded(self, price_minor):
        """Either payment may be the one that is held."""
        self.paid(price_minor)
        self._pay("b", price_minor)
        self._refund("b", price_minor)
        self.order.cancelling_events.update([(PAID, price_minor), (REFUNDED, price_minor)])
        self.order.passing_reasons = ("overpaid", "payment_dead_lettered")

    def mismatched(self, price_minor):
        if self.random.random() < 0.3:
            reason, paid_minor = "currency_mismatch", price_minor
            self._expect(price_minor, currency="GBP")
        else:
            reason = "amount_mismatch"
            paid_minor = self.random.choice([price_minor - 1, price_minor + 1, price_minor * 10])
            self._expect(price_minor)
        self._pay("a", paid_minor)
        self._held(reason, paid_minor)
        if self.random.random() < 0.3:
            self._refund("a", 1)
            self._held("payment_dead_lettered", -1)
        elif self.random.random() < 0.5:
            self.order.chore = Chore(self.order.reference, "replay")

    def approved(self, price_minor):
        self._expect(price_minor)
        self._pay_and_publish("a", price_minor + self.random.choice((-7, 7)))
        self._settled_by(Chore(self.order.reference, "approve"))

    def price_corrected(self, price_minor):
        self._expect(price_minor + 50)
        self._pay_and_publish("a", price_minor)
        self._settled_by(Chore(self.order.reference, "replay", self._record(price_minor)))

    def paid_to_another_order(self, price_minor):
        other = f"{self.order.reference}-other"
        self._expect(price_minor)
        self._expect(price_minor + 50, reference=other)
        self._pay_and_publish("a", price_minor, reference=other)
        self._settled_by(Chore(other, "attach"))

    def refunded_too_much(self, price_minor):
        self.paid(price_minor)
        self._refund("a", price_minor + 1)
        self._held("refund_exceeds_payment", -price_minor - 1)

    def forged(self, price_minor):
        """With the right id and amount, and half of the time the real one comes too."""
        self.random.choice((self.paid, self._expect))(price_minor)
        body = json.dumps(self._stripe.intent("a", price_minor, self.order.reference))
        self._unreadable("invalid_signature", "raw", "forged", body.encode())

    def garbage(self, _):
        name = self.order.reference.encode()
        noise = b"\xff%s %s" % (name, self.random.randbytes(self.random.randint(0, 300)))
        kinds = [
            ("malformed", "raw", "bare", noise),
            ("malformed", "raw", "signed", b'{"id": "' + name),
            ("unknown_account", "raw", "misaddressed", name),
            ("invalid_expected", "expected", "bare", b'{"reference": "%s"}' % name),
        ]
        self._unreadable(*self.random.choice(kinds))

    def ignorable(self, _):
        self._tell(self._stripe.new_customer())

    def never_expected(self, price_minor):
        self._pay("a", price_minor)
        self.order.unpublished_minor, self.order.waits = price_minor, True

    def _pay(self, name, amount_minor, reference=None):
        """As up to three event types. The charge has no reference, and must learn it."""
        stripe, reference = self._stripe, reference or self.order.reference
        for way in self.random.sample((stripe.intent, stripe.session), self.random.randint(1, 2)):
            self._tell(way(name, amount_minor, reference))
        if self.random.random() < 0.5:
            self._tell(stripe.charge(name, amount_minor))
        self.order.paid_minor += amount_minor

    def _pay_and_publish(self, name, amount_minor, status="paid", reference=None):
        self._pay(name, amount_minor, reference)
        self.order.events[PAID, amount_minor] += 1
        self.order.status, self.order.ships = status, (int(status == "paid"),)

    def _refund(self, name, amount_minor):
        self._tell(self._stripe.refund(name, amount_minor))
        self.order.paid_minor -= amount_minor

    def _held(self, reason, change_minor, state="open"):
        self.order.letters[state, reason] += 1
        self.order.unpublished_minor += change_minor

    def _settled_by(self, chore):
        self.order.chore, self.order.passing_reasons = chore, ("amount_mismatch",)

    def _expect(self, amount_minor, **more):
        self.order.expected.append(self._record(amount_minor, **more))

    def _record(self, amount_minor, **more):
        fields = {"reference": self.order.reference, "currency": self.order.currency, **more}
        return traffic.expected(amount_minor=amount_minor, **fields)

    def _tell(self, *bodies):
        self.order.bodies += bodies

    def _unreadable(self, reason, topic, form, body):
        self._held(reason, 0)
        self.order.unreadable = Unreadable(topic, form, body, self.random.choice((1, 1, 2, 3)))


_PLOTS = {
    _Story.paid: 36,
    _Story.refunded: 18,
    _Story.subscribed: 8,
    _Story.paid_in_parts: 6,
    _Story.disputed: 6,
    _Story.disputed_twice: 1,
    _Story.deposit_invoiced: 2,
    _Story.free: 1,
    _Story.price_lowered: 4,
    _Story.price_raised: 2,
    _Story.rest_waived: 2,
    _Story.recorded_after_its_money: 2,
    _Story.withdrawn: 2,
    _Story.paid_twice: 3,
    _Story.paid_twice_and_refunded: 3,
    _Story.mismatched: 3,
    _Story.approved: 2,
    _Story.price_corrected: 2,
    _Story.paid_to_another_order: 2,
    _Story.refunded_too_much: 1,
    _Story.forged: 3,
    _Story.garbage: 3,
    _Story.ignorable: 3,
    _Story.never_expected: 1,
}
