"""What `audit` prints. Each order is written as it comes, so that none is kept in memory."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

from minorunit.cli.common import plain
from minorunit.contracts.event import Event
from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.visible_text import visible_json
from minorunit.money.sums import major_units
from minorunit.ops.audit.mending import WrongOrder
from minorunit.rules.identity.keys import id_in


class JsonObject:
    """One object on standard output, written a member at a time."""

    def __init__(self) -> None:
        self._before_member = b"{"
        self._before_item = b""

    def member(self, name: str, value: object) -> None:
        self._name(name)
        _write(visible_json(json_bytes(value)))

    @contextmanager
    def array(self, name: str) -> Iterator[None]:
        self._name(name)
        _write(b"[")
        self._before_item = b""
        yield
        _write(b"]")

    def item(self, value: object) -> None:
        _write(self._before_item + visible_json(json_bytes(value)))
        self._before_item = b","

    def close(self) -> None:
        _write(b"}\n")
        sys.stdout.flush()

    def _name(self, name: str) -> None:
        _write(self._before_member + json_bytes(name) + b":")
        self._before_member = b","


def _write(text: bytes) -> None:
    sys.stdout.buffer.write(text)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def signed(minor: int, currency: str) -> str:
    return f"{major_units(minor, currency):+,} {currency}"


def print_order(order: WrongOrder, file: TextIO) -> None:
    ids = ", ".join(map(id_in, order.payment_keys))
    lines = [order.reference or f"{ids}, whose order is not known"]
    for each in order.findings:
        lines.append(f"  {each.problem}{'' if each.can_mend else ' (--fix cannot mend this)'}")
    lines += (f"  -> {_event_text(each, order)}" for each in order.events)
    print("\n".join(map(plain, lines)), file=file)


def _event_text(event: Event, order: WrongOrder) -> str:
    change = "no money moves"
    if event.net_change_minor and event.amount:
        change = signed(event.net_change_minor, event.amount.currency)
    parts = (
        f"{event.type}{' (test)' if event.livemode is False else ''}: {change}",
        event.reference != order.reference and f"for {event.reference or 'no order'}",
        event.order_status and f"order {event.order_status}",
        event.ship and "SHIPS",
    )
    return ", ".join(each for each in parts if each)
