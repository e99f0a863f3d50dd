"""What the ops API and the console share. Actions go on in the background, as runs."""

import asyncio
import re
import secrets
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import structlog

from minorunit.config import Config
from minorunit.expected.outages import failure_of
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError
from minorunit.money import Money
from minorunit.money.errors import shown
from minorunit.ops.dlq import splitting, verdicts
from minorunit.ops.dlq.attaching import attach
from minorunit.ops.dlq.dry_run import dry_run
from minorunit.ops.dlq.errors import InvalidInput, NotAllowed, NotFound
from minorunit.ops.dlq.inputs import Typed, optional_note, parse_note
from minorunit.ops.dlq.names import doubtful_names, require_known
from minorunit.ops.dlq.replay import DEFAULT_RATE_PER_SECOND, replay
from minorunit.ops.dlq.report import Report
from minorunit.ops.dlq.selection import Selection, select_open
from minorunit.ops.dlq.views import as_read, received
from minorunit.ops.monitoring.overview import Overview, overview
from minorunit.ops.orders.prices import Prices
from minorunit.ops.reconcile.days import reconcile_days
from minorunit.ops.reconcile.report import Reconciliation
from minorunit.ops.reconcile.scope import Scope, parse_scope
from minorunit.ops.reload import trail
from minorunit.ops.reload.running import Reload, Status
from minorunit.ops.reload.trail import Reloader
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.pipeline import policy_of
from minorunit.pipeline.rows import Letter
from minorunit.rules.book import Policy
from minorunit.store.database import StoreError
from minorunit.store.dead_letters import Filter, Position
from minorunit.store.store import Store
from minorunit.web.guesses import Guesses
from minorunit.web.operators import Operators
from minorunit.web.refusals import Refusals, Survey, survey

STATUS_OF_ERROR: dict[type[Exception], int] = {
    InvalidInput: 400,
    NotFound: 404,
    NotAllowed: 409,
    StoreError: 503,
    BrokerError: 503,
}
SCOPE_NAMES = ("date", "from", "to", "timezone", "account", "unpaid_days")

_MOST_RUNNING = 8
_MOST_KEPT = 100
_MOST_RELOADS_SHOWN = 20
_QUICK_SECONDS = 2.0

Action = Literal["replay", "dry_run", "discard", "approve", "attach", "split", "correct"]

log = structlog.get_logger()


@dataclass(slots=True)
class Run:
    action: Action
    actor: str
    wanted: Filter
    report: Report = field(default_factory=Report)
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    state: Literal["running", "done", "failed"] = "running"
    reference: str | None = None
    about: str = ""
    """These two are the order that it concerns, and what was done to it."""

    def to_json(self) -> dict[str, Any]:
        own = {"id": self.id, "action": self.action, "by": self.actor, "state": self.state}
        return {**own, "result": self.report.to_json()}


class Operations:
    def __init__(
        self,
        reloader: Reloader,
        store: Store,
        source: ExpectedSource | None,
        refusals: Refusals | None,
    ) -> None:
        self.store = store
        self.source = source
        self._reconciling = asyncio.Lock()
        self.guesses = Guesses()
        self._reloader = reloader
        self._refusals = refusals
        self._reconfigure(reloader.running.config)
        reloader.running.followers.append(self._reconfigure)
        # Its own connection, so that a page delays no partition.
        self._cluster = Cluster(self.config.settings.kafka)
        self._runs: dict[str, Run] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    def _reconfigure(self, config: Config) -> None:
        self.config: Config = config
        self.operators: Operators = Operators(config.settings.http.operators)
        self.policy: Policy = policy_of(config.settings)
        self.prices: Prices = Prices(config.settings, self.store, self.source)

    @property
    def source_failure(self) -> str | None:
        return failure_of(self.source)

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._cluster.__aexit__()

    async def overview(self, period: str) -> Overview:
        topics = self.config.settings.input_topics
        return await overview(self.store, self._cluster, topics, period, self.source_failure)

    async def configuration(self) -> Status:
        return await self._reloader.running.status()

    async def reload(self, actor: str) -> Reload:
        # A caller who hangs up must not leave it done and not recorded.
        return await asyncio.shield(self._reloader.reload(actor, everywhere=True))

    async def reloads(self) -> list[trail.Entry]:
        return await trail.results(self.store, _MOST_RELOADS_SHOWN)

    async def refusals(self) -> Survey:
        return await survey(self._refusals, self.config.settings.http.receivers)

    async def known(self, wanted: Filter) -> Filter:
        await require_known(self.store, doubtful_names(wanted, self.config.settings))
        return wanted

    def scope(self, typed: Typed) -> Scope:
        """From the values of `SCOPE_NAMES`."""
        given = {name: values[-1] for name, values in typed.items()}
        days = given.get("unpaid_days")
        if days is not None and not re.fullmatch("[0-9]{1,5}", days):
            raise InvalidInput("unpaid_days must be a whole number of days")
        return parse_scope(
            self.config.settings,
            day=given.get("date"),
            first=given.get("from"),
            last=given.get("to"),
            zone_name=given.get("timezone"),
            account=given.get("account"),
            unpaid_days=None if days is None else int(days),
        )

    async def reconcile(self, scope: Scope, limit: int) -> Reconciliation:
        # Each holds a connection to the store for long, and the partitions need those too.
        if self._reconciling.locked():
            raise NotAllowed("this worker is busy with another reconciliation; try again soon")
        async with self._reconciling:
            return await reconcile_days(self.config.settings, self.store, scope, limit)

    def run(self, run_id: str) -> Run:
        if run_id not in self._runs:
            raise NotFound(
                f"this worker knows no run {shown(run_id)}: another worker has it, or this one "
                "has restarted. Each dead letter's history tells what was done."
            )
        return self._runs[run_id]

    async def replay(
        self, wanted: Filter, actor: str, rate_per_second: int = DEFAULT_RATE_PER_SECOND
    ) -> Run:
        async def work(run: Run) -> None:
            await replay(self.store, await self._select(run), actor, rate_per_second, run.report)

        return await self._start(Run("replay", actor, wanted), work)

    async def dry_run(self, wanted: Filter, actor: str) -> Run:
        async def work(run: Run) -> None:
            await dry_run(self.config, self.store, await self._select(run), run.report)

        return await self._start(Run("dry_run", actor, wanted), work)

    async def discard(self, wanted: Filter, actor: str, typed_note: str) -> Run:
        note = parse_note(typed_note)

        async def work(run: Run) -> None:
            await verdicts.discard(self.store, await self._select(run), actor, note, run.report)

        return await self._start(Run("discard", actor, wanted), work)

    async def approve(self, letter_id: str, actor: str, note: str, seen: Money | None) -> Run:
        self._require_room()
        letter = await verdicts.approve(self.store, letter_id, actor, parse_note(note), seen)
        return await self._watch(Run("approve", actor, Filter(ids=(letter.id,))), letter)

    async def attach(self, letter_id: str, reference: str, actor: str, note: str) -> Run:
        self._require_room()
        letter = await attach(
            self.store, self.source, letter_id, reference, actor, parse_note(note)
        )
        run = Run("attach", actor, Filter(ids=(letter.id,)), reference=reference.strip())
        run.about = f"{as_read(received(letter))} was attached to {run.reference}."
        return await self._watch(run, letter)

    async def split(
        self, letter_id: str, shares: list[splitting.TypedShare], actor: str, note: str
    ) -> Run:
        self._require_room()
        store, why = self.store, parse_note(note)
        letter = await splitting.split(store, self.source, letter_id, shares, actor, why)
        run = Run("split", actor, Filter(ids=(letter.id,)), Report(total=1))
        run.about = f"{as_read(received(letter))} was split among {len(shares)} orders."
        return await self._launch(run, lambda _: splitting.watch_shares(store, letter, run.report))

    async def correct(
        self, letter_id: str, amount: str, currency: str | None, actor: str, note: str | None
    ) -> Run:
        self._require_room()
        letter, change = await self.prices.correct(
            letter_id, amount, currency, actor, optional_note(note)
        )
        run = Run("correct", actor, Filter(ids=(letter.id,)), reference=change.reference)
        price = f"{change.reference} is expected at {change}."
        run.about = " ".join([price, *map(str, change.statuses)])
        run.report.warnings += change.warnings
        return await self._watch(run, letter)

    async def _watch(self, run: Run, letter: Letter) -> Run:
        run.report.total = 1
        return await self._launch(run, lambda _: verdicts.watch_one(self.store, letter, run.report))

    async def _select(self, run: Run) -> Selection:
        selection = await select_open(self.store, run.wanted, for_replay=run.action != "discard")
        run.report.total = selection.count
        run.report.warnings += selection.left_out
        return selection

    def _require_room(self) -> None:
        if len(self._tasks) >= _MOST_RUNNING:
            raise NotAllowed(f"{_MOST_RUNNING} actions are under way; wait for one to end")

    async def _start(self, run: Run, work: Callable[[Run], Awaitable[None]]) -> Run:
        await self.known(run.wanted)
        self._require_room()
        return await self._launch(run, work)

    async def _launch(self, run: Run, work: Callable[[Run], Awaitable[None]]) -> Run:
        """A small one is over by the time this returns."""
        ended = [each.id for each in self._runs.values() if each.state != "running"]
        for run_id in ended[:-_MOST_KEPT]:
            del self._runs[run_id]
        self._runs[run.id] = run
        task = asyncio.create_task(_carry_out(run, work))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        await asyncio.wait([task], timeout=_QUICK_SECONDS)
        return run


async def _carry_out(run: Run, work: Callable[[Run], Awaitable[None]]) -> None:
    try:
        await work(run)
    except Exception as error:
        # Only our own errors are sure to quote no callback.
        why = str(error) if isinstance(error, StoreError) else type(error).__name__
        run.report.warnings.append(f"It stopped early ({why}). It is safe to ask again.")
        run.state = "failed"
        log.error("operator_action_failed", action=run.action, by=run.actor, error=why)
    else:
        run.state = "done"
        log.info("operator_action", action=run.action, by=run.actor, total=run.report.total)


def status_of(error: Exception) -> int:
    return next(status for kind, status in STATUS_OF_ERROR.items() if isinstance(error, kind))


def cursor_of(position: Position) -> str:
    return f"{position[0]}.{position[1]}"


def parse_cursor(text: str | None) -> Position | None:
    if not text:
        return None
    if match := re.fullmatch(r"([0-9]{1,15})\.([\w-]{1,255})", text, re.ASCII):
        return int(match[1]), match[2]
    raise InvalidInput("after must be a value that an earlier page gave")
