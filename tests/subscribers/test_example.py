"""examples/subscriber.py, as a process of its own on a real broker."""

import runpy
import signal
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from minorunit import Event
from tests.subscribers import dying_example
from tests.subscribers.topic import event, old_event
from tests.support import traffic
from tests.support.waiting import eventually

EXAMPLE = Path(__file__).parents[2] / "examples" / "subscriber.py"
example = runpy.run_path(str(EXAMPLE))


class Shop:
    """A folder in which the example runs."""

    def __init__(self, folder, topic, stack):
        self.folder, self._topic, self._stack = folder, topic, stack
        folder.mkdir()

    def start(self, *flags, through=()):
        place = [self._topic.address, self._topic.name, "balances.db"]
        command = [sys.executable, *through, EXAMPLE, *place, *flags]
        with (self.folder / "out").open("wb") as out:
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=out, stderr=out)
        self._stack.enter_context(self.process)
        self._stack.callback(self.process.kill)

    def lines(self):
        return (self.folder / "out").read_text().splitlines()

    async def prints(self, words, times=1):
        def has_printed():
            assert self.process.poll() is None, self.lines()
            return sum(words in each for each in self.lines()) >= times

        await eventually(has_printed)

    async def ended(self):
        await eventually(lambda: self.process.poll() is not None)
        return self.process.returncode

    def balances(self):
        with closing(sqlite3.connect(self.folder / "balances.db")) as database:
            return dict(database.execute("SELECT currency, balance_minor FROM balances"))

    def slips(self):
        """A slip that was written again would have another time."""
        paths = (self.folder / "balances.db.shipments").glob("*.txt")
        return {(each.read_text().strip(), each.stat().st_mtime_ns) for each in paths}

    def shipped(self):
        return sorted(reference for reference, _ in self.slips())


@pytest.fixture
def new_shop(tmp_path, topic):
    with ExitStack() as stack:
        yield lambda name="shop": Shop(tmp_path / name, topic, stack)


async def test_it_counts_and_ships_once_wherever_it_is_killed(topic, new_shop):
    await topic.publish(
        event("first", minor=100, reference="ord-1", ship=True),
        event("doomed", minor=20, reference="ord-2", ship=True),
        event("last", minor=3, reference="ord-3", ship=True),
    )
    shops = {point: new_shop(point) for point in dying_example.POINTS}
    for point, shop in shops.items():
        shop.start(through=[dying_example.__file__, point])
    slips, at_death = {}, []
    for point, shop in shops.items():
        assert await shop.ended() == -signal.SIGKILL, shop.lines()
        slips[point] = shop.slips()
        at_death.append((len(slips[point]), shop.balances()["USD"]))
        shop.start()
    assert at_death == [(1, 100), (1, 100), (2, 100), (2, 100), (2, 120)]

    for point, shop in shops.items():
        await shop.prints("ord-3")
        assert (shop.balances(), shop.shipped()) == ({"USD": 123}, ["ord-1", "ord-2", "ord-3"])
        assert slips[point] < shop.slips()
    assert "payment.succeeded ord-2 (repeat)" in shops["before the offset is committed"].lines()


async def test_it_reads_an_upgraded_topic_and_stops_at_what_is_no_event(topic, new_shop):
    free = event("free", "payment.authorized", 900, reference="ord-3", net_change_minor=0)
    await topic.publish(
        old_event("of 0.1.0"),
        old_event("of 0.2.0", minor=700, reference="ord-2", net_change_minor=700),
        free | {"correction": "price", "ship": True},
        free | {"correction": "price", "ship": True},
        event("test money", livemode=False, ship=True),
        event("back", "refund.succeeded", 1000, net_change_minor=-1000, order_status=None),
        b"{}",
    )
    live, test = new_shop("live"), new_shop("test")
    live.start()
    test.start("--test")
    assert (await live.ended(), await test.ended()) == (1, 1)
    assert live.lines() == [
        "Counting live money in balances.db, shipping to balances.db.shipments",
        "payment.succeeded ord-1 50.00 USD, too old to say whether to ship",
        "payment.succeeded ord-2 7.00 USD, too old to say whether to ship",
        "payment.authorized ord-3 9.00 USD order paid, a correction (price), shipped",
        "payment.authorized ord-3 (repeat)",
        "refund.succeeded ord-1 10.00 USD",
        f"Stopped: the record at {topic.name}, partition 0, offset 6 is no event: "
        "schema_version: Field required",
    ]
    assert (live.balances(), live.shipped()) == ({"USD": 4700}, ["ord-3"])
    assert (test.balances(), test.shipped()) == ({"USD": 5000}, ["ord-1"])


async def test_it_counts_and_ships_what_the_worker_publishes(site, new_shop):
    await site.expect(traffic.expected("ord-1", 4999), traffic.expected("ord-2", 5000, "XOF"))
    await site.send(
        traffic.payment("ord-1", 4999),
        traffic.payment("ord-2", 5000, "xof"),
        traffic.refund("pi_ord-1", "re_1", 1000),
        traffic.refund("pi_ord-1", "re_2", 300),
        traffic.refund("pi_ord-1", "re_1", 1000, status="failed"),
        partition=0,
    )
    shop = new_shop()
    shop.start()
    await site.start_worker()
    await site.settle()
    records = await site.read(site.kafka.normalized_topic)
    repeats = [{"key": each.key, "value": each.value} for each in records]
    await site.produce(site.kafka.normalized_topic, *repeats)
    await shop.prints("(repeat)", times=5)
    assert shop.balances() == {"USD": 4699, "XOF": 5000}
    assert shop.shipped() == ["ord-1", "ord-2"]


def test_an_event_whose_effect_failed_is_not_remembered(tmp_path):
    paid = Event(**event("a", minor=4999))
    with closing(example["open_database"](tmp_path / "balances.db")) as database:
        database.execute("ALTER TABLE balances RENAME TO away")
        with pytest.raises(sqlite3.OperationalError):
            example["handle"](database, tmp_path, paid)
        database.execute("ALTER TABLE away RENAME TO balances")
        example["handle"](database, tmp_path, paid)
        assert database.execute("SELECT balance_minor FROM balances").fetchall() == [(4999,)]


def test_the_database_of_an_earlier_example_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "balances.db")) as database:
        database.execute("CREATE TABLE seen_events (id TEXT PRIMARY KEY)")
    with pytest.raises(SystemExit, match="Name a new file"):
        example["open_database"](tmp_path / "balances.db")
