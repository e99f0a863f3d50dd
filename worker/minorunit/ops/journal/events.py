"""Collects events as any subscriber must: each id once, in whatever order they come."""

from dataclasses import dataclass, field

from pydantic import ValidationError

from minorunit import Event
from minorunit.contracts.json_text import parse_json
from minorunit.contracts.problems import describe
from minorunit.contracts.reasons import Refusal


@dataclass(slots=True)
class EventLog:
    problems: list[str] = field(default_factory=list)
    _by_id: dict[str, Event] = field(default_factory=dict)

    def add(self, text: bytes, where: str) -> None:
        """An event, or a line of `minorunit normalize`."""
        try:
            fields = parse_json(text, what="it")
            if isinstance(fields, dict) and "outcome" in fields:
                if fields["outcome"] != "event":
                    return
                fields = fields.get("event")
            event = Event.model_validate(fields)
        except Refusal as refusal:
            self.problems.append(f"{where}: {refusal.message}")
        except ValidationError as error:
            self.problems.append(f"{where}: it is not an event: {describe(error)}")
        else:
            self._keep(event, where)

    def _keep(self, event: Event, where: str) -> None:
        moves_money = event.status == "succeeded" or event.reversal or event.net_change_minor
        if not moves_money and event.kind != "dispute":
            return
        first = self._by_id.setdefault(event.id, event)
        if first.amount != event.amount:
            self.problems.append(f"{where}: {event.id} is {event.amount}, but was {first.amount}")

    def in_order(self) -> list[Event]:
        """Those that move money or tell of a dispute."""
        return sorted(self._by_id.values(), key=lambda e: (e.received_at, e.sequence, e.id))
