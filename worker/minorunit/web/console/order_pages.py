"""The console's pages about orders: search, prices, waits, events and reconciliation."""

from aiohttp import web

from minorunit.ops.dlq.errors import InvalidInput
from minorunit.ops.dlq.inputs import optional_note, typed_amount
from minorunit.ops.monitoring.waits import waits
from minorunit.ops.orders import events, matches
from minorunit.ops.orders.prices import Change, parse_record
from minorunit.ops.orders.story import of_order
from minorunit.ops.reconcile import formats
from minorunit.store import dead_letters
from minorunit.web.console.rendering import letter_link, redirect
from minorunit.web.console.sessions import Sessions, Visit
from minorunit.web.downloads import csv_download
from minorunit.web.operations import Operations

_PAGE_ROWS = 50
_WAITING_ROWS = 200
_UNPAID_ROWS = 100


class OrderPages:
    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        self._store = operations.store

    def routes(self, sessions: Sessions) -> list[web.RouteDef]:
        guarded = sessions.guarded
        return [
            web.get("/payments", guarded(self._search)),
            web.post("/expected", guarded(self._set)),
            web.post("/withdraw", guarded(self._withdraw)),
            web.get("/waiting", guarded(self._waiting)),
            web.get("/events", guarded(self._events)),
            web.get("/reconcile", guarded(self._reconcile)),
            web.get("/movements", guarded(self._movements)),
        ]

    async def _search(self, visit: Visit) -> web.Response:
        text, found = visit.field("q").strip(), matches.Found([], [])
        if text:
            if await dead_letters.by_ids(self._store, [text]):
                return redirect(letter_link(text))
            policy, widely = self._operations.policy, "similar" in visit.fields
            found = await matches.find(self._store, policy, text, _PAGE_ROWS, widely=widely)
        return visit.page("payments", text=text, found=found, change=None)

    async def _set(self, visit: Visit) -> web.Response:
        """The form has only the price, so the record's other fields are kept."""
        prices, kind = self._operations.prices, visit.field("kind", "payment")
        amount = typed_amount(visit.field("amount"), visit.field("currency"))
        named = {"reference": visit.field("reference"), "kind": kind}
        given = parse_record({**named, "amount_minor": amount.minor, "currency": amount.currency})
        expected = await prices.repriced(given.reference, given.kind, amount)
        note = optional_note(visit.field("note"))
        return await self._changed(visit, await prices.set(expected, visit.operator, note))

    async def _withdraw(self, visit: Visit) -> web.Response:
        prices, note = self._operations.prices, optional_note(visit.field("note"))
        change = await prices.withdraw(visit.field("reference"), visit.operator, note)
        return await self._changed(visit, change)

    async def _changed(self, visit: Visit, change: Change) -> web.Response:
        story = await of_order(self._store, self._operations.policy, change.reference)
        found = matches.Found([story], [])
        return visit.page("payments", text=change.reference, found=found, change=change)

    async def _waiting(self, visit: Visit) -> web.Response:
        causes, settings = visit.fields.get("cause", []), self._operations.config.settings
        found = await waits(self._store, settings, causes, (), _WAITING_ROWS)
        return visit.page("waiting", waits=found, source_failure=self._operations.source_failure)

    async def _events(self, visit: Visit) -> web.Response:
        typed = {name: values for name, values in visit.fields.items() if name != "after"}
        form = {"typed": typed, "accounts": sorted(self._operations.config.settings.accounts)}
        try:
            found, older = await events.newest(self._store, visit.fields, _PAGE_ROWS)
        except InvalidInput as error:
            return visit.page("events", 400, problem=str(error), **form)
        return visit.page("events", 200, problem=None, events=found, older=older, **form)

    async def _reconcile(self, visit: Visit) -> web.Response:
        """It reads the topic and every order, so it runs only when the form is sent."""
        operations, typed = self._operations, visit.fields
        form = {"typed": typed, "accounts": sorted(operations.config.settings.accounts)}
        report = None
        try:
            if typed:
                report = await operations.reconcile(operations.scope(typed), _UNPAID_ROWS)
        except InvalidInput as error:
            return visit.page("reconcile", 400, problem=str(error), report=None, **form)
        return visit.page("reconcile", 200, problem=None, report=report, **form)

    async def _movements(self, visit: Visit) -> web.StreamResponse:
        scope = self._operations.scope(visit.fields)
        parts = formats.movements_csv(self._operations.config.settings, self._store, scope)
        name = f"movements-{scope.first_day}-to-{scope.last_day}"
        return await csv_download(visit.request, name, parts)
