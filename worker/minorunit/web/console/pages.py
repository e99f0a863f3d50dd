"""What each of the console's addresses does."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

from aiohttp import web

from minorunit.clock import now_ms
from minorunit.contracts.reasons import Reason, hint_for
from minorunit.contracts.times import to_ms
from minorunit.money import Money, MoneyError
from minorunit.ops.dlq.errors import InvalidInput
from minorunit.ops.dlq.export import Format, exported
from minorunit.ops.dlq.inputs import as_typed, for_action, open_by_default, parse_filter
from minorunit.ops.dlq.selection import select_open
from minorunit.ops.dlq.surroundings import surroundings
from minorunit.ops.monitoring.overview import DEFAULT_PERIOD
from minorunit.ops.reload.running import Reload, process_name
from minorunit.store import dead_letters
from minorunit.store.database import StoreError
from minorunit.store.dead_letters import Filter
from minorunit.web.console.chart import flow_chart
from minorunit.web.console.order_pages import OrderPages
from minorunit.web.console.rendering import redirect
from minorunit.web.console.sessions import Sessions, Visit
from minorunit.web.downloads import csv_download, download
from minorunit.web.operations import Operations, Run, cursor_of, parse_cursor

_PAGE_ROWS = 50
_LATEST_ROWS = 5


class Console:
    def __init__(self, operations: Operations) -> None:
        self._operations = operations
        self._store = operations.store

    def add_to(self, app: web.Application) -> None:
        sessions = Sessions(self._operations)
        guarded = sessions.guarded
        app.add_routes(
            [
                web.static("/static", Path(__file__).parent / "static"),
                web.get("/login", sessions.log_in),
                web.post("/login", sessions.log_in),
                web.post("/logout", guarded(sessions.log_out)),
                web.get("/", guarded(self._overview)),
                *OrderPages(self._operations).routes(sessions),
                web.get("/dead-letters", guarded(self._list)),
                web.get("/dead-letters/{id}", guarded(self._detail)),
                web.post("/dead-letters/{id}/approve", guarded(self._approve)),
                web.post("/dead-letters/{id}/attach", guarded(self._attach)),
                web.post("/dead-letters/{id}/correct", guarded(self._correct)),
                web.get("/{action:replay|discard}", guarded(self._confirm)),
                web.post("/{action:replay|discard|dry-run}", guarded(self._act)),
                web.get("/runs/{id}", guarded(self._run)),
                web.get("/export", guarded(self._export)),
                web.get("/configuration", guarded(self._configuration)),
                web.post("/configuration", guarded(self._reload)),
            ]
        )

    async def _overview(self, visit: Visit) -> web.Response:
        period = visit.field("period", DEFAULT_PERIOD)
        overview = await self._operations.overview(period)
        survey = await self._operations.refusals()
        latest = await dead_letters.newest(self._store, Filter(states=("open",)), _LATEST_ROWS)
        return visit.page(
            "overview",
            overview=overview,
            period=period,
            chart=flow_chart(overview),
            latest=latest,
            running=await self._operations.configuration(),
            refused=[each for each in survey.refused if to_ms(each.last_at) >= min(overview.flow)],
            silent=survey.silent,
        )

    async def _configuration(self, visit: Visit, result: Reload | None = None) -> web.Response:
        operations = self._operations
        try:
            reloads = await operations.reloads()
        except StoreError:
            reloads = None
        return visit.page(
            "configuration",
            409 if result and result.error else 200,
            result=result,
            running=await operations.configuration(),
            process=process_name(),
            accounts=list(operations.config.accounts),
            survey=await operations.refusals(),
            reloads=reloads,
        )

    async def _reload(self, visit: Visit) -> web.Response:
        return await self._configuration(visit, await self._operations.reload(visit.operator))

    async def _export(self, visit: Visit) -> web.StreamResponse:
        if (name := visit.field("format", "csv")) not in ("csv", "json"):
            raise InvalidInput("the format must be one of csv, json")
        _require_ticks(visit)
        wanted = open_by_default(parse_filter(_typed_filter(visit, "format", "ticked")))
        parts = exported(self._store, await self._operations.known(wanted), Format(name))
        if name == "csv":
            return await csv_download(visit.request, "dead-letters", parts)
        return await download(visit.request, "dead-letters.jsonl", "application/jsonl", parts)

    async def _list(self, visit: Visit) -> web.Response:
        typed = _typed_filter(visit, "after")
        accounts = self._operations.config.settings.accounts
        form: dict[str, Any] = {"typed": typed, "accounts": sorted(accounts)}
        form["providers"] = sorted({each.provider for each in accounts.values()})
        try:
            wanted = await self._operations.known(open_by_default(parse_filter(typed)))
            after = parse_cursor(visit.field("after"))
        except InvalidInput as error:
            return visit.page("list", 400, problem=str(error), **form)
        found = await dead_letters.newest(self._store, wanted, _PAGE_ROWS + 1, after)
        letters = found[:_PAGE_ROWS]
        last = letters[-1] if found[_PAGE_ROWS:] else None
        by_state: Counter[str] = Counter()
        counts = await dead_letters.counts(self._store, wanted)
        for each in counts:
            by_state[each.state] += each.letters
        chosen = {name: values for name, values in typed.items() if name != "state"}
        return visit.page(
            "list",
            problem=None,
            letters=letters,
            by_state=by_state,
            with_state=wanted.states != ("open",),
            hint=hint_for(Reason(wanted.reasons[0])) if len(wanted.reasons) == 1 else None,
            chosen=chosen,
            older=last and cursor_of((last.received_at_ms, last.id)),
            **form,
        )

    async def _detail(self, visit: Visit) -> web.Response:
        operations = self._operations
        found = await surroundings(self._store, operations.policy, visit.request.match_info["id"])
        detail, letter = found.detail, found.detail.letter
        known = await operations.prices.stored(letter.reference or "", letter.kind or "")
        return visit.page(
            "detail",
            detail=detail,
            letter=letter,
            record=detail.record,
            price=known[0].amount if known else None,
            order_status=found.order_status,
            shares=found.shares,
            suggestions=found.suggestions,
        )

    async def _confirm(self, visit: Visit) -> web.Response:
        action, counted_at_ms = visit.request.match_info["action"], now_ms()
        wanted = await self._operations.known(_chosen(visit))
        selection = await select_open(self._store, wanted, for_replay=action == "replay")
        return visit.page(
            "confirm",
            action=action,
            selection=selection,
            # With times such as 2h made absolute, so that the same ones are meant afterwards.
            chosen=as_typed(wanted),
            counted_at_ms=counted_at_ms,
        )

    async def _act(self, visit: Visit) -> web.Response:
        action, operations = visit.request.match_info["action"], self._operations
        wanted = _chosen(visit, "csrf", "note", "counted_at")
        if action == "dry-run":
            return _to_run(await operations.dry_run(wanted, visit.operator))
        if "counted_at" in visit.fields or not wanted.ids:
            wanted = replace(wanted, failed_by_ms=_whole_number(visit, "counted_at"))
        if action == "replay":
            return _to_run(await operations.replay(wanted, visit.operator))
        return _to_run(await operations.discard(wanted, visit.operator, visit.field("note")))

    async def _approve(self, visit: Visit) -> web.Response:
        try:
            seen = Money(_whole_number(visit, "minor"), visit.field("currency"))
        except MoneyError as error:
            raise InvalidInput(str(error)) from None
        letter_id, note = visit.request.match_info["id"], visit.field("note")
        return _to_run(await self._operations.approve(letter_id, visit.operator, note, seen))

    async def _attach(self, visit: Visit) -> web.Response:
        # What is typed wins, since a radio button cannot be unticked.
        reference = visit.field("reference").strip() or visit.field("suggested")
        if not reference:
            raise InvalidInput("no order is chosen; go back, and pick one or type its reference")
        letter_id, note = visit.request.match_info["id"], visit.field("note")
        return _to_run(await self._operations.attach(letter_id, reference, visit.operator, note))

    async def _correct(self, visit: Visit) -> web.Response:
        letter_id = visit.request.match_info["id"]
        amount, currency, note = map(visit.field, ("amount", "currency", "note"))
        return _to_run(
            await self._operations.correct(letter_id, amount, currency, visit.operator, note)
        )

    async def _run(self, visit: Visit) -> web.Response:
        run = self._operations.run(visit.request.match_info["id"])
        response = visit.page("run", run=run, report=run.report, chosen=as_typed(run.wanted))
        if run.state == "running":
            response.headers["Refresh"] = "1"
        return response


def _typed_filter(visit: Visit, *others: str) -> dict[str, list[str]]:
    return {name: values for name, values in visit.fields.items() if name not in others}


def _require_ticks(visit: Visit) -> None:
    if "ticked" in visit.fields and "id" not in visit.fields:
        raise InvalidInput("no dead letter is ticked; go back and tick some")


def _chosen(visit: Visit, *others: str) -> Filter:
    _require_ticks(visit)
    typed = _typed_filter(visit, "all", "ticked", *others)
    return for_action(parse_filter(typed), "all" in visit.fields)


def _whole_number(visit: Visit, name: str) -> int:
    text = visit.field(name)
    if not text.isdecimal() or len(text) > 18:
        raise InvalidInput(f"the form has no usable {name}; load the page again")
    return int(text)


def _to_run(run: Run) -> web.Response:
    return redirect(f"/runs/{run.id}")
