import pytest

from minorunit.contracts.expected import Expected
from minorunit.money import Money
from minorunit.ops.dlq import views
from minorunit.ops.dlq.attaching import attach
from minorunit.ops.dlq.errors import InvalidInput, NotAllowed, NotFound
from minorunit.ops.dlq.shares import shares_of
from minorunit.ops.dlq.splitting import parse_share, split
from minorunit.ops.orders.story import of_order
from tests.ops.test_attaching import Source, held
from tests.support.desk import movement, paid, refunded

CART = "cart-1"


async def divide(desk, letter, *shares, source=None):
    await split(desk.store, source, letter.id, list(map(parse_share, shares)), "ada", "a cart")


async def now(desk, letter):
    return (await views.detail(desk.store, letter.id)).letter


@pytest.fixture
async def cart(desk):
    await desk.expect(5000, reference="a")
    await desk.expect(3000, reference="b=1")
    return await held(desk, paid(8000, reference=CART))


async def test_each_share_is_published_as_its_orders_payment(desk, cart):
    await divide(desk, cart, "a=50", "b=1=30.00 usd")
    await desk.tell()
    told = [(e.reference, e.net_change_minor, e.ship) for e in desk.events]
    assert told == [("a", 5000, True), ("b=1", 3000, True)]
    assert [(e.reference, e.fate) for e in await shares_of(desk.store, cart)] == [
        ("a", "published"),
        ("b=1", "published"),
    ]
    detail = await views.detail(desk.store, cart.id)
    words = ("split", "into a 50.00 USD, b=1 30.00 USD: a cart")
    assert words in map(views.history_words, detail.history)


async def test_bad_shares_are_refused_by_name_and_change_nothing(desk, cart):
    await desk.expect(3000, "EUR", reference="euros")
    await desk.expect(3000, reference="wages", kind="payout")
    for shares, error, words in [
        (("a=50", "b=1=29.99"), NotAllowed, "come to 79.99 USD.* 0.01 USD too little"),
        (("a=50", "b=1=1030"), NotAllowed, "1,000.00 USD too much"),
        (("A=50", "b=1=30"), NotFound, "'A'; did you mean 'a'"),
        (("a=50", "wages=30"), NotFound, "no expected payment .*'wages'"),
        (("a=50", "b=1=30 EUR"), NotAllowed, "'b=1' is in EUR, and the payment is in USD"),
        (("a=50", "b=1=€30"), InvalidInput, "share of 'b=1'"),
        (("a=50", "euros=30"), NotAllowed, "'euros' is expected in EUR"),
        (("a=80", "b=1=0"), InvalidInput, "'b=1' is '0'; it must be above zero"),
        (("a=90", "b=1=-10"), InvalidInput, "'b=1' is '-10'; it must be above zero"),
        (("a=50.001", "b=1=29.999"), InvalidInput, "share of 'a'"),
        (("a=50", " a =30"), InvalidInput, "'a' has two shares"),
        (("a=80",), InvalidInput, "two shares or more"),
        (("a=50", "30"), InvalidInput, "REF=AMOUNT"),
        (("a=50", "=30"), InvalidInput, "reference is empty"),
    ]:
        with pytest.raises(error, match=words):
            await divide(desk, cart, *shares)
    assert (await now(desk, cart), await desk.tell()) == (cart, [])


async def test_a_source_is_asked_for_each_order(desk, cart):
    source = Source(Expected("theirs", Money(3000, "USD")))
    with pytest.raises(NotFound, match="'nobodys'"):
        await divide(desk, cart, "a=50", "nobodys=30", source=source)
    await divide(desk, cart, "a=50", "theirs=30", source=source)
    assert (await now(desk, cart)).state == "replaying"


async def test_only_a_whole_held_payment_can_be_split(desk, cart):
    await desk.expect(5000, reference="parts", allow_partial=True)
    await desk.expect(1, reference="wages", kind="payout")
    await desk.tell(paid(3000, "p3", reference="parts", capture_id="c1"))
    authorized = movement("payment.authorized", "p4", 8000, reference=CART)
    payout = movement("payout.succeeded", "po", 8000, reference="wages")
    for told, words in [
        (paid(8000, "p3", reference="parts", capture_id="c2"), "partly published"),
        (refunded(8000, payment_id="p9", reference=None), "is a refund"),
        (authorized, "is a payment.authorized"),
        (payout, "is a payout.succeeded"),
        (b"not a callback", "cannot be split"),
    ]:
        with pytest.raises(NotAllowed, match=words):
            await divide(desk, await held(desk, told), "a=50", "b=1=30")

    await divide(desk, cart, "a=50", "b=1=30")
    with pytest.raises(NotAllowed, match="is replaying"):
        await divide(desk, cart, "a=50", "b=1=30")


@pytest.mark.parametrize("shares", [("a=50", "c=30"), ("c=30", "a=50")])
async def test_a_share_that_fails_its_check_has_its_own_dead_letter(desk, cart, shares):
    await desk.expect(3500, reference="c")
    await divide(desk, cart, *shares)
    await desk.tell()
    found = {each.reference: each for each in await shares_of(desk.store, cart)}
    own = found["c"].letter
    assert (found["a"].fate, found["c"].fate) == ("published", "held")
    assert (own.reason, own.received_minor) == ("amount_mismatch", 3000)
    assert await desk.open_letters() == [own]
    with pytest.raises(NotAllowed, match="is a share"):
        await divide(desk, own, "c=10", "b=1=20")

    await attach(desk.store, None, own.id, "b=1", "ada", "the wrong order")
    await desk.tell()
    assert [(e.reference, e.ship) for e in desk.events] == [("a", True), ("b=1", True)]
    assert await desk.audit() == []


@pytest.mark.parametrize("shares", [("a=50", "b=1=30"), ("b=1=35", "c=45"), ("c=30", "a=50")])
async def test_the_dead_letter_ends_as_split_whatever_becomes_of_the_shares(desk, cart, shares):
    await desk.expect(3500, reference="c")
    await divide(desk, cart, *shares)
    await desk.tell()
    assert views.state_text(await now(desk, cart)) == "resolved: split"


async def test_an_orders_story_has_the_split_and_not_the_other_shares(desk, cart):
    await desk.expect(3500, reference="c")
    await divide(desk, cart, "a=50", "c=30")
    await desk.tell()
    story = await of_order(desk.store, desk.pipeline.policy, "a")
    assert [each.id for each in story.letters] == [cart.id]


async def test_a_part_refund_is_attached_to_one_of_the_shares(desk, cart):
    await desk.expect(1000, reference="other")
    await divide(desk, cart, "a=50", "b=1=30")
    await desk.tell()
    refund = await held(desk, refunded(1000, reference=None))
    with pytest.raises(NotAllowed, match="published for 'a' and 'b=1'"):
        await attach(desk.store, None, refund.id, "other", "ada", "an item")
    await attach(desk.store, None, refund.id, "b=1", "ada", "an item")
    await desk.tell()
    assert (desk.events[-1].reference, desk.events[-1].net_change_minor) == ("b=1", -1000)


async def test_a_refund_for_several_orders_is_split_within_their_shares(desk, cart):
    await divide(desk, cart, "a=50", "b=1=30")
    await desk.tell()
    refund = await held(desk, refunded(4000, reference=None))
    with pytest.raises(NotAllowed, match=r"more than the 30.00 USD that 'b=1' has.*dlq split"):
        await attach(desk.store, None, refund.id, "b=1", "ada", "an item")
    for shares, words in [
        (("a=10", "b=1=29"), "the refund is 40.00 USD: 1.00 USD too little"),
        (("a=5", "b=1=35"), "more than the 30.00 USD"),
        (("a=10", "c=30"), "'c' has no share of the payment"),
    ]:
        with pytest.raises(NotAllowed, match=words):
            await divide(desk, refund, *shares)

    await divide(desk, refund, "a=10", "b=1=30")
    await desk.tell()
    told = {(e.type, e.reference, e.net_change_minor) for e in desk.events[2:]}
    assert told == {("refund.succeeded", "a", -1000), ("refund.succeeded", "b=1", -3000)}
    assert views.state_text(await now(desk, refund)) == "resolved: published"


async def test_a_refund_is_not_split_onto_a_share_that_is_held(desk, cart):
    await desk.expect(3500, reference="c")
    await divide(desk, cart, "a=50", "c=30")
    await desk.tell()
    await desk.tell(refunded(4000, reference=None))
    (refund,) = [each for each in await desk.open_letters() if each.kind == "refund"]
    with pytest.raises(NotAllowed, match="the share of 'c' is not published"):
        await divide(desk, refund, "a=10", "c=30")
