"""Example records. The events and dead letters are what the pipeline makes of the others."""

import asyncio
import json
from functools import cache
from typing import Any

from pydantic import BaseModel

from minorunit.config import Config
from minorunit.contracts.callback import Callback
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.envelope import Envelope
from minorunit.contracts.event import Event
from minorunit.contracts.expected import ExpectedRecord, expected_from_fields
from minorunit.ops.wiring.offline import OfflineRun
from minorunit.pipeline.pipeline import Pipeline
from minorunit.pipeline.stages import Batch
from minorunit.store.store import scratch_store

_TIME = "2026-03-01T09:30:00Z"
_QUOTE = {"currency": "EUR", "rate": "0.921483", "source": "ecb", "captured_at": _TIME}
_EXPECTED = [
    {"reference": "ord-1", "amount_minor": 5000, "currency": "XOF"},
    {"reference": "ord-2", "amount": "100.00", "currency": "USD", "fx": _QUOTE},
    {"reference": "ord-3", "amount_minor": 5000, "currency": "XOF"},
]


def _payment(reference: str, amount: int, currency: str) -> dict[str, Any]:
    intent = {
        "id": f"pi_{reference[-1]}",
        "object": "payment_intent",
        "amount_received": amount,
        "currency": currency,
        "metadata": {"order_id": reference},
    }
    body = {"type": "payment_intent.succeeded", "livemode": True, "data": {"object": intent}}
    headers = {"content-type": "application/json"}
    return {"account": "shop", "body": json.dumps(body), "headers": headers, "received_at": _TIME}


_ENVELOPES = [
    _payment("ord-1", 5000, "xof"),
    _payment("ord-2", 9215, "eur"),
    _payment("ord-3", 500000, "xof"),
]


async def _outputs() -> dict[str, list[dict[str, Any]]]:
    config = Config.from_values({"accounts": {"shop": {"provider": "stripe", "verify": False}}})
    pipeline = Pipeline(config, None, None)
    expected = map(expected_from_fields, _EXPECTED)
    arrivals = [
        pipeline.intake.arrival(Callback(json.dumps(each).encode(), 0), ("payments.raw", 0, offset))
        for offset, each in enumerate(_ENVELOPES)
    ]
    async with scratch_store() as store:
        run = OfflineRun(pipeline, store)
        await run.process(Batch(expected=[(e.reference, e, (0, 0, 0)) for e in expected]))
        outcomes = await run.process(Batch(arrivals))
    records: dict[str, list[dict[str, Any]]] = {}
    for outcome in outcomes:
        records.setdefault(outcome.name, []).append(json.loads(outcome.record or ""))
    for letter in records["dead_letter"]:
        letter["failed_at"] = _TIME
    return records


@cache
def examples() -> dict[type[BaseModel], list[dict[str, Any]]]:
    outputs = asyncio.run(_outputs())
    return {
        Envelope: _ENVELOPES[:1],
        ExpectedRecord: _EXPECTED[:2],
        Event: outputs["event"],
        DeadLetter: outputs["dead_letter"],
    }
