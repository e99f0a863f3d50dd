"""Orders that a release had right go on after the upgrade, and ship once."""

import pytest

from tests.formats.written import OF_0_2_0, WITH_TRUTH, upgraded
from tools.released_traffic import bodies, stories

RECURRING = ("monthly", "month-refunded", "untied")


@pytest.fixture(params=WITH_TRUTH)
async def any_books(request, store_url):
    written = WITH_TRUTH[request.param]
    async with upgraded(written, await written.loaded_config(store_url)) as books:
        yield books


@pytest.fixture
async def books(store_url):
    async with upgraded(OF_0_2_0, await OF_0_2_0.loaded_config(store_url)) as books:
        yield books


def changes(books, reference):
    return [(e["net_change_minor"], e["order_status"]) for e in books.new_events(reference)]


async def state_of(books, letter):
    sql = "SELECT state FROM dead_letters WHERE id = $1"
    return (await books.desk.store.query(sql, letter["id"]))[0][0]


async def test_a_migration_publishes_nothing(any_books):
    """But for an approval that was queued before it."""
    queued = ["approved-late"] if any_books.written is OF_0_2_0 else []
    assert [each.reference for each in any_books.events_at_start] == queued
    assert any_books.at_start == ["event:approved"] * len(queued)


async def test_published_callbacks_are_duplicates(any_books):
    written = any_books.written
    right = written.orders(is_wrong=False)
    events = [each for each in any_books.old_events if each["reference"] in right]
    outcomes = {e["id"]: await any_books.desk.tell(written.callback_of(e)) for e in events}
    assert len(events) > 5 and outcomes == {each["id"]: ["duplicate"] for each in events}
    await any_books.desk.end_waits()
    assert not [each for each in any_books.desk.events if each.reference in right]


async def test_sequences_and_totals_continue(any_books):
    found, wanted = {}, {}
    published = {each["reference"] for each in any_books.old_events if each["kind"] != "payout"}
    for reference, order in any_books.written.orders(is_wrong=False).items():
        if reference not in published or reference in RECURRING:
            continue
        last = any_books.last_old_event(reference)
        await any_books.attempt(reference)
        (event,) = any_books.new_events(reference)
        totals = {**last["totals"], "net_minor": order.net_minor}
        wanted[reference] = last["sequence"] + 1, totals, order.status, False, None
        names = "sequence", "totals", "order_status", "ship", "correction"
        found[reference] = tuple(map(event.get, names))
    assert len(found) > 3 and found == wanted


async def test_what_is_still_owed_may_be_paid_and_no_more(books):
    rests = (
        stories.payment("half-paid", 4000, intent="pi_rest"),
        stories.payment("half-quoted", 4500, "eur", "pi_quoted_rest"),
        stories.adyen("CAPTURE", "CAPTURE4", "AUTH1", "captured", 1000),
        stories.adyen("CAPTURE", "CAPTURE5", "AUTH2", "capture-failed", 5000),
        stories.payment("tried-out", 5000, intent="pi_live"),
    )
    assert await books.one_by_one(*rests) == ["event:matched"] * len(rests)
    assert {each.order_status for each in books.desk.events} == {"paid"}
    extras = (
        stories.payment("parts", 1, intent="pi_part_3"),
        stories.payment("approved", 5000, intent="pi_after_approval"),
        stories.payment("attached", 5000),
        stories.payment("named-late", 5000),
    )
    assert await books.one_by_one(*extras) == ["overpaid"] * len(extras)


async def test_refunds_and_disputes_find_old_payments_and_count_once(books):
    later = stories.AT + 3600
    told = {
        "the rest": (stories.refund("pi_refunded-singly", "re_rest", 3500), -3500),
        "a higher total": (stories.refunded_up_to("pi_refunded-as-totals", None, 3000), -500),
        "an old refund's rise": (stories.refunded_up_to("pi_refunded-both-ways", 0, 1000), 0),
        "an old rise's refund": (stories.refund("pi_refunded-as-totals", "re_late", 1000), 0),
        "a failure": (stories.refund("pi_refunded-in-full", "re_full", 5000, "failed"), 5000),
        "an open dispute is lost": (stories.dispute("pi_disputed", 5000, "lost", later), -5000),
        "an old loss is won": (stories.dispute("pi_lost", 5000, "won", later), 5000),
        "an old win is lost": (stories.dispute("pi_lost-then-won", 5000, "lost", later), -5000),
        "with its tip": (stories.square("refund", 2300, id="sq_r", payment_id="sq_tipped"), -2300),
        "with its tax": (bodies.refund("taxed", 4400), -4400),
        "by an old tie": (bodies.refund("monthly_1", 900), -900),
        "of an attached one": (bodies.refund("atached", 5000), -5000),
        "of one named late": (bodies.refund("named_late", 5000, account="stripe-open"), -5000),
    }
    changes_minor = {}
    for name, (callback, _) in told.items():
        books.desk.events.clear()
        await books.desk.tell(callback)
        changes_minor[name] = sum(e.net_change_minor for e in books.desk.events if e.reference)
    assert changes_minor == {name: minor for name, (_, minor) in told.items()}
    assert books.desk.letters == []


async def test_a_renewal_finds_its_subscriptions_first_reference(books):
    renewal = (
        bodies.invoice("monthly_3", 900, payer="monthly", subscription="sub_monthly"),
        bodies.tie("monthly_3", 900),
        bodies.intent("monthly_3", 900, payer="monthly"),
    )
    assert await books.one_by_one(*renewal) == ["event:matched", "duplicate", "duplicate"]
    (event,) = books.desk.events
    assert (event.reference, event.sequence, event.totals.net_minor) == ("monthly", 3, 2700)


async def test_waiting_callbacks_go_on(books):
    assert await books.desk.expect(5000, reference="early") == ["event:matched"]
    assert await books.desk.tell(stories.payment("refund-first", 5000)) == ["event:matched"] * 2
    assert changes(books, "refund-first") == [(5000, "paid"), (-1000, "part_refunded")]
    assert not await books.desk.store.query("SELECT id FROM waiting WHERE reference = 'early'")


async def test_a_queued_approval_is_published_under_its_old_id(books):
    (event,), letter = books.events_at_start, OF_0_2_0.letter("pi_approved-late")
    assert (event.id, event.dead_letter_id) == (letter["event_id"], letter["id"])
    assert (event.approval.by, event.net_change_minor) == ("operator", 4000)


async def test_open_letters_are_settled_under_their_old_ids(books):
    desk = books.desk
    await desk.expect(4000, reference="short")
    await desk.expect(5000, reference="meant")
    for payment_id, reference, act in (
        ("pi_short", "short", desk.replay),
        ("pi_twice_extra", "twice", desk.approve),
        ("pi_unknown", "meant", lambda letter_id: desk.attach(letter_id, "meant")),
    ):
        letter = OF_0_2_0.letter(payment_id)
        await act(letter["id"])
        (event,) = books.new_events(reference)
        assert (event["id"], event["dead_letter_id"]) == (letter["event_id"], letter["id"])
        assert (event["order_status"], await state_of(books, letter)) == ("paid", "resolved")


async def test_a_held_refund_follows_its_payment(books):
    await books.desk.approve(OF_0_2_0.letter("pi_short-part-refunded")["id"])
    refund = OF_0_2_0.letter("pi_short-part-refunded", "refund")
    assert changes(books, "short-part-refunded") == [(4000, "paid"), (-1000, "part_refunded")]
    assert books.desk.events[-1].id == refund["event_id"]
    assert await state_of(books, refund) == "resolved"


async def test_its_tie_resolves_a_possible_duplicate(books):
    letter = OF_0_2_0.letter("pi_untied")
    assert (letter["reason"], await state_of(books, letter)) == ("possible_duplicate", "open")
    await books.desk.tell(bodies.tie("untied", 900))
    assert (books.desk.events, await state_of(books, letter)) == ([], "resolved")


async def test_a_returned_payment_is_held_again_when_its_refund_fails(books):
    letter = OF_0_2_0.letter("pi_returned_extra")
    assert await state_of(books, letter) == "resolved"
    await books.desk.tell(stories.refund("pi_returned_extra", "re_returned", 5000, "failed"))
    assert books.told(["returned"]) == {"returned": (5000, "paid")}
    assert await state_of(books, letter) == "open"


async def test_a_discarded_payment_stays_discarded(books):
    await books.desk.expect(4000, reference="discarded")
    await books.desk.tell(stories.payment("discarded", 4000))
    assert books.desk.events == []
    assert await state_of(books, OF_0_2_0.letter("pi_discarded")) == "discarded"


async def test_an_order_that_was_ever_paid_does_not_ship_again(any_books):
    desk = any_books.desk
    for price_minor in (6000, 5000):
        await desk.expect(price_minor, reference="paid")
    assert changes(any_books, "paid") == [(0, "part_paid"), (0, "paid")]
    await desk.expect(5000, reference="cancelled")
    await any_books.one_by_one(
        stories.payment("cancelled", 5000, intent="pi_cancelled_again"),
        stories.payment("raised", 1000, intent="pi_raised_rest"),
    )
    assert any_books.told(["cancelled", "raised"]) == {
        "cancelled": (5000, "paid"),
        "raised": (6000, "paid"),
    }
    assert any_books.shipped() == []


async def test_only_what_is_paid_for_the_first_time_ships(books):
    later = stories.AT + 3600
    again = {
        "refunded-in-full": stories.payment("refunded-in-full", 5000, intent="pi_again"),
        "lost": stories.dispute("pi_lost", 5000, "won", later),
        "disputed": stories.dispute("pi_disputed", 5000, "won", later),
        "capture-failed": stories.adyen("CAPTURE", "CAPTURE5", "AUTH2", "capture-failed", 5000),
        "deposit-twice": stories.payment("deposit-twice", 5000, intent="pi_second_half"),
    }
    first = {
        "half-paid": stories.payment("half-paid", 4000, intent="pi_rest"),
        "monthly": bodies.invoice("monthly_3", 900, payer="monthly", subscription="sub_monthly"),
        "tried-out": stories.payment("tried-out", 5000, intent="pi_live"),
        "unpaid": stories.payment("unpaid", 5000),
    }
    await books.desk.mend()
    books.desk.events.clear()
    await books.one_by_one(*again.values(), *first.values())
    statuses = {each.reference: each.order_status for each in books.desk.events}
    assert statuses == dict.fromkeys(again | first, "paid")
    assert books.shipped() == sorted(first)
    assert [each.ship for each in books.events_at_start] == [True]
