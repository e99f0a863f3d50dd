"""The ops API's routes for orders: their stories, prices, waits, events and reconciliation."""

from typing import Any

from aiohttp import web

from minorunit.contracts.expected import ExpectedRecord, expected_from_json
from minorunit.contracts.json_text import parse_json
from minorunit.contracts.problems import did_you_mean
from minorunit.contracts.reasons import Refusal
from minorunit.money.errors import shown
from minorunit.ops.dlq.errors import InvalidInput
from minorunit.ops.dlq.inputs import optional_note
from minorunit.ops.monitoring.waits import waits
from minorunit.ops.orders import events, matches, records
from minorunit.ops.reconcile import formats
from minorunit.web.api_requests import Answer, Body, Endpoint, limit_of, query_of, read
from minorunit.web.downloads import csv_download
from minorunit.web.operations import SCOPE_NAMES, Operations


class _Attach(Body):
    reference: str
    note: str


class _Share(Body):
    reference: str
    amount: str


class _Split(Body):
    shares: list[_Share]
    note: str


class _Correct(Body):
    amount: str
    currency: str | None = None
    note: str | None = None


class _Withdraw(Body):
    reference: str
    note: str | None = None


class OrdersApi:
    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        self._store = operations.store

    def endpoints(self) -> list[tuple[str, str, Endpoint]]:
        # A reference may hold a slash, so it is never part of a path.
        return [
            ("GET", "payments", self._payments),
            ("GET", "events", self._events),
            ("GET", "waiting", self._waiting),
            ("GET", "expected", self._show),
            ("POST", "expected", self._set),
            ("POST", "withdrawals", self._withdraw),
            ("POST", "dead-letters/{id}/attach", self._attach),
            ("POST", "dead-letters/{id}/split", self._split),
            ("POST", "dead-letters/{id}/correct", self._correct),
            ("GET", "reconciliation", self._reconciliation),
            ("GET", "movements", self._movements),
        ]

    async def _payments(self, request: web.Request, _: str) -> Answer:
        text, policy = request.query.get("q", ""), self._operations.policy
        limit = limit_of(request, matches.DEFAULT_MATCHES, matches.MOST_MATCHES)
        widely = request.query.get("similar") == "true"
        found = await matches.find(self._store, policy, text, limit, widely=widely)
        return {
            "payments": [each.to_json() for each in found.stories],
            "matches": [each.to_json() for each in found.matches],
            "has_more": found.has_more,
        }

    async def _events(self, request: web.Request, _: str) -> Answer:
        typed = query_of(request, *events.FILTER_NAMES)
        found, after = await events.newest(self._store, typed, limit_of(request))
        return {"events": list(map(events.event_json, found)), "next": after}

    async def _waiting(self, request: web.Request, _: str) -> Answer:
        query, settings = query_of(request, "cause", "account"), self._operations.config.settings
        causes, accounts = query.get("cause", []), query.get("account", [])
        found = await waits(self._store, settings, causes, accounts, limit_of(request))
        return {
            "total": found.total,
            "waiting": [each.to_json() for each in found.longest],
            "expected_source_error": self._operations.source_failure,
        }

    async def _show(self, request: web.Request, _: str) -> Answer:
        reference = request.query.get("reference", "")
        return (await records.show(self._store, self._operations.source, reference)).to_json()

    async def _set(self, request: web.Request, operator: str) -> Answer:
        body = await request.read()
        try:
            expected, fields = expected_from_json(body), parse_json(body)
        except Refusal as refusal:
            raise InvalidInput(refusal.message) from None
        # On the topic an unknown field is let by. Here it is a slip that can still be mended.
        known = {"note", *ExpectedRecord.model_fields}
        if unknown := fields.keys() - known:
            name = min(unknown)
            raise InvalidInput(f"there is no field {shown(name)}{did_you_mean(name, known)}")
        if not isinstance(note := fields.get("note"), str | None):
            raise InvalidInput("note must be text")
        change = await self._operations.prices.set(expected, operator, optional_note(note))
        return change.to_json()

    async def _withdraw(self, request: web.Request, operator: str) -> Answer:
        body, prices = await read(request, _Withdraw), self._operations.prices
        return (await prices.withdraw(body.reference, operator, optional_note(body.note))).to_json()

    async def _attach(self, request: web.Request, operator: str) -> Answer:
        body, letter_id = await read(request, _Attach), request.match_info["id"]
        return await self._operations.attach(letter_id, body.reference, operator, body.note)

    async def _split(self, request: web.Request, operator: str) -> Answer:
        body, letter_id = await read(request, _Split), request.match_info["id"]
        shares = [(each.reference, each.amount) for each in body.shares]
        return await self._operations.split(letter_id, shares, operator, body.note)

    async def _correct(self, request: web.Request, operator: str) -> Answer:
        body, letter_id = await read(request, _Correct), request.match_info["id"]
        return await self._operations.correct(
            letter_id, body.amount, body.currency, operator, body.note
        )

    async def _reconciliation(self, request: web.Request, _: str) -> dict[str, Any]:
        scope = self._operations.scope(query_of(request, *SCOPE_NAMES))
        return formats.as_json(await self._operations.reconcile(scope, limit_of(request)))

    async def _movements(self, request: web.Request, _: str) -> Answer:
        scope = self._operations.scope(query_of(request, *SCOPE_NAMES))
        parts = formats.movements_csv(self._operations.config.settings, self._store, scope)
        return await csv_download(request, "movements", parts, for_excel=False)
