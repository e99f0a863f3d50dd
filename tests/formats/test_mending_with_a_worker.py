"""The commands and a real worker mend what 0.2.0 left, under 0.2.0's own example subscriber."""

import json
import sqlite3
import subprocess
import sys
from collections import Counter
from contextlib import closing
from pathlib import Path

from tests.formats.written import OF_0_2_0
from tests.support import traffic
from tests.support.installation import installation
from tests.support.waiting import eventually
from tools.released_traffic import stories
from tools.released_traffic.subscribers_view import events_of

# The example as it was released, with the class that it was released with.
RUN_SUBSCRIBER = """
import runpy, minorunit
from tests.formats.written import OF_0_2_0
minorunit.Event = OF_0_2_0.event_class()
runpy.run_path(str(OF_0_2_0.folder / "subscriber.py.txt"), run_name="__main__")
"""
# What was queued or waiting when 0.2.0 stopped: the net, and the status.
UNDER_WAY = {
    "approved-late": (4000, "paid"),
    "early": (5000, "paid"),
    "refund-first": (4000, "part_refunded"),
}


async def fill_events_topic(site):
    records = OF_0_2_0.records("events")
    await site.produce(
        site.kafka.normalized_topic,
        *({"key": each["key"].encode(), "value": each["value"].encode()} for each in records),
    )
    return {each["id"] for each in OF_0_2_0.values("events")}


async def audited(site):
    done = await site.cli("audit", "--json")
    assert done.returncode in (0, 1), done.stderr
    return done.returncode, {each["reference"] for each in json.loads(done.stdout)["orders"]}


async def subscribers_books(site, events):
    """The balances and the statuses, once it has read all of `events`."""
    path, log_path = site.folder / "balances.db", site.folder / "subscriber.log"
    arguments = site.kafka.bootstrap_servers, site.kafka.normalized_topic, path
    with log_path.open("wb") as log:
        command = [sys.executable, "-c", RUN_SUBSCRIBER, *arguments]
        process = subprocess.Popen(command, stdout=log, cwd=Path(__file__).parents[2])

    def has_read_all():
        assert process.poll() is None
        return log_path.read_text().count("\n") >= len(events)

    try:
        await eventually(has_read_all)
    finally:
        process.terminate()
        process.wait()
    with closing(sqlite3.connect(path)) as database:
        balances = {row[:2]: row[2] for row in database.execute("SELECT * FROM balances")}
        return balances, dict(database.execute("SELECT reference, status FROM orders"))


def true_books(events):
    """Of live money. Each order is paid at one account, in one currency."""
    truth = {name: (e.net_minor, e.status) for name, e in OF_0_2_0.orders().items()} | UNDER_WAY
    balances, statuses = Counter(), {}
    for reference, (net_minor, status) in truth.items():
        first = next(iter(events_of(events, reference)), None)
        if first and first["livemode"] is not False:
            balances[first["account"], first["amount"]["currency"]] += net_minor
            statuses[reference] = status
    return dict(balances), {name: status for name, status in statuses.items() if status}


async def test_the_fix_leaves_the_released_subscriber_with_the_truth(tmp_path, broker, store_url):
    wrong, store = OF_0_2_0.orders(is_wrong=True), {"url": store_url, "retention_days": 36_500}
    sections = {"store": store, "accounts": OF_0_2_0.accounts(), "matching": {"wait_seconds": 1}}
    async with installation(tmp_path, broker.bootstrap_servers, 1, **sections) as site:
        await OF_0_2_0.load_store(site.settings.store)
        old_ids = await fill_events_topic(site)

        async def new_events():
            return [each for each in await site.events() if each["id"] not in old_ids]

        assert "migrated to version 3" in (await site.cli("store", "migrate")).stdout
        assert await new_events() == []

        await site.expect(traffic.expected("early", 5000))
        await site.send(stories.payment("refund-first", 5000))
        await site.start_worker()
        await site.settle()
        assert {each["reference"] for each in await new_events()} == UNDER_WAY.keys()

        code, listed = await audited(site)
        assert code == 1 and OF_0_2_0.mendable().keys() <= listed <= {*wrong, None}
        fixed = await site.cli("audit", "--fix", "--yes")
        assert "waived" in fixed.stdout + fixed.stderr

        async def is_clean():
            return await audited(site) == (0, set())

        await eventually(is_clean)
        await site.send(*(each for order in wrong.values() for each in order.needs))
        await site.settle()
        assert await is_clean()

        shipped = sorted(each["reference"] for each in await new_events() if each["ship"])
        assert shipped == sorted([*UNDER_WAY, "free", "recorded-late", "waived"])
        events = await site.events()
        assert await subscribers_books(site, events) == true_books(events)
