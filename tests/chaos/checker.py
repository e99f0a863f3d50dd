"""Compares what came out with what the traffic knows to be right. It uses none of the product."""

import base64
from collections import Counter, defaultdict
from dataclasses import dataclass, field

_PAID, _REFUNDED = "payment.succeeded", "refund.succeeded"


@dataclass
class Seen:
    events: list
    letters: list
    store_totals: dict
    """Per reference and currency, the captured and the refunded total. Zeros are left out."""
    store_letter_ids: set
    store_waiting: set
    """The references of the callbacks that wait."""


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
        return f"{lost} lost, {duplicated} duplicated, {wrong} wrong totals"

    def examples(self):
        return [f"{name}: {each}" for name, found in vars(self).items() for each in found[:5]]


def check(truth, seen):
    findings = Findings()
    by_reference = defaultdict(list)
    for event in _distinct(seen.events, lambda each: each["id"], findings):
        by_reference[event["reference"]].append(event)
    for reference, order in truth.orders.items():
        events = by_reference.pop(reference, [])
        _check_movements(reference, order, events, findings)
        _check_running_totals(reference, events, findings)
        _check_store_totals(reference, order, seen.store_totals.get(reference, {}), findings)
    findings.wrong += [f"events of the unknown reference {each}" for each in by_reference]
    _check_letters(truth, seen, findings)
    findings.lost += [f"{each} does not wait" for each in truth.waiting - seen.store_waiting]
    findings.lost += [f"{each} still waits" for each in seen.store_waiting - truth.waiting]
    return findings


def _distinct(records, identity, findings):
    distinct = {}
    for record in records:
        if identity(record) in distinct:
            findings.duplicated.append(f"{identity(record)} of {record['reference']}")
        distinct.setdefault(identity(record), record)
    return distinct.values()


def _check_movements(reference, order, events, findings):
    right = Counter({(*key, order.currency): n for key, n in order.events.items()})
    found = Counter((e["type"], e["amount"]["minor"], e["amount"]["currency"]) for e in events)
    _compare(right, found, f"event of {reference}", findings)


def _compare(right, found, what, findings):
    findings.lost += [f"{what}: {each}" for each in (right - found).elements()]
    for each in (found - right).elements():
        (findings.duplicated if each in right else findings.wrong).append(f"{what}: {each}")


def _check_running_totals(reference, events, findings):
    sums_minor = Counter()
    for number, event in enumerate(sorted(events, key=lambda each: each["sequence"]), 1):
        sums_minor[event["type"]] += event["amount"]["minor"]
        totals = {"captured_minor": sums_minor[_PAID], "refunded_minor": sums_minor[_REFUNDED]}
        is_ahead = sums_minor[_REFUNDED] > sums_minor[_PAID]
        if (event["sequence"], event["totals"]) != (number, totals) or is_ahead:
            told = f"sequence {event['sequence']} and {event['totals']}"
            findings.wrong.append(
                f"event {number} of {reference} has {told}; its sums are {totals}"
            )
            return


def _check_store_totals(reference, order, stored, findings):
    totals = (order.total_minor(_PAID), order.total_minor(_REFUNDED))
    right = {order.currency: totals} if any(totals) else {}
    if stored != right:
        findings.wrong.append(f"the store has {stored} for {reference}, not {right}")


def _check_letters(truth, seen, findings):
    attempts = defaultdict(list)
    for letter in _distinct(seen.letters, lambda each: (each["id"], each["attempts"]), findings):
        subject = letter["reference"] or _body(letter["callback"])
        attempts[letter["id"], (letter["reason"], subject)].append(letter["attempts"])
    _compare(truth.letters, Counter(key for _, key in attempts), "dead letter", findings)
    for (_, key), numbers in attempts.items():
        # Retries that waited may be counted as one, so only the unreadable have a known count.
        right = Counter(range(1, truth.attempts.get(key, max(numbers)) + 1))
        _compare(right, Counter(numbers), f"attempt at {key}", findings)
    unshared = seen.store_letter_ids ^ {letter_id for letter_id, _ in attempts}
    findings.lost += [f"{each} is not both on the topic and open in the store" for each in unshared]


def _body(envelope):
    if envelope.get("body_base64") is not None:
        return base64.b64decode(envelope["body_base64"])
    return envelope["body"].encode()
