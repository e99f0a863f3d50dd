"""`minorunit audit`."""

import sys
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from typing import Annotated

import typer

from minorunit.cli.audit_output import JsonObject, counted, print_order, signed
from minorunit.cli.common import ConfigOption, YesOption, confirm, plain, run_async
from minorunit.cli.progress_line import ProgressLine
from minorunit.cli.repairing import drop_logs
from minorunit.config import Config, load_config
from minorunit.errors import Failed, WrongUsage
from minorunit.ops.audit import mending
from minorunit.ops.audit.mending import Plan, WrongOrders
from minorunit.ops.audit.watching import until_mended
from minorunit.ops.dlq.dry_run import rehearsing
from minorunit.ops.dlq.report import Report
from minorunit.pipeline.pipeline import policy_of
from minorunit.store.store import Store, open_store

_NO_WORKER = (
    "no worker is picking up the corrections: none is running on this store, or it is not ready. "
    "They stay queued, and are published as soon as a worker can; you need not ask again"
)


def audit(
    fixes: Annotated[
        bool, typer.Option("--fix", help="Show the corrections, ask, and have them published.")
    ] = False,
    is_sure: YesOption = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    config_path: ConfigOption = None,
) -> None:
    """Work out every order again from its facts, and list those whose events disagree."""
    if is_sure and not fixes:
        raise WrongUsage("--yes goes with --fix; without that, nothing is changed")
    # Mending may read a dead letter's callback again, which takes its account.
    config = load_config(config_path, with_accounts=fixes)
    drop_logs()

    async def run() -> None:
        async with open_store(config.settings.store) as store:
            command = _Audit(config, store, JsonObject() if as_json else None)
            await (command.fix(is_sure) if fixes else command.check())

    run_async(run())


class _Audit:
    def __init__(self, config: Config, store: Store, json: JsonObject | None) -> None:
        self._config, self._store, self._json = config, store, json
        # Whoever is asked must see the corrections, also beside JSON.
        self._text = sys.stderr if json else sys.stdout
        self._checked: Counter[str] = Counter()

    async def check(self) -> None:
        async with self._audited() as orders:
            self._note_checked()
            self._list("orders", orders)
            wrong_count = len(orders)
            can_mend = any(each.can_mend for each in orders)
        self._end()
        if wrong_count:
            advice = "; `minorunit audit --fix` shows the corrections" if can_mend else ""
            raise Failed(f"the events of {counted(wrong_count, 'order')} disagree{advice}")
        self._say("Every order's events agree with its facts.")

    async def fix(self, is_sure: bool) -> None:
        async with self._audited() as orders:
            self._note_checked()
            plan = await self._show_plan(orders)
            if not plan.order_count:
                return self._conclude(orders, Report(), 0)
            self._ask(plan, is_sure)
            await mending.ask_to_mend(orders, self._store)
        with ProgressLine() as line:
            backlog = await until_mended(
                self._store,
                lambda e: line.show(f"Mending: {e.orders + e.letters:,} left for the workers ..."),
            )
        if any(backlog):
            self._note(asked=plan.order_count, queued=backlog.orders + backlog.letters)
            self._end()
            raise Failed(_NO_WORKER)
        letters = await plan.letters_now(self._store)
        async with self._audited() as left:
            return self._conclude(left, letters, plan.order_count)

    @asynccontextmanager
    async def _audited(self) -> AsyncIterator[WrongOrders]:
        policy, checked = policy_of(self._config.settings), self._checked
        async with AsyncExitStack() as stack:
            with ProgressLine() as line:

                def progress(what: str, count: int) -> None:
                    checked[what] = count
                    line.show(f"Checking {what}: {count:,} ...")

                audited = mending.audited(self._store, policy, progress)
                orders = await stack.enter_async_context(audited)
            payments = counted(checked["payments"], "payment")
            print(f"Checked {payments} and {counted(checked['orders'], 'order')}.", file=sys.stderr)
            yield orders

    async def _show_plan(self, orders: WrongOrders) -> Plan:
        plan = Plan()
        async with rehearsing(self._config, self._store) as rehearsal:
            with self._json.array("orders") if self._json else nullcontext():
                async for order in mending.with_events(orders, rehearsal):
                    plan.add(order)
                    if order.can_mend:
                        print_order(order, self._text)
                    if self._json:
                        self._json.item(order.to_json() | order.mending_json())
            await plan.note_letters(rehearsal)
        return plan

    def _ask(self, plan: Plan, is_sure: bool) -> None:
        orders = counted(plan.order_count, "order")
        print(file=self._text)
        self._say(f"Mending {orders} publishes {counted(plan.event_count, 'event')}.")
        for (currency, is_test), minor in sorted(plan.net_changes_minor.items()):
            money = "test money" if is_test else "money"
            self._say(f"The {money} in your books changes by {signed(minor, currency)}.")
        if plan.letter_ids.count:
            self._say(f"It also replays {counted(plan.letter_ids.count, 'dead letter')}.")
        if plan.ship_count:
            self._say(
                f"{plan.ship_count:,} would ship, marked SHIPS above. If you have shipped one by "
                "hand, your subscriber must not ship it again."
            )
        else:
            self._say("None would ship.")
        self._text.flush()
        try:
            confirm(f"Mend {orders}? This cannot be undone.", is_sure)
        except (Failed, WrongUsage):
            self._note(asked=0, queued=0)
            self._end()
            raise

    def _conclude(self, left: WrongOrders, letters: Report, asked_count: int) -> None:
        self._note(asked=asked_count, queued=0, dead_letters=letters.to_json())
        if letters.total:
            self._say("Of the dead letters:")
        for count, _, words in letters.lines():
            self._say(f"{count:>9,}  {words}")
        for each in letters.examples:
            self._say(f"  {each.id}  {each.reference or '-'}  {each.message}")
        if (left_count := len(left)) and not self._json:
            self._say("Left:")
        self._list("left", left)
        self._end()
        if left_count:
            raise Failed(f"the events of {counted(left_count, 'order')} still disagree")
        if undecided := letters.fates["waiting"] + letters.fates["queued"]:
            raise Failed(
                f"the workers have yet to decide {counted(undecided, 'dead letter')}; "
                "see `minorunit waiting list`, and audit again later"
            )
        done = f"Mended {counted(asked_count, 'order')}." if asked_count else "Nothing to mend."
        self._say(f"{done} Every order's events agree with its facts.")

    def _list(self, name: str, orders: WrongOrders) -> None:
        if self._json is None:
            for each in orders:
                print_order(each, sys.stdout)
            return
        with self._json.array(name):
            for each in orders:
                self._json.item(each.to_json())

    def _note_checked(self) -> None:
        self._note(checked={each: self._checked[each] for each in ("payments", "orders")})

    def _note(self, **members: object) -> None:
        if self._json:
            for name, value in members.items():
                self._json.member(name, value)

    def _end(self) -> None:
        if self._json:
            self._json.close()

    def _say(self, text: str) -> None:
        print(plain(text), file=self._text)
