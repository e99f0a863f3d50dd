"""CSV that a spreadsheet opens without running anything."""

import csv
from collections.abc import Iterable
from decimal import Decimal
from typing import TextIO

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(file: TextIO, headings: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """Numbers must be given as `int` or `Decimal`: text that starts with a minus is quoted."""
    writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(headings)
    writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, int | Decimal):
        return value
    text = "" if value is None else str(value)
    is_formula = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r", "\n"))
    return f"'{text}" if is_formula else text
