"""The pipeline with no broker: what would go through the retry topic is handed straight back."""

from minorunit.clock import now_ms
from minorunit.pipeline.changes import Changes
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.stages import Batch, Outcome
from minorunit.pipeline.tickets import payments_first, replay_arrivals, waiting_arrivals
from minorunit.store.database import Connection
from minorunit.store.session import WOKEN_DUE_MS, StoreSession
from minorunit.store.store import Store

_STEP_ROWS = 1000


class OfflineRun:
    def __init__(self, pipeline: Pipeline, store: Store) -> None:
        self.pipeline = pipeline
        self.store = store

    async def process(self, batch: Batch) -> list[Outcome]:
        """The batch's outcomes, and those of the waits and dead letters that it lets go on."""
        outcomes = await self._decide(batch)
        while woken := await self._next():
            outcomes += await self._decide(woken)
        return outcomes

    async def end_some_waits(self) -> list[Outcome]:
        """Call until it returns nothing. Refunds go last, so that they follow their payments."""
        for which in ("cause <> 'payment'", "cause = 'payment'"):
            await self.store.change(
                "UPDATE waiting SET expired = 1 WHERE id IN "
                f"(SELECT id FROM waiting WHERE {which} LIMIT {_STEP_ROWS})"
            )
            if batch := await self._returning("expired = 1"):
                return await self.process(batch)
        return []

    def session(self, connection: Connection) -> StoreSession:
        return StoreSession(connection)

    async def _decide(self, batch: Batch) -> list[Outcome]:
        async def decide(connection: Connection) -> Changes:
            return await self.pipeline.decide(read, self.session(connection), now_ms())

        read = await self.pipeline.read(batch, self.store)
        return (await self.store.transact(decide)).outcomes

    async def _next(self) -> Batch | None:
        woken = await self._returning(f"due_at_ms = {WOKEN_DUE_MS}")
        return woken or await self._replays() or await self._reviews()

    async def _reviews(self) -> Batch | None:
        rows = await self.store.query(
            f"SELECT id FROM reviews ORDER BY due_at_ms LIMIT {_STEP_ROWS}"
        )
        return Batch(reviews=await self.store.reviews([row[0] for row in rows])) if rows else None

    async def _returning(self, condition: str) -> Batch | None:
        rows = await self.store.change(
            "UPDATE waiting SET sent = 1 WHERE id IN "
            f"(SELECT id FROM waiting WHERE {condition} LIMIT {_STEP_ROWS}) RETURNING id"
        )
        arrivals = await waiting_arrivals(
            [row[0] for row in rows], self.pipeline.intake, self.store
        )
        arrivals.sort(key=lambda each: (each.callback.received_at_ms, each.source))
        return Batch(arrivals) if arrivals else None

    async def _replays(self) -> Batch | None:
        rows = await self.store.change(
            "UPDATE dead_letters SET sent = 1 WHERE id IN (SELECT id FROM dead_letters "
            f"WHERE due_at_ms IS NOT NULL AND sent = 0 LIMIT {_STEP_ROWS}) RETURNING id"
        )
        stored = await self.store.stored_letters([row[0] for row in rows])
        arrivals = await replay_arrivals(stored, self.pipeline.intake, self.store)
        return Batch(sorted(arrivals, key=payments_first)) if arrivals else None
