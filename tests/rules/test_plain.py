"""The shortcut for the commonest payment changes nothing but the time that it takes."""

import copy
import random

import msgspec

from minorunit import Money
from minorunit.plugin import Untied
from minorunit.rules.admission.rulings import DUPLICATE
from minorunit.rules.book import Book, Policy
from minorunit.rules.facts.notice import FIRST_ATTEMPT, Attempt, Notice
from minorunit.rules.needs import first_needs, further_keys
from minorunit.rules.plain import decide_if_plain
from minorunit.rules.steps import apply
from minorunit.rules.stored import Listed, Listing, Order, Origin, Payment, Quote, Side, Terms
from tests.support.desk import NOW_MS, desk_config, movement

ACCOUNT = desk_config().accounts.get("stripe-eu")
POLICY = Policy(tolerance_minor={"USD": 2}, fx_max_age_seconds=1)
USUAL_TERMS = Terms(1000, "USD")

ODD_MOVEMENTS = {
    "aliases": ("in_1",),
    "refunded_as": ("request-1",),
    "related_ids": ("session-1",),
    "capture_id": "c1",
    "running_total": True,
    "may_be_retried": True,
    "payment_id": "other",
    "livemode": False,
    "weak_reference": True,
    "typed_reference": True,
    "tip": Money(5, "USD"),
    "subtotal": Money(900, "USD"),
    "subscription_id": "sub_1",
    "bill_id": "in_1",
    "untied": Untied("charge", "cus_1", "tie"),
}
ODD_TERMS = {
    "minor": 999,
    "currency": "EUR",
    "allow_partial": True,
    "recurring": True,
    "is_subtotal": True,
    "ids": ("p1",),
    "fx": Quote("GBP", "0.8", None, "2020-01-01T00:00:00Z"),
}
ODD_ORDERS = {
    "live": Side(sequence=3),
    "test": Side(sequence=1),
    "watchers": {"in": {"dl_1": True}, "record": {"w1": False}},
    "pending_keys": ("stripe-eu/p0",),
}
ODD_DOCUMENTS = {
    "stripe-eu/p1": Payment(watchers={"news": {"w3": False}}),
    "stripe-eu:untied/cus_1/1000USD": Listing((Listed("stripe-eu/in_0", "bill", NOW_MS),)),
}
ODD_BOOKS = {"unavailable": {"ord-1": "it is down"}, "complete_until_ms": 0}


def written(book):
    changes = book.changed_documents, book.changed_orders, book.woken, book.letter_changes
    return msgspec.to_builtins(changes)


def some(choices, rng, share=0.1):
    return {name: copy.deepcopy(each) for name, each in choices.items() if rng.random() < share}


def notice_of(type_, odd, attempt=FIRST_ATTEMPT, received_at_ms=NOW_MS):
    told = movement(type_, "p1", 1000, **odd)
    origin = Origin("stripe", True, told.livemode)
    return Notice(told, ACCOUNT, origin, received_at_ms, attempt)


def decided_both_ways(notice, quick):
    """What the short path returns, once the rules have agreed."""
    first_needs([notice], quick.keys, quick.references)
    quick.keys |= further_keys([notice], quick)
    slow = copy.deepcopy(quick)
    if plain := decide_if_plain(notice, quick):
        assert apply(notice, slow) == [plain]
    assert written(quick) == written(slow)
    return plain


def test_it_writes_what_the_rules_would():
    rng, taken = random.Random(1), 0
    for _ in range(2500):
        type_ = rng.choice(["payment.succeeded"] * 8 + ["payment.authorized", "payout.succeeded"])
        attempt = Attempt(may_wait=False) if rng.random() < 0.1 else FIRST_ATTEMPT
        terms = Terms(**{"minor": 1000, "currency": "USD", **some(ODD_TERMS, rng)})
        orders = {"ord-1": Order(terms, **some(ODD_ORDERS, rng))}
        book = Book(POLICY, some(ODD_DOCUMENTS, rng), orders, **some(ODD_BOOKS, rng))
        taken += bool(decided_both_ways(notice_of(type_, some(ODD_MOVEMENTS, rng), attempt), book))
    assert taken > 300


def test_it_takes_for_a_repeat_only_what_the_rules_would():
    rng, repeats = random.Random(2), 0
    for _ in range(2500):
        odd, earlier = some(ODD_MOVEMENTS, rng), Book(POLICY, {}, {"ord-1": Order(USUAL_TERMS)})
        told = [notice_of("payment.succeeded", odd)]
        if rng.random() < 0.2:
            told.append(notice_of(rng.choice(["refund.succeeded", "payment.failed"]), odd))
        for each in told:
            first_needs([each], earlier.keys, earlier.references)
            earlier.keys |= further_keys([each], earlier)
            apply(each, earlier)

        book = Book(POLICY, earlier.documents, earlier.orders, set(earlier.keys))
        if rng.random() < 0.1:
            book.repriced["ord-1"] = Terms(2000, "USD")
        again = notice_of(
            "payment.succeeded", odd | some(ODD_MOVEMENTS, rng, 0.04), FIRST_ATTEMPT, 1
        )
        repeats += decided_both_ways(again, book) is DUPLICATE
    assert repeats > 300
