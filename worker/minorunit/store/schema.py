"""The tables, and the steps from each version of the store to the next."""

import uuid
from collections.abc import Awaitable, Callable
from types import MappingProxyType

from minorunit.clock import now_ms
from minorunit.rules.book import DEFAULT_POLICY, Policy
from minorunit.store.database import Connection, Database, StoreError
from minorunit.store.upgrade import version_1, version_2
from minorunit.store.upgrade.documents import Accounts

_MIGRATION_LOCK = 0x6D696E6F72  # "minor"

_WORDS = {
    "sqlite": {
        "key": "TEXT",
        "serial": "INTEGER",
        "keyed": "WITHOUT ROWID",
        # With row ids, a batch's rows share a few pages, and only the small index is hit at random.
        "documents": "",
        "bytes": "BLOB",
    },
    "postgresql": {
        "key": 'TEXT COLLATE "C"',
        "serial": "BIGINT GENERATED ALWAYS AS IDENTITY",
        # Room on each page lets a row be rewritten there, with no new index entry.
        "keyed": "WITH (fillfactor = 80)",
        "documents": "WITH (fillfactor = 80)",
        "bytes": "BYTEA",
    },
}

_VERSION_1 = """
CREATE TABLE store_info (
    id TEXT NOT NULL, version BIGINT NOT NULL, created_at_ms BIGINT NOT NULL,
    rebuilding BIGINT NOT NULL);
CREATE TABLE partitions (
    name {key} PRIMARY KEY, epoch BIGINT NOT NULL, batch BIGINT NOT NULL,
    first_offset BIGINT, next_offset BIGINT, last_record_ms BIGINT, outbox {bytes});
postgresql: ALTER TABLE partitions ALTER outbox SET STORAGE EXTERNAL;
CREATE TABLE payments (
    key {key} PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) {keyed};
CREATE TABLE orders (
    key {key} PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) {keyed};
CREATE TABLE events (
    number {serial} PRIMARY KEY, received_at_ms BIGINT NOT NULL, entry TEXT NOT NULL);
CREATE INDEX events_by_time ON events (received_at_ms, number);
CREATE TABLE waiting (
    id {key} PRIMARY KEY, cause TEXT NOT NULL, provider TEXT NOT NULL, account TEXT NOT NULL,
    reference {key}, received_at_ms BIGINT NOT NULL, since_ms BIGINT NOT NULL,
    deadline_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL, expired BIGINT NOT NULL,
    details TEXT NOT NULL);
CREATE INDEX waiting_due ON waiting (due_at_ms) WHERE due_at_ms IS NOT NULL;
CREATE INDEX waiting_sent ON waiting (due_at_ms) WHERE sent = 1;
CREATE INDEX waiting_deadlines ON waiting (deadline_ms) WHERE expired = 0;
CREATE INDEX waiting_by_reference ON waiting (reference);
CREATE INDEX waiting_by_cause ON waiting (cause, since_ms);
CREATE TABLE dead_letters (
    id {key} PRIMARY KEY, state TEXT NOT NULL, reason TEXT NOT NULL, message TEXT NOT NULL,
    provider TEXT, account TEXT, reference {key}, kind TEXT, event_id TEXT,
    currency TEXT, received_minor BIGINT, expected_currency TEXT, expected_minor BIGINT,
    attempts BIGINT NOT NULL, verified BIGINT NOT NULL, received_at_ms BIGINT NOT NULL,
    failed_at_ms BIGINT NOT NULL, due_at_ms BIGINT, sent BIGINT NOT NULL,
    approval TEXT, resolution TEXT, counted TEXT NOT NULL);
CREATE INDEX dead_letters_by_time ON dead_letters (received_at_ms, id);
CREATE INDEX dead_letters_by_state ON dead_letters (state, reason);
CREATE INDEX dead_letters_by_reference ON dead_letters (reference);
CREATE INDEX dead_letters_due ON dead_letters (due_at_ms) WHERE due_at_ms IS NOT NULL;
CREATE INDEX dead_letters_sent ON dead_letters (due_at_ms) WHERE sent = 1;
CREATE TABLE dead_letter_records (id {key} PRIMARY KEY, record TEXT NOT NULL);
CREATE TABLE audit (
    number {serial} PRIMARY KEY, dead_letter_id {key} NOT NULL, at_ms BIGINT NOT NULL,
    actor TEXT NOT NULL, action TEXT NOT NULL, note TEXT NOT NULL);
CREATE INDEX audit_by_dead_letter ON audit (dead_letter_id);
CREATE TABLE tallies (
    bucket_ms BIGINT NOT NULL, provider {key} NOT NULL, outcome {key} NOT NULL,
    detail {key} NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (bucket_ms, provider, outcome, detail)) {keyed}
"""

# A worker of version 1 that is still running finds neither its documents nor the column by which
# it owns a partition, so it can decide nothing. What it may still do to a wait or a dead letter
# (send its ticket, replay, approve, discard) means the same in both versions.
_VERSION_2 = """
ALTER TABLE payments RENAME TO payments_v1;
ALTER TABLE orders RENAME TO orders_v1;
ALTER TABLE partitions RENAME COLUMN epoch TO term;
CREATE TABLE payment_ledgers (
    key {key} PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) {keyed};
CREATE TABLE order_ledgers (
    key {key} PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) {keyed};
CREATE TABLE recoveries (
    account {key} NOT NULL, kind {key} NOT NULL, through_ms BIGINT NOT NULL,
    due_at_ms BIGINT NOT NULL, holder TEXT, error TEXT, PRIMARY KEY (account, kind));
CREATE TABLE recovery_counts (
    run_ms BIGINT NOT NULL, account {key} NOT NULL, outcome {key} NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (run_ms, account, outcome));
CREATE TABLE bodies (id {key} PRIMARY KEY, envelope TEXT NOT NULL);
ALTER TABLE waiting ADD COLUMN body_id {key};
CREATE INDEX waiting_by_body ON waiting (body_id) WHERE body_id IS NOT NULL;
ALTER TABLE dead_letters ADD COLUMN provider_payment_id {key};
ALTER TABLE dead_letters ADD COLUMN net_change_minor BIGINT NOT NULL DEFAULT 0;
ALTER TABLE dead_letters ADD COLUMN is_test BIGINT NOT NULL DEFAULT 0;
ALTER TABLE dead_letters ADD COLUMN recovered BIGINT NOT NULL DEFAULT 0;
ALTER TABLE dead_letters ADD COLUMN woken_by TEXT;
ALTER TABLE dead_letters ADD COLUMN body_id {key};
CREATE INDEX dead_letters_by_body ON dead_letters (body_id) WHERE body_id IS NOT NULL;
CREATE INDEX dead_letters_by_payment ON dead_letters (provider_payment_id);
ALTER TABLE tallies RENAME TO tallies_v1;
CREATE TABLE tallies (
    bucket_ms BIGINT NOT NULL, provider {key} NOT NULL, account {key} NOT NULL,
    outcome {key} NOT NULL, detail {key} NOT NULL, count BIGINT NOT NULL,
    PRIMARY KEY (bucket_ms, provider, account, outcome, detail)) {keyed};
INSERT INTO tallies SELECT bucket_ms, provider, '', outcome, detail, count FROM tallies_v1;
DROP TABLE tallies_v1
"""

# A worker of version 2 that is still running can take no partition either.
_VERSION_3 = """
ALTER TABLE payment_ledgers RENAME TO payments_v2;
ALTER TABLE order_ledgers RENAME TO orders_v2;
ALTER TABLE partitions RENAME COLUMN term TO tenure;
CREATE TABLE payment_facts (
    key {key} PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) {documents};
CREATE TABLE order_books (
    key {key} PRIMARY KEY, state TEXT NOT NULL, touched_day BIGINT NOT NULL) {documents};
CREATE TABLE reviews (
    id {key} PRIMARY KEY, reference {key}, payment_keys TEXT NOT NULL,
    received_at_ms BIGINT NOT NULL, due_at_ms BIGINT NOT NULL, sent BIGINT NOT NULL);
CREATE INDEX reviews_due ON reviews (due_at_ms)
"""

# A released step is never edited: a change is a new step at the end.
MIGRATIONS = [_VERSION_1, _VERSION_2, _VERSION_3]
# Each turns the documents that its version's step has set aside into today's.
_CONVERSIONS: dict[int, Callable[[Connection, Accounts, Policy], Awaitable[None]]] = {
    2: version_1.convert,
    3: version_2.convert,
}

NO_ACCOUNTS: Accounts = MappingProxyType({})


async def migrate(
    database: Database, accounts: Accounts = NO_ACCOUNTS, policy: Policy = DEFAULT_POLICY
) -> tuple[int, int]:
    """Returns the versions before and after. One transaction, also when several start together."""
    async with database.writing() as connection:
        if database.dialect == "postgresql":
            await connection.fetch("SELECT pg_advisory_xact_lock($1)", _MIGRATION_LOCK)
        before = await version_of(connection, database.dialect)
        if before == 0:
            await _refuse_to_share(connection, database.dialect)
        for step in MIGRATIONS[before:]:
            for statement in step.format(**_WORDS[database.dialect]).split(";"):
                only_on, marked, rest = statement.strip().partition(": ")
                if not marked or only_on == database.dialect:
                    await connection.fetch(rest or statement)
        for version, convert in _CONVERSIONS.items():
            if version > before:
                await convert(connection, accounts, policy)
        if before == 0:
            await connection.fetch(
                "INSERT INTO store_info VALUES ($1, 0, $2, 0)", uuid.uuid4().hex, now_ms()
            )
        if before < len(MIGRATIONS):
            await connection.fetch("UPDATE store_info SET version = $1", len(MIGRATIONS))
    return before, len(MIGRATIONS)


async def version_of(connection: Connection, dialect: str) -> int:
    """0 for an empty database. A store from a newer release is refused."""
    if "store_info" not in await _table_names(connection, dialect):
        return 0
    ((version,),) = await connection.fetch("SELECT version FROM store_info")
    if version > len(MIGRATIONS):
        raise StoreError(
            f"the store has version {version}, from a newer release; this one reads up to "
            f"version {len(MIGRATIONS)}. Run the newer release."
        )
    return int(version)


async def _table_names(connection: Connection, dialect: str) -> set[str]:
    if dialect == "sqlite":
        sql = "SELECT name FROM sqlite_master WHERE type = 'table'"
    else:
        sql = "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()"
    return {name for (name,) in await connection.fetch(sql)}


async def _refuse_to_share(connection: Connection, dialect: str) -> None:
    ours = {"payments", "orders", "events", "waiting", "dead_letters", "audit", "bodies"}
    if taken := ours & await _table_names(connection, dialect):
        raise StoreError(
            f"the database already has a table named {min(taken)}; "
            "give minorunit a database or a schema of its own"
        )
