"""Finds the table in a CSV file: its separator, its header and its rows."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from minorunit.expected.columns import OPTIONAL_COLUMNS
from minorunit.expected.file_text import Problem
from minorunit.money.errors import shown

COLUMNS = ("reference", "currency", "amount", "amount_minor", *OPTIONAL_COLUMNS)

_AMOUNTS = {"amount", "amount_minor"}
_SEPARATORS = ",;\t|"
_HEADER_WITHIN_LINES = 50


class Row(NamedTuple):
    line: int
    cells: dict[str, str]


@dataclass(frozen=True, slots=True)
class Table:
    separator: str
    rows: list[Row]


@dataclass(frozen=True, slots=True)
class _Header:
    line: int
    separator: str
    cells: list[str]
    columns: list[str | None]
    """Our name for each cell, if we have a use for it."""


def read_table(text: str, headings: Mapping[str, str], problems: list[Problem]) -> Table:
    """`headings` gives the file's own heading for any of our columns."""
    lines = text.split("\n")
    header = _likeliest_header(lines[:_HEADER_WITHIN_LINES], headings)
    if faults := list(_header_faults(header, headings)):
        problems += [Problem(header.line, each) for each in faults]
        return Table(header.separator, [])
    rows = []
    for line, cells in _records(lines, header, problems):
        if _is_filler(cells, header):
            continue
        if _has_spilled(cells, header):
            message = f"more cells than the header; quote a value that holds {header.separator!r}"
            problems.append(Problem(line, message))
            continue
        named = zip(header.columns, cells, strict=False)
        rows.append(Row(line, {column: cell for column, cell in named if column and cell}))
    return Table(header.separator, rows)


def _key(heading: str) -> str:
    """Amount minor, amountMinor and AMOUNT_MINOR are the same heading."""
    return re.sub(r"[\s_.-]", "", heading.casefold())


def _likeliest_header(lines: list[str], headings: Mapping[str, str]) -> _Header:
    """The first line with the most headings that we know. Titles and `sep=;` have none."""
    # Once one amount column is named, a column that happens to have the other's name is not ours.
    replaced = headings.keys() | (_AMOUNTS if _AMOUNTS & headings.keys() else set())
    ours = {_key(column): column for column in COLUMNS if column not in replaced}
    ours |= {_key(heading): column for column, heading in headings.items()}
    candidates = []
    for number, line in enumerate(lines, 1):
        for separator in _SEPARATORS:
            reader = csv.reader([line[:65_536]], delimiter=separator, skipinitialspace=True)
            cells = [each.strip() for each in next(reader)]
            while cells and not cells[-1]:
                cells.pop()
            columns = [ours.get(_key(each)) for each in cells]
            candidates.append(_Header(number, separator, cells, columns))
    return max(candidates, key=lambda each: (len({*each.columns} - {None}), len(each.cells) > 2))


def _header_faults(header: _Header, headings: Mapping[str, str]) -> Iterator[str]:
    present = [each for each in header.columns if each]
    seen = f"the header has {', '.join(map(shown, header.cells[:12]))}"
    for column in dict.fromkeys(("reference", "currency", *headings)):
        if column in headings and column not in present:
            yield f"no column is headed {shown(headings[column])}, as --column says; {seen}"
        elif column not in present:
            yield f"no column is headed {column}; name yours with --column {column}=HEADING; {seen}"
    if not _AMOUNTS & {*present, *headings}:
        yield (
            "no column is headed amount or amount_minor; name yours with --column amount=HEADING "
            f"(major units) or --column amount_minor=HEADING; {seen}"
        )
    for column in dict.fromkeys(each for each in present if present.count(each) > 1):
        yield f"two columns are headed {column}; rename one"


def _records(
    lines: list[str], header: _Header, problems: list[Problem]
) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a quote that is never closed would swallow the rows below it unnoticed.
    body = io.StringIO("\n".join(lines[header.line :]))
    reader = csv.reader(body, delimiter=header.separator, skipinitialspace=True, strict=True)
    while True:
        line = header.line + reader.line_num + 1
        try:
            yield line, [each.strip() for each in next(reader)]
        except StopIteration:
            return
        except csv.Error as error:
            problems.append(Problem(line, f"a quote is out of place or never closed ({error})"))


def _is_filler(cells: list[str], header: _Header) -> bool:
    """An empty row, a comment, or the header again where files were joined."""
    filled = [each for each in cells if each]
    is_comment = len(filled) == 1 and cells[0].startswith("# ")
    return not filled or is_comment or filled == [each for each in header.cells if each]


def _has_spilled(cells: list[str], header: _Header) -> bool:
    """An unquoted 49,99 in a file of commas would otherwise be read as 49."""
    if len(cells) <= len(header.cells):
        return False
    after_amounts = (cells[at + 1] for at, name in enumerate(header.columns) if name in _AMOUNTS)
    is_split = header.separator == "," and any(each[:1].isdecimal() for each in after_amounts)
    return is_split or any(cells[len(header.cells) :])
