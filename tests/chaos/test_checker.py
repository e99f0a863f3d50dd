"""The checker notices each kind of damage to a right result."""

import subprocess
import sys
from collections import Counter

import pytest

from tests.chaos.auditing import findings_of
from tests.chaos.checker import check
from tests.chaos.evidence import Seen
from tests.chaos.stories import PAID, REFUNDED, Correction, Order, Unreadable
from tests.chaos.stream import Stream

# 90 was paid twice, and 10 of it was refunded. The second payment is held.
ORDER = Order(
    1,
    "USD",
    unreadable=Unreadable("raw", "bare", b"x", 2),
    paid_minor=170,
    unpublished_minor=90,
    status="part_refunded",
    ships=(1,),
    events=Counter([(PAID, 90), (REFUNDED, 10)]),
    cancelling_events=Counter([(PAID, 5), (REFUNDED, 5)]),
    letters=Counter([("open", "malformed"), ("discarded", "overpaid")]),
)
NEVER_EXPECTED = Order(2, "USD", paid_minor=5, unpublished_minor=5, waits=True)


def event(sequence, type_, change_minor, totals, status="part_refunded", **more):
    return {
        "id": sequence,
        "type": type_,
        "reference": "ord-1",
        "amount": {"minor": abs(change_minor), "currency": "USD"},
        "net_change_minor": change_minor,
        "totals": dict(zip(("captured_minor", "refunded_minor", "net_minor"), totals, strict=True)),
        "order_status": status,
        "sequence": sequence,
        "correction": None,
        "ship": False,
        **more,
    }


def repriced(sequence, totals=(90, 10, 80), status="paid", price_minor=80, **more):
    fields = {"amount": {"minor": price_minor, "currency": "USD"}, "correction": "price", **more}
    return event(sequence, "payment.authorized", 0, totals, status, **fields)


def right_result():
    return Seen(
        [event(1, PAID, 90, (90, 0, 90), "paid", ship=True), event(2, REFUNDED, -10, (90, 10, 80))],
        [("b", 1, "overpaid", b""), ("a", 1, "malformed", b"x"), ("a", 2, "malformed", b"x")],
        [["a", "open", "malformed", 0], ["b", "discarded", "overpaid", 90]],
        [("ord-1", "USD", 90, 10, 80)],
    )


def findings_for(seen):
    return check([ORDER, NEVER_EXPECTED], [(1, seen), (2, Seen(store_waiting=["expected"]))])


def put(records, position, value):
    records[position] = value


def with_a_net_that_only_agrees_with_itself(seen):
    seen.events[1] = event(2, REFUNDED, 10, (90, 10, 100))


DAMAGE = {
    "an event is missing": ("lost: ord-1: event", lambda s: s.events.pop()),
    "an event is repeated": ("duplicated", lambda s: s.events.append(s.events[0])),
    "also under a new id": ("duplicated", lambda s: s.events.append({**s.events[1], "id": 9})),
    "an amount is off": ("wrong: ord-1: event", lambda s: s.events[0]["amount"].update(minor=9)),
    "a currency is off": ("EUR", lambda s: s.events[0]["amount"].update(currency="EUR")),
    "totals are off": ("its sums", lambda s: s.events[1]["totals"].update(refunded_minor=60)),
    "a gap in the sequence": ("has sequence 3", lambda s: s.events[1].update(sequence=3)),
    "a change is off": ("sum of net_change", lambda s: s.events[0].update(net_change_minor=0)),
    "the net is off": ("totals.net_minor", lambda s: s.events[1]["totals"].update(net_minor=90)),
    "both are off alike": ("100, not 80", with_a_net_that_only_agrees_with_itself),
    "the status is off": ("order_status", lambda s: s.events[1].update(order_status="paid")),
    "it never ships": ("ships 0 times", lambda s: s.events[0].update(ship=False)),
    "it ships again": ("ships 2 times", lambda s: s.events[1].update(ship=True)),
    "a needless correction": ("wrong: ord-1: correction", lambda s: s.events.append(repriced(3))),
    "another reference": ("the reference x", lambda s: s.events[1].update(reference="x")),
    "half of a pair": ("lost", lambda s: s.events.append(event(3, PAID, 5, (95, 10, 85)))),
    "the store is off": ("store's", lambda s: put(s.store_totals, 0, ("ord-1", "USD", 90, 10, 0))),
    "held money is off": ("in dead letters", lambda s: put(s.store_letters[1], 3, 180)),
    "a discard is undone": ("lost: ord-1: dead", lambda s: put(s.store_letters[1], 1, "open")),
    "a letter is unpublished": ("not both on the topic", lambda s: s.letters.pop(0)),
    "an attempt is missing": ("lost: ord-1: attempt", lambda s: s.letters.pop()),
    "an attempt is repeated": ("duplicated", lambda s: s.letters.append(s.letters[0])),
    "another reason": ("held as", lambda s: put(s.letters, 0, ("b", 1, "too_large", b""))),
    "the index lacks a letter": ("lost: ord-1: dead", lambda s: s.store_letters.pop(0)),
    "one was never woken": ("what waits", lambda s: s.store_waiting.append("expected")),
}


@pytest.mark.parametrize(("words", "damage"), DAMAGE.values(), ids=DAMAGE)
def test_damage_is_found(words, damage):
    seen = right_result()
    assert not findings_for(seen)
    damage(seen)
    assert words in "\n".join(findings_for(seen).examples())


# 90 was paid and 10 refunded, and then the price went from 90 to 80.
LOWERED = Order(
    1,
    "USD",
    paid_minor=80,
    status="paid",
    events=Counter([(PAID, 90), (REFUNDED, 10)]),
    correction=Correction("price", 80),
    ships=(1,),
)
DAMAGE_TO_A_CORRECTION = {
    "it is missing": ("lost: ord-1: correction", lambda e: e.pop()),
    "so the status is the old price's": ("part_refunded, not paid", lambda e: e.pop()),
    "it comes twice": ("duplicated: ord-1: correction", lambda e: e.append(repriced(4))),
    "it changes nothing": ("changes no status", lambda e: e[1].update(order_status="paid")),
    "it has the old price": ("wrong: ord-1: corr", lambda e: e[2]["amount"].update(minor=90)),
    "it has another cause": ("wrong: ord-1: corr", lambda e: e[2].update(correction="audit")),
    "it has another type": ("wrong: ord-1: corr", lambda e: e[2].update(type=PAID)),
    "it moves money": ("sum of net_change", lambda e: e[2].update(net_change_minor=80)),
    "it is not marked": ("wrong: ord-1: event", lambda e: e[2].update(correction=None)),
    "it ships again": ("ships 2 times", lambda e: e[2].update(ship=True)),
    "it ships instead": (
        "[3], not [1]",
        lambda e: (e[0].update(ship=False), e[2].update(ship=True)),
    ),
}


def findings_of_events(order, events):
    totals = [("ord-1", "USD", *events[-1]["totals"].values())]
    return "\n".join(check([order], [(1, Seen(events, store_totals=totals))]).examples())


@pytest.mark.parametrize(
    ("words", "damage"), DAMAGE_TO_A_CORRECTION.values(), ids=DAMAGE_TO_A_CORRECTION
)
def test_damage_to_a_correction_is_found(words, damage):
    events = [*right_result().events, repriced(3)]
    assert findings_of_events(LOWERED, events) == ""
    damage(events)
    assert words in findings_of_events(LOWERED, events)


def test_either_side_of_a_race_with_the_price_is_right_but_no_mix_of_them():
    raised = Order(1, "USD", paid_minor=90, status="part_paid", events=Counter([(PAID, 90)]))
    raised.correction, raised.ships = Correction("price", 140, is_certain=False), (0, 1)
    totals = 90, 0, 90
    in_full = event(1, PAID, 90, totals, "paid", ship=True)
    in_part = event(1, PAID, 90, totals, "part_paid")
    correction = repriced(2, totals, "part_paid", 140)
    assert findings_of_events(raised, [in_full, correction]) == ""
    assert findings_of_events(raised, [in_part]) == ""
    assert "paid, not part_paid" in findings_of_events(raised, [in_full])
    assert "changes no status" in findings_of_events(raised, [in_part, correction])
    assert "[1], not []" in findings_of_events(raised, [{**in_part, "ship": True}])
    assert "[], not [1]" in findings_of_events(raised, [{**in_full, "ship": False}, correction])


def test_a_recurring_order_ships_with_each_payment():
    monthly = Order(1, "USD", paid_minor=18, status="paid", events=Counter({(PAID, 9): 2}))
    monthly.is_recurring, monthly.ships = True, (2,)
    months = [event(n, PAID, 9, (9 * n, 0, 9 * n), "paid", ship=True) for n in (1, 2)]
    assert findings_of_events(monthly, months) == ""
    months[1]["ship"] = False
    assert "[1], not [1, 2]" in findings_of_events(monthly, months)


@pytest.mark.parametrize(("status", "is_right"), [("opened", True), ("lost", False)])
def test_only_a_dispute_that_takes_no_money_may_have_no_reference(status, is_right):
    told = Counter([(PAID, 9), (f"dispute.{status}", 0)])
    order = Order(1, "USD", paid_minor=9, status="paid", events=told, ships=(1,))
    early = event(7, f"dispute.{status}", 0, (0, 0, 0), None, reference=None)
    events = [early, event(1, PAID, 9, (9, 0, 9), "paid", ship=True)]
    assert (findings_of_events(order, events) == "") == is_right


@pytest.mark.parametrize(
    ("code", "output", "words"),
    [
        (0, '{"orders": []}', ""),
        (1, '{"orders": [{"reference": "ord-7"}]}', "wrong: ord-7: audit lists"),
        (1, '{"orders": []}', "wrong: audit ended with 1"),
        (2, "", "wrong: audit ended with 2"),
        (0, "{}", "wrong: audit ended with 0"),
    ],
)
def test_only_a_whole_audit_that_lists_nothing_is_clean(code, output, words):
    found = "".join(findings_of(subprocess.CompletedProcess([], code, output, "")).examples())
    assert found.startswith(words) and bool(found) == bool(words)


def test_the_traffic_changes_prices_before_and_after_money():
    stream = Stream(7, 3)
    stream.take(3000)
    orders = list(stream.orders())
    corrections = {(e.status, e.correction.is_certain) for e in orders if e.correction}
    assert corrections == {(e, sure) for e in ("paid", "part_paid") for sure in (True, False)}
    reacting = [each for each in orders if each.reaction]
    assert any(not each.expected for each in reacting)
    assert any(stream.reaction_records(each)[0].value is None for each in reacting)


def test_an_order_with_no_trace_and_a_trace_with_no_order_are_found():
    assert check([ORDER, NEVER_EXPECTED], [(1, right_result())]).lost
    assert check([ORDER, NEVER_EXPECTED], [(2, Seen(store_waiting=["expected"]))]).lost
    assert check([ORDER], [(0, right_result()), (1, right_result())]).wrong
    assert check([ORDER], [(1, right_result()), (2, right_result())]).wrong


def test_the_seed_alone_fixes_the_traffic():
    in_steps = Stream(7, 3)
    assert in_steps.take(100) + in_steps.take(400) == Stream(7, 3).take(500)
    assert Stream(7, 3).take(500) != Stream(8, 3).take(500)


def test_the_checker_and_the_traffic_import_nothing_of_the_product(request):
    code = "import sys, tests.chaos.checker, tests.chaos.stream; print('minorunit' in sys.modules)"
    run = subprocess.run(
        [sys.executable, "-c", code], cwd=request.config.rootpath, capture_output=True, text=True
    )
    assert run.stdout == "False\n", run.stderr
