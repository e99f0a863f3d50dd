"""`minorunit demo` and `minorunit broker`."""

import asyncio
import signal
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from rich.text import Text

from minorunit.cli.common import print_table, run_async
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event
from minorunit.money import Money
from minorunit.runtime.logs import configure_logging
from minorunit.sandbox.broker import local_broker
from minorunit.sandbox.demo import Demo, Result, running_demo
from minorunit.web.operators import login_link

_CORRECTIONS = {
    "price": "what was kept now covers the price; no money moves, and it does not ship again",
    "no_charge": "nothing was charged, so no money moves, and the order ships",
}


def broker(
    port: Annotated[int, typer.Option(min=1, max=65535, help="On 127.0.0.1.")] = 9092,
) -> None:
    """Run an empty local broker until Ctrl-C. Its data goes with it."""
    _treat_sigterm_as_ctrl_c()
    with suppress(KeyboardInterrupt), local_broker(port) as started:
        print(started.bootstrap_servers, flush=True)
        while True:
            signal.pause()


def demo(
    keep: Annotated[
        bool, typer.Option("--keep", help="Keep it running, with the console, until Ctrl-C.")
    ] = False,
) -> None:
    """Send signed samples through a local broker and the worker, and show what became of each."""
    _treat_sigterm_as_ctrl_c()
    with (
        local_broker() as started,
        tempfile.TemporaryDirectory(prefix="minorunit-demo-") as folder,
        (Path(folder) / "worker.log").open("wb") as log_file,
    ):
        configure_logging("info", log_file)
        name = "Apache Kafka" if started.is_apache_kafka else "the emulator"
        print(f"Running the worker on {name}.\n", flush=True)
        run_async(_show(started.bootstrap_servers, Path(folder), keep))


def _treat_sigterm_as_ctrl_c() -> None:
    def interrupt(*_: object) -> None:
        signal.raise_signal(signal.SIGINT)

    # A shell starts background jobs with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, interrupt)


async def _show(bootstrap_servers: str, folder: Path, keep: bool) -> None:
    async with running_demo(bootstrap_servers, folder) as running:
        _print_results(running.results)
        if keep:
            _print_how_to_go_on(running)
            with suppress(asyncio.CancelledError):
                await asyncio.Event().wait()


def _print_results(results: list[Result]) -> None:
    events = [each.published for each in results if isinstance(each.published, Event)]
    print_table(
        ("Callback", "Provider", ">On the wire", ">Minor units", ">As read", "Outcome"),
        [_row(each, events) for each in results],
    )
    print()
    for each in results:
        if isinstance(each.published, DeadLetter) and each.scene.kind == "refund":
            print(f"{each.scene.story}: it cancels the held payment, so neither is published")
        elif isinstance(each.published, DeadLetter):
            print(f"{each.scene.story}: {each.published.message}")
        elif each.published and each.published.correction:
            why = _CORRECTIONS[each.published.correction]
            print(f"{each.scene.story}: {why}")


def _row(result: Result, events: list[Event]) -> tuple[object, ...]:
    scene, published = result.scene, result.published
    if isinstance(published, Event):
        amount, outcome = published.amount, Text(_event_text(published), "green")
        if amount and published.correction:
            # Its amount is the order's price, and no money that came.
            amount = Money(published.net_change_minor or 0, amount.currency)
    elif published and result.is_returned:
        amount, outcome = published.received, Text("dead letter, closed by the refund", "yellow")
    elif published:
        amount, outcome = published.received, Text(f"dead letter, {published.reason}", "red")
    else:
        is_repeat = any(event.reference == scene.reference for event in events)
        amount, outcome = None, Text("duplicate, no event" if is_repeat else "missing", "yellow")
    figures = (amount.minor, f"{amount.major:,} {amount.currency}") if amount else ("-", "-")
    if result.wire_amount is None:
        return scene.story, "-", "-", *figures, outcome
    return scene.story, scene.provider, result.wire_amount, *figures, outcome


def _event_text(event: Event) -> str:
    what: str = event.check.result
    if event.correction:
        what = f"correction: order {event.order_status}"
    elif event.kind == "refund":
        what = f"order {event.order_status}"
    return f"event, {what}{', ship' if event.ship else ''}"


def _print_how_to_go_on(running: Demo) -> None:
    settings = running.config.settings
    token = settings.http.operators["demo"].get_secret_value()
    print(
        f"\nConsole:   {login_link(settings.http, 'demo')}"
        f"\nToken:     {token}"
        f"\nReceiver:  http://{settings.receiver.listen}/webhooks/stripe"
        f"\nCommands:  export MINORUNIT_CONFIG={running.config_path}"
        "\n           minorunit dlq list"
        "\n\nCtrl-C stops everything and removes its data.",
        flush=True,
    )
