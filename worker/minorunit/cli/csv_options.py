"""The flags that say how to read a file of expected amounts."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from minorunit.cli.common import plain
from minorunit.contracts.expected import Expected
from minorunit.errors import Failed, WrongUsage
from minorunit.expected.csv_table import COLUMNS
from minorunit.expected.files import CsvOptions, ExpectedFileError, read_expected_file
from minorunit.money.typed import DecimalMark

ColumnsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="The CSV file's own heading for a column, as in reference=Order. Repeatable.",
    ),
]
DecimalMarkOption = Annotated[
    str | None,
    typer.Option(
        "--decimal-mark", metavar="point|comma", help="Settles CSV amounts such as 1,234."
    ),
]
EncodingOption = Annotated[
    str | None,
    typer.Option(
        "--encoding", metavar="NAME", help="The expected file's code page, such as cp1252."
    ),
]

_MARKS: dict[str, DecimalMark] = {"point": ".", ".": ".", "comma": ",", ",": ","}


def load_expected(
    path: Path, columns: list[str] | None, decimal_mark: str | None, encoding: str | None
) -> list[Expected]:
    """Lists a bad file's errors on standard error, and ends the command."""
    if decimal_mark is not None and decimal_mark.lower() not in _MARKS:
        raise WrongUsage("--decimal-mark must be point or comma")
    if not path.exists() or path.is_dir():
        raise WrongUsage(f"cannot read {path}: there is no such file")
    options = CsvOptions(_headings(columns), _MARKS.get((decimal_mark or "").lower()), encoding)
    try:
        return read_expected_file(path, options)
    except ExpectedFileError as error:
        for line in error.lines():
            print(plain(line), file=sys.stderr)
        raise Failed(f"{path} has {len(error.problems)} error(s); none of it was used") from None


def _headings(columns: list[str] | None) -> dict[str, str]:
    headings = {}
    for each in columns or ():
        name, _, heading = each.partition("=")
        if name.strip().lower() not in COLUMNS or not heading.strip():
            raise WrongUsage(
                f"--column takes NAME=HEADING, and NAME is one of {', '.join(COLUMNS)}"
            )
        headings[name.strip().lower()] = heading
    return headings
