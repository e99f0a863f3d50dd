"""Filters, notes and names, as a person types them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import get_args

from minorunit.clock import now_ms
from minorunit.contracts.identifiers import stored_identifier
from minorunit.contracts.problems import did_you_mean
from minorunit.contracts.reasons import Reason
from minorunit.contracts.times import DAY_MS, LATEST_MS, from_ms, rfc3339, to_ms
from minorunit.money import Money, MoneyError, currency_code
from minorunit.money.errors import AmbiguousAmount, shown
from minorunit.ops.dlq.errors import InvalidInput
from minorunit.pipeline.rows import LetterState
from minorunit.store.dead_letters import Filter

STATES: tuple[str, ...] = get_args(LetterState)
REASONS = tuple(reason.value for reason in Reason)
FILTER_NAMES = (
    *("id", "state", "reason", "provider", "account"),
    *("reference", "currency", "since", "until"),
)
MOST_NOTE_CHARACTERS = 1000

_UNIT_MS = {"s": 1000, "m": 60_000, "h": 3_600_000, "d": DAY_MS, "w": 7 * DAY_MS}
_DAYS_AGO = {"today": 0, "yesterday": 1}

Typed = Mapping[str, Sequence[str]]
"""Each filter's name, and the values that were given for it."""


def parse_filter(typed: Typed) -> Filter:
    """A name or a value that means nothing is an error: left out, it would select more."""
    if unknown := typed.keys() - set(FILTER_NAMES):
        names = ", ".join(FILTER_NAMES)
        raise InvalidInput(f"there is no filter {shown(min(unknown))}; the filters are {names}")

    def values(name: str, read: Callable[[str], str] = str) -> tuple[str, ...]:
        texts: Iterable[str] = typed.get(name, ())
        if name != "reference":
            texts = [part for text in texts for part in text.split(",")]
        try:
            return tuple(dict.fromkeys(read(short_text(name, text)) for text in texts))
        except (ValueError, MoneyError) as error:
            raise InvalidInput(f"{name}: {error}") from None

    states = values("state", lambda text: _one_of(text, (*STATES, "all")))
    wanted = Filter(
        ids=values("id", str.lower),
        states=STATES if "all" in states else states,
        reasons=values("reason", lambda text: _one_of(text, REASONS)),
        providers=values("provider", str.lower),
        accounts=values("account"),
        references=values("reference"),
        currencies=values("currency", currency_code),
        since_ms=time_ms("since", typed.get("since", ())),
        until_ms=time_ms("until", typed.get("until", ())),
    )
    since_ms, until_ms = wanted.since_ms, wanted.until_ms
    if since_ms is not None and until_ms is not None and since_ms >= until_ms:
        raise InvalidInput("since must be before until")
    return wanted


def as_typed(wanted: Filter) -> dict[str, list[str]]:
    """What `parse_filter` reads back as the same, apart from `failed_by_ms`."""
    times = {"since": wanted.since_ms, "until": wanted.until_ms}
    typed = {
        "id": wanted.ids,
        "state": wanted.states,
        "reason": wanted.reasons,
        "provider": wanted.providers,
        "account": wanted.accounts,
        "reference": wanted.references,
        "currency": wanted.currencies,
        **{name: [rfc3339(from_ms(each))] for name, each in times.items() if each is not None},
    }
    return {name: list(values) for name, values in typed.items() if values}


def open_by_default(wanted: Filter) -> Filter:
    """For listings. One that is asked for by its id is shown in any state."""
    return wanted if wanted.states or wanted.ids else replace(wanted, states=("open",))


def for_action(wanted: Filter, everything: bool) -> Filter:
    """Nobody acts on every dead letter by leaving something out."""
    if set(wanted.states) - {"open"}:
        raise InvalidInput("only open dead letters can be replayed or discarded")
    wanted = replace(wanted, states=())
    if wanted == Filter() and not everything:
        raise InvalidInput("say which dead letters: give ids, a filter, or all (--all)")
    if wanted != Filter() and everything:
        raise InvalidInput("all (--all) cannot go with ids or a filter")
    return wanted


def short_text(name: str, text: str) -> str:
    try:
        value = stored_identifier(text)
    except ValueError as error:
        raise InvalidInput(f"{name} {error}") from None
    if value is None:
        raise InvalidInput(f"{name} is empty")
    return value


def typed_amount(text: str, currency: str, name: str = "amount") -> Money:
    try:
        return Money.parse(text, currency)
    except AmbiguousAmount as error:
        why = str(error).removesuffix("; give a locale")
        raise InvalidInput(f"{name}: {why}; write it so that it can be only one") from None
    except MoneyError as error:
        raise InvalidInput(f"{name}: {error}") from None


def parse_note(text: str) -> str:
    note = " ".join(text.split())
    if not note:
        raise InvalidInput("the note is empty; say why, for whoever reads the history")
    if len(note) > MOST_NOTE_CHARACTERS:
        raise InvalidInput(f"the note is longer than {MOST_NOTE_CHARACTERS} characters")
    if re.search("[\x00-\x1f\x7f-\x9f\ud800-\udfff]", note):
        raise InvalidInput("the note holds a control character, or bytes that are not text")
    return note


def optional_note(text: str | None) -> str:
    return parse_note(text) if text and text.strip() else ""


def _one_of(text: str, choices: Sequence[str]) -> str:
    value = text.lower().replace("-", "_")
    if value not in choices:
        near = did_you_mean(value, choices)
        raise ValueError(f"{shown(text)} is not one of {', '.join(choices)}{near}")
    return value


def time_ms(name: str, texts: Sequence[str]) -> int | None:
    if not texts:
        return None
    if len(texts) > 1:
        raise InvalidInput(f"{name} is given more than once")
    text = texts[0].strip()
    if (days_ago := _DAYS_AGO.get(text.lower())) is not None:
        return (now_ms() // DAY_MS - days_ago) * DAY_MS
    if age := re.fullmatch(r"([0-9]{1,6}) ?([smhdw])", text.lower()):
        return max(now_ms() - int(age[1]) * _UNIT_MS[age[2]], 0)
    try:
        time = datetime.fromisoformat(text.upper())
    except ValueError:
        raise InvalidInput(
            f"{name}: {shown(text)} is not a time such as 2026-03-01, 2026-03-01T14:30Z, "
            "yesterday or 2h"
        ) from None
    return min(max(to_ms(time if time.tzinfo else time.replace(tzinfo=UTC)), 0), LATEST_MS)
