"""Batches: one signature, many look-ups, and an outcome for each event."""

import asyncio
import json
from collections import Counter

import pytest

from minorunit.config import Config
from minorunit.lookups.client import LookupClient
from minorunit.pipeline.lookups import Asker
from minorunit.providers.gocardless import GoCardless
from minorunit.providers.kit.lookup import NoReply, Rate, Reply, Request, TryLater
from minorunit.store.store import scratch_store
from tests.providers.reading import account_at, callback, read, told
from tests.support.desk import Desk
from tests.support.provider_api import provider_api

ACCOUNT = account_at("gocardless", {"api_key": "key"})


def event(number, action="confirmed", resource="payment", **more):
    links = {resource: f"PM{number}"}
    return {"id": "EV1", "resource_type": f"{resource}s", "action": action, "links": links, **more}


def payment(path):
    own_id = path.rpartition("/")[2]
    return {"payments": {"id": own_id, "amount": int(own_id[2:]), "currency": "GBP"}}


def signed(events, secret="secret"):
    signer = account_at("gocardless", secrets=(secret,))
    sent = GoCardless().sign(callback({"events": events}), signer)
    return {"account": "bank", "headers": sent.headers, "body": sent.body.decode()}


def desk_at(store, lookups, **options):
    account = {"provider": "gocardless", "secrets": ["secret"], "api_key": "key", **options}
    config = Config.from_values({"accounts": {"bank": account}})
    return Desk(store, config, None, lookups, checks_amounts=False)


def counted(results):
    return Counter(each.partition(":")[0] for each in results)


class Api:
    def __init__(self, status_of=lambda url: 200):
        self.status_of, self.asked = status_of, []

    async def fetch(self, request):
        self.asked.append(request.url)
        await asyncio.sleep(0)
        if (status := self.status_of(request.url)) >= 500:
            raise TryLater("it is down")
        return Reply(status, json.dumps(payment(request.url)).encode())


async def test_a_full_batch_is_verified_once_and_each_payment_asked_for_once(monkeypatch):
    verified, verify = [], GoCardless.verify
    monkeypatch.setattr(GoCardless, "verify", lambda *both: verified.append(verify(*both)))
    events = [event(number) for number in range(1, 249)]
    events += [event(1, "paid_out"), event(1, "active", "mandate")]

    async with (
        provider_api(lambda seen: payment(seen.path)) as api,
        LookupClient(30, 16) as client,
        scratch_store() as store,
    ):
        desk = desk_at(store, client, api_url=api.url)
        results = await desk.tell(signed(events))

    assert counted(results) == {"event": 248, "duplicate": 1, "ignored": 1}
    assert sorted(each.amount.minor for each in desk.events) == list(range(1, 249))
    assert (len(verified), len(api.requests)) == (1, 248)
    assert api.requests[0].headers["authorization"] == "Bearer key"
    assert api.requests[0].headers["gocardless-version"] == "2015-07-06"


async def test_a_forged_or_oversized_batch_is_one_dead_letter_and_asks_nothing():
    api = Api()
    async with scratch_store() as store:
        desk = desk_at(store, api)
        assert await desk.tell(signed([event(1), event(2)], "wrong")) == ["invalid_signature"]
        assert await desk.tell(signed([event(1)] * 251)) == ["too_large"]
    assert api.asked == []


@pytest.mark.parametrize("status", [404, 500])
async def test_an_event_that_cannot_be_looked_up_waits_alone(status):
    api = Api(lambda url: status if url.endswith(("PM1", "PM3")) else 200)
    async with scratch_store() as store:
        desk = desk_at(store, api)
        first = await desk.tell(signed([event(number) for number in range(1, 6)]))
        api.status_of, api.asked = lambda url: status if url.endswith("PM3") else 200, []
        later = await desk.end_waits()

    assert counted(first) == {"event": 3, "waiting": 2}
    assert counted(later) == {"event": 1, "lookup_failed": 1}
    assert len(api.asked) == 2
    assert sorted(each.amount.minor for each in desk.events) == [1, 2, 4, 5]


async def test_a_batch_waits_as_one_while_the_api_is_down():
    api = Api(lambda _: 503)
    async with scratch_store() as store:
        desk = desk_at(store, api)
        assert await desk.tell(signed([event(1), event(2), event(3)])) == ["waiting"]
        api.status_of = lambda _: 200
        assert counted(await desk.end_waits()) == {"event": 3}


async def test_a_batch_over_the_rate_waits_as_one():
    api = Api()
    batches = [[event(start + number) for number in range(130)] for start in (1, 1001)]
    async with scratch_store() as store:
        results = await desk_at(store, api, lookups_per_minute=250).tell(*map(signed, batches))
    assert (counted(results), len(api.asked)) == ({"event": 130, "waiting": 1}, 130)


def requests(count, account="bank"):
    return [Request(f"/PM{number}", rate=Rate(account, 5)) for number in range(count)]


async def test_the_rate_is_for_each_account_and_for_any_minute():
    now = 0
    asker = Asker(Api(), lambda: now)
    await asker.fetch_all(requests(3))
    now = 30
    await asker.fetch_all(requests(2))
    await asker.fetch_all(requests(5, "other"))
    for now, count in ((59, 1), (61, 4)):  # noqa: B007
        with pytest.raises(TryLater, match="5 look-ups a minute"):
            await asker.fetch_all(requests(count))
    assert len(await asker.fetch_all(requests(3))) == 3


async def test_a_slow_api_does_not_hold_the_partition_for_the_whole_batch():
    api = Api()
    asker = Asker(api, lambda: len(api.asked))
    replies = await asker.fetch_all([Request(f"/PM{number}") for number in range(50)])
    assert len(api.asked) == 20
    assert sum(isinstance(each, NoReply) for each in replies.values()) == 30


def test_the_event_gives_the_status_and_may_give_the_reference():
    body = {"events": [event(5, resource_metadata={"order_id": "o-1"})]}
    reply = {"payments": payment("/PM5")["payments"] | {"status": "failed", "reference": "BANK"}}
    movement = read(ACCOUNT, body, reply)
    assert (movement.status, movement.reference) == ("succeeded", "o-1")


@pytest.mark.parametrize(
    ("item", "outcome"),
    [
        (event(1, id="EVTESTABC"), "ignored"),
        (event(1, "invented"), "unsupported"),
        (event(1, "executed", "outbound_payment"), "unsupported"),
        (event("../1"), "malformed"),
        (event(2), "lookup_failed"),
    ],
)
def test_what_is_not_a_payment(item, outcome):
    assert told(ACCOUNT, {"events": [item]}, payment("/PM1")) == outcome


def test_a_test_account_asks_the_sandbox():
    asked, account = [], account_at("gocardless", {"api_key": "key"}, mode="test")
    read(account, {"events": [event(1)]}, payment("/PM1"), asked=asked)
    assert asked[0].url == "https://api-sandbox.gocardless.com/payments/PM1"
