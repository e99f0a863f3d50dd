"""What one callback with many items may add to the store and the topics."""

import json

import pytest

from minorunit.pipeline.dead_lettering import MOST_COPIED_BYTES
from minorunit.store.store import scratch_store
from tests.providers.test_adyen import batch, item
from tests.support.desk import Desk, desk_config, rebuilt

ACCOUNTS = {"adyen": {"provider": "adyen", "verify": False, "mode": "any"}}


@pytest.fixture
def desk(stored_desk):
    return Desk(stored_desk.store, desk_config(accounts=ACCOUNTS))


def payments(count):
    items = (
        item("CAPTURE", f"C{n}", originalReference=f"A{n}", merchantReference=f"o{n}")
        for n in range(count)
    )
    return {"account": "adyen", "body": json.dumps(batch(*items))}


async def stored_bytes(store):
    columns = {"bodies": "envelope", "dead_letter_records": "record", "waiting": "details"}
    sums = [f"SELECT coalesce(sum(length({c})), 0) FROM {t}" for t, c in columns.items()]
    return sum([(await store.query(each))[0][0] for each in sums])


async def test_too_many_items_are_one_dead_letter(desk):
    body = json.dumps({"notificationItems": [0] * 14_000})
    assert await desk.tell({"account": "adyen", "body": body}) == ["too_large"]


async def test_a_batchs_body_is_kept_once_and_each_item_still_replays(desk):
    callback = payments(200)
    size_bytes = len(callback["body"])
    assert await desk.tell(callback) == ["waiting"] * 200
    assert await stored_bytes(desk.store) < 10 * size_bytes
    assert await desk.end_waits() == ["unknown_reference"] * 200
    assert await stored_bytes(desk.store) < 10 * size_bytes

    whole = [each for each in desk.letters if not each.truncated]
    assert size_bytes * (len(whole) - 1) < MOST_COPIED_BYTES
    assert whole[0].callback.body == callback["body"]
    cut = next(each for each in desk.letters if each.truncated)
    ((_, record),) = await desk.store.letters_with_records([cut.id])
    assert json.loads(record)["callback"]["body"] == callback["body"]

    async with scratch_store() as store:
        await rebuilt([], desk.letters, store)
        for each in (desk, Desk(store, desk.config)):
            await each.expect(1000, "EUR", reference=cut.reference)
            assert await each.replay(cut.id) == ["event:matched"]
