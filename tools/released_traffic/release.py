"""An installed release: its worker and its commands, driven one step at a time."""

import json
import sqlite3
import subprocess
from contextlib import asynccontextmanager, closing

import asyncpg
from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient

from tests.support.installation import toml_text
from tests.support.services import free_port
from tests.support.waiting import eventually
from tools.released_traffic.steps import Attach, Withdraw
from tools.released_traffic.stories import Operator

TOPICS = {
    "raw": "payments.raw",
    "expected": "payments.expected",
    "events": "payments.normalized",
    "dead-letters": "payments.dead-letter",
}
YEAR_SECONDS = 365 * 86_400
UNFINISHED = (
    "SELECT (SELECT count(*) FROM waiting WHERE due_at_ms IS NOT NULL OR {short_waits}) "
    "+ (SELECT count(*) FROM dead_letters WHERE due_at_ms IS NOT NULL) "
    "+ (SELECT count(*) FROM partitions WHERE outbox IS NOT NULL)"
)


class Released:
    def __init__(self, venv, folder, servers, store_url, accounts):
        self.program, self.accounts = venv / "bin" / "minorunit", accounts
        self.folder, self.servers, self.store_url = folder, servers, store_url

    def configure(self, wait_seconds):
        self.waits_end = wait_seconds < YEAR_SECONDS
        values = {
            "kafka": {"bootstrap_servers": self.servers, "group_id": "minorunit"},
            "store": {"url": self.store_url, "retention_days": 36_500},
            "http": {"listen": f"127.0.0.1:{free_port()}"},
            "matching": {"wait_seconds": wait_seconds},
            "log": {"level": "error"},
            "accounts": self.accounts,
        }
        (self.folder / "minorunit.toml").write_text(toml_text(values))

    def cli(self, *arguments):
        return output_of(self.program, *arguments, cwd=self.folder)

    @asynccontextmanager
    async def worker(self):
        process = subprocess.Popen([self.program, "run"], cwd=self.folder)
        try:
            yield
        finally:
            process.terminate()
            process.wait()

    async def play(self, steps):
        """One step at a time, so that both stores see the same order."""
        async with (
            AIOKafkaProducer(bootstrap_servers=self.servers) as producer,
            admin_client(self.servers) as admin,
        ):
            for step in steps:
                if isinstance(step, Operator | Attach):
                    self.operate(step)
                else:
                    sent = await producer.send_and_wait(*_record_of(step))
                    await eventually(lambda sent=sent: is_committed(admin, sent))
                await eventually(self.is_idle)

    def operate(self, step):
        listed = self.cli("dlq", "list", "--reference", step.reference, "--json").splitlines()
        assert listed, f"{step.reference} has no open dead letter"
        if isinstance(step, Attach):
            command, options = "attach", ("--reference", step.order, "--note", "A typing mistake")
        elif step.command == "replay":
            command, options = "replay", ("--yes",)
        else:
            command, options = step.command, ("--note", "Settled with the payer")
        for letter in map(json.loads, listed):
            self.cli("dlq", command, letter["id"], *options, "--by", "operator")

    async def is_idle(self):
        sql = UNFINISHED.format(short_waits="true" if self.waits_end else "false")
        return not await self.value_of(sql)

    async def value_of(self, sql):
        if self.store_url.startswith("sqlite"):
            with closing(sqlite3.connect(self.folder / "store.db")) as database:
                return database.execute(sql).fetchone()[0]
        connection = await asyncpg.connect(self.store_url)
        try:
            return await connection.fetchval(sql)
        finally:
            await connection.close()

    async def approve_with_no_worker(self, step):
        """The command waits for a worker, and its approval outlives it."""
        letter = json.loads(self.cli("dlq", "list", "--reference", step.reference, "--json"))
        who = "--note", "Settled with the payer", "--by", "operator"
        command = [self.program, "dlq", step.command, letter["id"], *who]
        process = subprocess.Popen(command, cwd=self.folder)
        await eventually(
            lambda: self.value_of("SELECT count(*) FROM dead_letters WHERE state = 'replaying'")
        )
        process.terminate()
        process.wait()

    async def take(self, turn):
        self.configure(wait_seconds=1)
        self.cli("topics", "create", "--partitions", "1")
        async with self.worker():
            await self.play(turn.steps)
        if turn.waiting_steps:
            self.configure(wait_seconds=YEAR_SECONDS)
            async with self.worker():
                await self.play(turn.waiting_steps)
        for step in turn.with_no_worker:
            await self.approve_with_no_worker(step)


def _record_of(step):
    """Its topic, value and key."""
    if isinstance(step, Withdraw):
        return TOPICS["expected"], None, step.reference.encode()
    if "body" in step:
        return TOPICS["raw"], json.dumps(step).encode(), None
    return TOPICS["expected"], json.dumps(step).encode(), step["reference"].encode()


@asynccontextmanager
async def admin_client(servers):
    admin = AIOKafkaAdminClient(bootstrap_servers=servers)
    await admin.start()
    try:
        yield admin
    finally:
        await admin.close()


async def is_committed(admin, sent):
    offsets = await admin.list_consumer_group_offsets("minorunit")
    committed = offsets.get(sent.topic_partition)
    return committed is not None and committed.offset > sent.offset


def output_of(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout
