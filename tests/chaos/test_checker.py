"""The checker notices each kind of damage to a right result."""

import subprocess
import sys
from collections import Counter

import pytest

from tests.chaos.checker import Seen, check
from tests.chaos.stories import Order, Stories, Truth

TRUTH = Truth(
    orders={"ord-1": Order("USD", Counter([("payment.succeeded", 90), ("refund.succeeded", 30)]))},
    letters=Counter([("malformed", b"x")]),
    attempts=Counter({("malformed", b"x"): 2}),
    waiting={"ord-2"},
)


def right_result():
    def event(sequence, type_, amount_minor, refunded_minor):
        return {
            "id": type_,
            "type": type_,
            "reference": "ord-1",
            "amount": {"minor": amount_minor, "currency": "USD"},
            "totals": {"captured_minor": 90, "refunded_minor": refunded_minor},
            "sequence": sequence,
        }

    letter = {"id": "dl", "reason": "malformed", "reference": None, "callback": {"body": "x"}}
    return Seen(
        [event(1, "payment.succeeded", 90, 0), event(2, "refund.succeeded", 30, 30)],
        [{**letter, "attempts": 1}, {**letter, "attempts": 2}],
        {"ord-1": {"USD": (90, 30)}},
        {"dl"},
        {"ord-2"},
    )


DAMAGE = {
    "an event is missing": ("lost", lambda s: s.events.pop()),
    "an event is repeated": ("duplicated", lambda s: s.events.append(s.events[0])),
    "also under a new id": ("duplicated", lambda s: s.events.append({**s.events[1], "id": "new"})),
    "an amount is off": ("wrong", lambda s: s.events[0]["amount"].update(minor=9000)),
    "a currency is off": ("wrong", lambda s: s.events[0]["amount"].update(currency="EUR")),
    "totals are off": ("wrong", lambda s: s.events[1]["totals"].update(refunded_minor=60)),
    "a gap in the sequence": ("wrong", lambda s: s.events[1].update(sequence=3)),
    "an unknown reference": ("wrong", lambda s: s.events[1].update(reference="other")),
    "the store is off": ("wrong", lambda s: s.store_totals["ord-1"].update(USD=(180, 30))),
    "no dead letter": ("lost", lambda s: s.letters.clear()),
    "an attempt is missing": ("lost", lambda s: s.letters.pop()),
    "an attempt is repeated": ("duplicated", lambda s: s.letters.append(s.letters[0])),
    "another reason": ("wrong", lambda s: s.letters[0].update(reason="too_large")),
    "the index lacks a letter": ("lost", lambda s: s.store_letter_ids.clear()),
    "a waiting callback is gone": ("lost", lambda s: s.store_waiting.clear()),
    "one was never woken": ("lost", lambda s: s.store_waiting.add("ord-1")),
}


@pytest.mark.parametrize(("counted_as", "damage"), DAMAGE.values(), ids=DAMAGE)
def test_damage_is_found(counted_as, damage):
    seen = right_result()
    assert not check(TRUTH, seen)
    damage(seen)
    assert getattr(check(TRUTH, seen), counted_as)


def test_the_seed_alone_fixes_the_traffic():
    in_steps = Stories(7, 3)
    assert in_steps.take(100) + in_steps.take(400) == Stories(7, 3).take(500)
    assert Stories(7, 3).take(500) != Stories(8, 3).take(500)


def test_the_checker_and_the_traffic_import_nothing_of_the_product(request):
    code = "import sys, tests.chaos.checker, tests.chaos.stories; print('minorunit' in sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=request.config.rootpath, capture_output=True, text=True
    )
    assert run.stdout == "False\n", run.stderr
