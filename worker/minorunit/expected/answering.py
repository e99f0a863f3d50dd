"""From a source's rows to answers, so that a bad row costs only its own reference."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from minorunit.contracts.expected import Expected
from minorunit.contracts.identifiers import identifier
from minorunit.contracts.reasons import Refusal
from minorunit.expected.columns import expected_from_columns
from minorunit.money.errors import shown
from minorunit.pipeline.expected_source import Answers

Row = Mapping[str, Any]


@dataclass(frozen=True, slots=True)
class Question:
    references: Collection[str] = ()
    payment_ids: Collection[str] = ()

    @property
    def keys(self) -> list[str]:
        return [*self.references, *self.payment_ids]

    def in_parts(self, size: int) -> list["Question"]:
        keys, count = self.keys, len(self.references)
        return [
            Question(keys[at : min(at + size, count)], keys[max(at, count) : at + size])
            for at in range(0, len(keys), size)
        ]


def give_up(answers: Answers, question: Question, why: str) -> None:
    answers.unavailable.update(dict.fromkeys(question.keys, why))


def add_rows(
    answers: Answers, question: Question, rows: Iterable[Row], unit: str, source: str
) -> None:
    """Rows have our columns' names, with `amount` in `unit`. `source` is for messages."""
    references, payment_ids = set(question.references), set(question.payment_ids)
    by_key: defaultdict[str, list[Row]] = defaultdict(list)
    has_nameless_row = False
    for row in rows:
        reference, payment_id = _key(row, "reference"), _key(row, "provider_payment_id")
        has_nameless_row |= reference is None
        for key in ({reference} & references) | ({payment_id} & payment_ids):
            by_key[str(key)].append(row)

    found: dict[str, Expected] = {}
    for key in question.keys:
        try:
            records = {_expected(row, unit) for row in by_key[key]}
        except Refusal as refusal:
            answers.unavailable[key] = f"{source} has a bad order for {shown(key)}: {refusal}"
            continue
        if len(records) > 1:
            answers.unavailable[key] = f"{source} has {len(records)} orders for {shown(key)}"
        elif records:
            found.update((each.reference, each) for each in records)
        elif has_nameless_row:
            # It may be the very order that was asked for.
            answers.unavailable[key] = f"{source} gave an order without a usable reference"
    answers.found += (each for each in found.values() if each.reference not in answers.unavailable)


def _key(row: Row, column: str) -> str | None:
    with suppress(ValueError):
        return identifier(row.get(column))
    return None


def _expected(row: Row, unit: str) -> Expected:
    columns = dict(row)
    columns["amount_minor" if unit == "minor" else "amount"] = columns.pop("amount", None)
    return expected_from_columns(columns)
