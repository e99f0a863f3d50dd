from minorunit.clock import now_ms
from minorunit.contracts.times import DAY_MS
from minorunit.store.retention import prune
from tests.support.desk import paid, refunded


async def pruned(desk, before_ms):
    return [count async for count in prune(desk.store, desk.pipeline.policy, before_ms)]


async def keys(desk, table, column="key"):
    return {key for (key,) in await desk.store.query(f"SELECT {column} FROM {table}")}


async def test_only_settled_payments_are_forgotten(stored_desk):
    desk = stored_desk
    for name in ("settled", "unpaid", "refused", "discarded"):
        await desk.expect(10, reference=name)
    await desk.expect(10, reference="part", allow_partial=True)
    await desk.tell(
        paid(10, "p1", reference="settled"),
        refunded(1, "r1", reference="settled"),
        paid(4, "p2", reference="part"),
        refunded(1, "r2", reference="part", payment_id="p2"),
        paid(10, "p3", reference="refused"),
        paid(10, "p4", reference="refused"),
        paid(10, "p5", reference="waits"),
        paid(10, "p6", reference="discarded"),
        paid(10, "p7", reference="discarded"),
    )
    await desk.store.change(
        "UPDATE dead_letters SET state = 'discarded' WHERE reference = 'discarded'"
    )
    everything = await keys(desk, "payment_facts")
    await pruned(desk, 1)
    assert await keys(desk, "payment_facts") == everything

    for _ in range(2):
        await pruned(desk, now_ms() + 2 * DAY_MS)
    assert await keys(desk, "order_books") == {"unpaid", "part", "refused", "waits"}
    assert {key.partition("/")[2] for key in await keys(desk, "payment_facts")} == {
        "p2",
        "r2",
        "p3",
        "p4",
        "p5",
    }
    assert await keys(desk, "dead_letter_records", "id") == {desk.letters[0].id}
    assert not await keys(desk, "events", "number")
    assert await desk.tell(paid(4, "p2", reference="part")) == ["duplicate"]
    assert await desk.expect(10, reference="waits") == ["event:matched"]


async def test_pruning_goes_in_small_steps(stored_desk):
    desk = stored_desk
    await desk.tell(*(paid(1, f"p{number}", reference=None) for number in range(1200)))
    await desk.end_waits()
    await desk.store.change("UPDATE dead_letters SET state = 'discarded'")
    steps = await pruned(desk, now_ms() + 2 * DAY_MS)
    assert max(steps) == 500 and not await keys(desk, "payment_facts")
