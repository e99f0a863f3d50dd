"""The ops API: JSON in and out, under an operator's bearer token."""

from aiohttp import web
from aiohttp.typedefs import Handler
from pydantic import BaseModel, Field

from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.visible_text import visible_json
from minorunit.money import Money, MoneyError
from minorunit.money.errors import shown
from minorunit.ops.dlq import views
from minorunit.ops.dlq.errors import InvalidInput, NotAllowed
from minorunit.ops.dlq.inputs import for_action, open_by_default, parse_filter
from minorunit.ops.dlq.replay import DEFAULT_RATE_PER_SECOND
from minorunit.ops.dlq.surroundings import surroundings
from minorunit.ops.monitoring.overview import DEFAULT_PERIOD
from minorunit.store import dead_letters
from minorunit.store.dead_letters import Filter
from minorunit.web.api_orders import OrdersApi
from minorunit.web.api_requests import Answer, Body, Endpoint, limit_of, read
from minorunit.web.guesses import TooManyGuesses
from minorunit.web.operations import (
    STATUS_OF_ERROR,
    Operations,
    Run,
    cursor_of,
    parse_cursor,
    status_of,
)

_HEADERS = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff"}


class _Many(Body):
    filter: dict[str, str | list[str]] = {}
    all: bool = False

    def wanted(self) -> Filter:
        if empty := [name for name, value in self.filter.items() if value == []]:
            raise InvalidInput(f"the filter {empty[0]} is an empty list")
        typed = {name: [e] if isinstance(e, str) else e for name, e in self.filter.items()}
        return for_action(parse_filter(typed), self.all)


class _Replay(_Many):
    dry_run: bool = False
    rate_per_second: int = Field(default=DEFAULT_RATE_PER_SECOND, ge=1, le=1_000_000)


class _Discard(_Many):
    note: str


class _Amount(BaseModel):
    minor: int = Field(strict=True)
    currency: str


class _Approve(Body):
    note: str
    amount: _Amount | None = None


class Api:
    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        self._store = operations.store

    def add_to(self, app: web.Application) -> None:
        endpoints: list[tuple[str, str, Endpoint]] = [
            ("GET", "overview", self._overview),
            ("GET", "dead-letters", self._list),
            ("GET", "dead-letters/{id}", self._show),
            ("POST", "dead-letters/{id}/approve", self._approve),
            ("POST", "replays", self._replay),
            ("POST", "discards", self._discard),
            ("GET", "runs/{id}", self._run),
            ("GET", "configuration", self._configuration),
            ("POST", "reloads", self._reload),
            ("GET", "refusals", self._refusals),
            *OrdersApi(self._operations).endpoints(),
        ]
        for method, path, endpoint in endpoints:
            app.router.add_route(method, f"/api/v1/{path}", self._guarded(endpoint))

    def _guarded(self, endpoint: Endpoint) -> Handler:
        async def handle(request: web.Request) -> web.StreamResponse:
            # The console's cookie counts for nothing here, so no other site can forge a call.
            scheme, _, token = request.headers.get("Authorization", "").partition(" ")
            token = token if scheme.lower() == "bearer" else ""
            check = self._operations.operators.with_token
            try:
                operator = self._operations.guesses.attempt(request.remote, token, check)
            except TooManyGuesses as error:
                response = _json({"error": str(error)}, 429)
                response.headers["Retry-After"] = str(error.wait_seconds)
                return response
            if operator is None:
                response = _json({"error": "send an operator's token as a bearer token"}, 401)
                response.headers["WWW-Authenticate"] = "Bearer"
                return response
            try:
                answer = await endpoint(request, operator)
            except tuple(STATUS_OF_ERROR) as error:
                return _json({"error": str(error)}, status_of(error))
            if isinstance(answer, Run):
                return _json(answer.to_json(), 202 if answer.state == "running" else 200)
            return answer if isinstance(answer, web.StreamResponse) else _json(answer, 200)

        return handle

    async def _overview(self, request: web.Request, _: str) -> Answer:
        period = request.query.get("period", DEFAULT_PERIOD)
        return (await self._operations.overview(period)).to_json()

    async def _list(self, request: web.Request, _: str) -> Answer:
        query = request.query
        names = query.keys() - {"limit", "after"}
        wanted = open_by_default(parse_filter({name: query.getall(name) for name in names}))
        await self._operations.known(wanted)
        limit = limit_of(request)
        after = parse_cursor(query.get("after"))
        found = await dead_letters.newest(self._store, wanted, limit + 1, after)
        letters = found[:limit]
        last = letters[-1] if found[limit:] else None
        return {
            "total": sum(each.letters for each in await dead_letters.counts(self._store, wanted)),
            "dead_letters": list(map(views.summary_json, letters)),
            "next": cursor_of((last.received_at_ms, last.id)) if last else None,
        }

    async def _show(self, request: web.Request, _: str) -> Answer:
        policy, letter_id = self._operations.policy, request.match_info["id"]
        return (await surroundings(self._store, policy, letter_id)).to_json()

    async def _approve(self, request: web.Request, operator: str) -> Answer:
        body = await read(request, _Approve)
        try:
            seen = Money(body.amount.minor, body.amount.currency) if body.amount else None
        except MoneyError as error:
            raise InvalidInput(f"amount: {error}") from None
        return await self._operations.approve(request.match_info["id"], operator, body.note, seen)

    async def _replay(self, request: web.Request, operator: str) -> Answer:
        body = await read(request, _Replay)
        if body.dry_run:
            return await self._operations.dry_run(body.wanted(), operator)
        return await self._operations.replay(body.wanted(), operator, body.rate_per_second)

    async def _discard(self, request: web.Request, operator: str) -> Answer:
        body = await read(request, _Discard)
        return await self._operations.discard(body.wanted(), operator, body.note)

    async def _run(self, request: web.Request, _: str) -> Answer:
        return self._operations.run(request.match_info["id"])

    async def _configuration(self, request: web.Request, _: str) -> Answer:
        status, reloads = await self._operations.configuration(), await self._operations.reloads()
        return {**status.to_json(), "reloads": [each.to_json() for each in reloads]}

    async def _reload(self, request: web.Request, operator: str) -> Answer:
        if (await request.read()).strip():
            await read(request, Body)
        result = await self._operations.reload(operator)
        if result.error:
            raise NotAllowed(f"nothing was changed: {result.error}")
        return result.to_json()

    async def _refusals(self, request: web.Request, _: str) -> Answer:
        return (await self._operations.refusals()).to_json()


@web.middleware
async def errors_as_json(request: web.Request, handler: Handler) -> web.StreamResponse:
    """Also those that no endpoint sees: an unknown path or method, or a body that is too large."""
    try:
        return await handler(request)
    except web.HTTPError as error:
        if not f"{request.path}/".startswith("/api/"):
            raise
        message = (error.text or error.reason).strip()
        if error is request.match_info.http_exception:
            message = f"there is no route {request.method[:16]} {shown(request.path)}"
        response = _json({"error": message}, error.status)
        if allowed := error.headers.get("Allow"):
            response.headers["Allow"] = allowed
        return response


def _json(value: object, status: int) -> web.Response:
    body = visible_json(json_bytes(value)) + b"\n"
    return web.Response(status=status, body=body, content_type="application/json", headers=_HEADERS)
