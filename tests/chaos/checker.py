"""Compares what came out with what each story knows to be right. It uses none of the product."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from itertools import pairwise

from tests.chaos.evidence import Seen
from tests.chaos.stories import PAID, REFUNDED

_STATUS_ONLY = "payment.authorized"
# These may be published ahead of their payment, with no reference. A loss waits for it.
_MAY_COME_FIRST = ("dispute.opened", "dispute.won")


@dataclass
class Findings:
    lost: list = field(default_factory=list)
    duplicated: list = field(default_factory=list)
    wrong: list = field(default_factory=list)

    def __bool__(self):
        return bool(self.lost or self.duplicated or self.wrong)

    def __add__(self, other):
        return Findings(
            self.lost + other.lost, self.duplicated + other.duplicated, self.wrong + other.wrong
        )

    def __repr__(self):
        lost, duplicated, wrong = len(self.lost), len(self.duplicated), len(self.wrong)
        return f"{lost} lost, {duplicated} duplicated, {wrong} wrong"

    def examples(self):
        return [f"{name}: {each}" for name, found in vars(self).items() for each in found[:10]]


def check(orders, seen_by_number):
    """Both come in the order of their numbers, and are read once."""
    findings, orders = Findings(), iter(orders)
    order = next(orders, None)
    for number, seen in seen_by_number:
        while order and order.number < number:
            _OrderCheck(order, Seen(), findings).run()
            order = next(orders, None)
        if order and order.number == number:
            _OrderCheck(order, seen, findings).run()
            order = next(orders, None)
        else:
            findings.wrong.append(f"of no order that was sent: {str(seen)[:500]}")
    while order:
        _OrderCheck(order, Seen(), findings).run()
        order = next(orders, None)
    return findings


def _is_ahead_of_its_payment(event):
    says_more = any(event[each] for each in ("reference", "net_change_minor", "ship", "correction"))
    return event["type"] in _MAY_COME_FIRST and not says_more


class _OrderCheck:
    def __init__(self, order, seen, findings):
        self._order = order
        self._seen = seen
        self._findings = findings
        self._net_minor = order.paid_minor - order.unpublished_minor

    def run(self):
        events = self._distinct(self._seen.events, lambda each: each["id"])
        right = self._movements([each for each in events if not each["correction"]])
        own = []
        for event in events:
            if event["reference"] == self._order.reference:
                own.append(event)
            elif not _is_ahead_of_its_payment(event):
                self._note("wrong", f"{event['type']} has the reference {event['reference']}")
        own.sort(key=lambda each: each["sequence"])
        self._running_totals(own)
        self._net(own)
        self._corrections(own)
        self._ships(own)
        self._store_totals(right)
        self._letters()
        if self._order.waits != bool(self._seen.store_waiting):
            self._note("lost", f"what waits is {self._seen.store_waiting}")

    def _movements(self, events):
        """Returns the right ones."""
        order = self._order
        found = Counter((e["type"], e["amount"]["minor"], e["amount"]["currency"]) for e in events)
        right = order.events
        if any(found[*each, order.currency] > right[each] for each in order.cancelling_events):
            right = right + order.cancelling_events
        self._compare("event", Counter({(*e, order.currency): n for e, n in right.items()}), found)
        return right

    def _running_totals(self, events):
        sums_minor, net_minor = Counter(), 0
        for sequence, event in enumerate(events, 1):
            sums_minor[event["type"]] += event["amount"]["minor"]
            net_minor += event["net_change_minor"]
            totals = {
                "captured_minor": sums_minor[PAID],
                "refunded_minor": sums_minor[REFUNDED],
                "net_minor": net_minor,
            }
            if (event["sequence"], event["totals"]) != (sequence, totals) or net_minor < 0:
                told = f"sequence {event['sequence']} and {event['totals']}"
                self._note("wrong", f"event {sequence} has {told}; its sums are {totals}")
                return

    def _net(self, events):
        order = self._order
        published_minor = sum(each["net_change_minor"] for each in events)
        self._require("the sum of net_change_minor", published_minor, self._net_minor)
        held_minor = sum(each[-1] for each in self._seen.store_letters if each[1] != "resolved")
        right_minor = 0 if order.waits else order.unpublished_minor
        self._require("the money in dead letters", held_minor, right_minor)
        if events:
            last = events[-1]
            self._require("totals.net_minor", last["totals"]["net_minor"], self._net_minor)
            status = (last["type"] == REFUNDED and order.status_after_refund) or order.status
            self._require("order_status", last["order_status"], status)

    def _corrections(self, events):
        """No story is told so that money has to be corrected, so only a status may be."""
        order, found = self._order, Counter()
        for before, event in pairwise([{"order_status": None}, *events]):
            if event["correction"]:
                amount = event["amount"]
                form = event["type"], amount["minor"], amount["currency"], event["net_change_minor"]
                found[event["correction"], *form] += 1
                if event["order_status"] == before["order_status"]:
                    self._note("wrong", f"the correction {event['sequence']} changes no status")
        right = Counter()
        if order.correction and (found or order.correction.is_certain):
            cause, price_minor, _ = order.correction
            right[cause, _STATUS_ONLY, price_minor, order.currency, 0] = 1
        self._compare("correction", right, found)

    def _ships(self, events):
        order = self._order
        if order.is_recurring:
            due = [each["sequence"] for each in events if each["type"] == PAID]
        else:
            due = [each["sequence"] for each in events if each["order_status"] == "paid"][:1]
        shipped = [each["sequence"] for each in events if each["ship"]]
        self._require("the events that ship", shipped, due)
        if len(shipped) not in order.ships:
            self._note("wrong", f"it ships {len(shipped)} times, not one of {order.ships}")

    def _store_totals(self, right):
        order = self._order
        totals = [
            sum(minor for type_, minor in right.elements() if type_ == wanted)
            for wanted in (PAID, REFUNDED)
        ]
        row = (order.reference, order.currency, *totals, self._net_minor)
        self._require("the store's totals", self._seen.store_totals, [row] if any(totals) else [])

    def _letters(self):
        order, stored = self._order, self._seen.store_letters
        unresolved = Counter((state, reason) for _, state, reason, _ in stored)
        unresolved = Counter({key: n for key, n in unresolved.items() if key[0] != "resolved"})
        self._compare("dead letter", order.letters, unresolved)

        reasons = {*order.passing_reasons, *(reason for _, reason in order.letters)}
        attempts, unreadable_id = defaultdict(Counter), None
        for letter_id, attempt, reason, body in self._distinct(self._seen.letters, lambda e: e[:2]):
            attempts[letter_id][attempt] += 1
            if reason not in reasons:
                self._note("wrong", f"it was held as {reason}")
            if order.unreadable and body == order.unreadable.body:
                unreadable_id = letter_id
        if order.unreadable and not unreadable_id:
            self._note("lost", "no dead letter has the body that could not be read")
        for letter_id, numbers in attempts.items():
            # Retries that waited may be counted as one, so only the unreadable have a known count.
            last = order.unreadable.copies if letter_id == unreadable_id else max(numbers)
            self._compare(f"attempt at {letter_id}", Counter(range(1, last + 1)), numbers)
        for letter_id in attempts.keys() ^ {each[0] for each in stored}:
            self._note("lost", f"{letter_id} is not both on the topic and in the store")

    def _distinct(self, records, identity):
        distinct = {}
        for record in records:
            if identity(record) in distinct:
                self._note("duplicated", identity(record))
            distinct.setdefault(identity(record), record)
        return distinct.values()

    def _compare(self, what, right, found):
        for each in (right - found).elements():
            self._note("lost", f"{what} {each}")
        for each in (found - right).elements():
            self._note("duplicated" if each in right else "wrong", f"{what} {each}")

    def _require(self, what, found, right):
        if found != right:
            self._note("wrong", f"{what}: {found}, not {right}")

    def _note(self, kind, text):
        getattr(self._findings, kind).append(f"{self._order.reference}: {text}")
