"""Keeps what payers have paid at each account, and ships each order once, wherever it is killed.

Usage: python examples/subscriber.py 127.0.0.1:9092 payments.normalized balances.db [--test]

It counts live money, or with --test, test money. It ships by putting a packing slip in the folder
balances.db.shipments, which stands for your warehouse.
"""

import asyncio
import sqlite3
import sys
from contextlib import closing, suppress
from pathlib import Path
from urllib.parse import quote

from minorunit import Event
from minorunit.subscriber import SubscriberError, predates_ship, subscribe

# By event id, for any event of release 0.1.0 at which this stops: see docs/subscribers.md.
NET_CHANGES_MINOR: dict[str, int] = {}

TABLES = """
BEGIN;
CREATE TABLE consumer_group AS SELECT 'balances.' || lower(hex(randomblob(8))) AS id;
CREATE TABLE seen_events (id TEXT PRIMARY KEY);
CREATE TABLE balances (
    account TEXT, currency TEXT, balance_minor INTEGER NOT NULL, PRIMARY KEY (account, currency)
);
COMMIT;
"""


def open_database(path: str) -> sqlite3.Connection:
    database = sqlite3.connect(path)
    tables = {name for (name,) in database.execute("SELECT name FROM sqlite_master")}
    if not tables:
        database.executescript(TABLES)
    elif "consumer_group" not in tables:
        # An earlier example passed over the money of 0.1.0, but noted those events as seen.
        database.close()
        sys.exit(f"{path} is not this version's. Name a new file, which is filled from the topic.")
    return database


def ship(warehouse: Path, event: Event) -> None:
    """Asked twice for one event, it ships once. Give your warehouse `id` as its idempotency key."""
    slip, draft = warehouse / f"{quote(event.id, safe='')}.txt", warehouse / ".draft"
    if not slip.exists():
        draft.write_text(f"{event.reference}\n", encoding="utf-8")
        draft.replace(slip)


def count(database: sqlite3.Connection, event: Event) -> None:
    # One transaction: the id is remembered if, and only if, the balance has changed.
    with database:
        database.execute("INSERT INTO seen_events VALUES (?)", (event.id,))
        if event.amount is not None and event.net_change_minor:
            database.execute(
                "INSERT INTO balances VALUES (?, ?, ?) ON CONFLICT (account, currency) "
                "DO UPDATE SET balance_minor = balance_minor + excluded.balance_minor",
                (event.account, event.amount.currency, event.net_change_minor),
            )


def handle(database: sqlite3.Connection, warehouse: Path, event: Event) -> str:
    """Returns what to print of it."""
    if database.execute("SELECT 1 FROM seen_events WHERE id = ?", (event.id,)).fetchone():
        return "(repeat)"
    # Shipping comes first. After a crash in between, the event is not yet seen, and comes again.
    if event.ship:
        ship(warehouse, event)
    count(database, event)
    return news_of(event)


def news_of(event: Event) -> str:
    news = str(event.amount or "no amount")
    if event.order_status:
        news += f" order {event.order_status}"
    if event.correction:
        news += f", a correction ({event.correction})"
    if event.ship:
        news += ", shipped"
    elif predates_ship(event) and event.type == "payment.succeeded":
        news += ", too old to say whether to ship"
    return news


async def main(bootstrap_servers: str, topic: str, database_path: str, is_test: bool) -> None:
    mode = "test" if is_test else "live"
    with closing(open_database(database_path)) as database:
        warehouse = Path(f"{database_path}.shipments")
        warehouse.mkdir(exist_ok=True)
        # The group belongs to the database, so that a new one is filled from the topic's start.
        (group_id,) = database.execute("SELECT id FROM consumer_group").fetchone()
        async with subscribe(
            bootstrap_servers,
            topic,
            group_id=f"{group_id}.{mode}",
            mode=mode,
            net_changes_minor=NET_CHANGES_MINOR,
        ) as events:
            print(f"Counting {mode} money in {database_path}, shipping to {warehouse}", flush=True)
            async for event in events:
                news = handle(database, warehouse, event)
                # The payer may have typed the reference. `repr` tames its control characters.
                print(event.type, repr(event.reference or "-")[1:-1], news, flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 4 or sys.argv[4:] not in ([], ["--test"]):
        sys.exit(__doc__)
    try:
        with suppress(KeyboardInterrupt):
            asyncio.run(main(*sys.argv[1:4], is_test=len(sys.argv) > 4))
    except SubscriberError as error:
        sys.exit(f"Stopped: {error}")
