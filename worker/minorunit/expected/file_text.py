"""A whole file as text, and what can be wrong with it."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from minorunit.expected.decoding import marked_encoding
from minorunit.money.errors import shown

_MOST_SHOWN = 50
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Problem(NamedTuple):
    line: int | None
    message: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.message}" if self.line else self.message


class ExpectedFileError(Exception):
    """The file was not used. `problems` has every error found, in the order of its lines."""

    def __init__(self, path: Path, problems: list[Problem]) -> None:
        self.path = path
        self.problems = sorted(problems, key=lambda each: each.line or 0)
        super().__init__("; ".join(self.lines()))

    def lines(self) -> list[str]:
        """The first errors, each on a line that names the file."""
        lines = [f"{self.path}: {each}" for each in self.problems[:_MOST_SHOWN]]
        if more := len(self.problems) - len(lines):
            lines.append(f"{self.path}: and {more} more")
        return lines


@dataclass(frozen=True, slots=True)
class FileText:
    text: str
    """Every line ending is a line feed."""
    is_guessed: bool = False
    """It is in a code page that nobody named. That is harmless for ASCII text only."""

    def require_certain(self, *values: str | None) -> None:
        for value in values:
            if self.is_guessed and value and not value.isascii():
                raise ValueError(
                    f"the file is not UTF-8, and {shown(value)} depends on its code page; "
                    "name it, as in --encoding cp1252"
                )


def read_file_text(path: Path, encoding: str | None) -> FileText:
    """A byte-order mark is believed before `encoding`."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise ExpectedFileError(path, [Problem(None, f"cannot read: {error.strerror}")]) from None
    if data.startswith(_WORKBOOK_STARTS):
        message = "this is a workbook or an archive; save the sheet as CSV"
        raise ExpectedFileError(path, [Problem(None, message)])
    known = marked_encoding(data) or encoding
    try:
        return FileText(_tidied(data.decode(known or "utf-8")))
    except LookupError:
        problem = Problem(None, f"--encoding {shown(known)} is not a text encoding")
    except UnicodeDecodeError as error:
        if not known:
            return FileText(_tidied(data.decode("cp1252", "replace")), is_guessed=True)
        line = _tidied(data[: error.start].decode(known, "replace")).count("\n") + 1
        problem = Problem(line, f"this is not {known} text; check --encoding, or save as UTF-8")
    raise ExpectedFileError(path, [problem])


def _tidied(text: str) -> str:
    # Files that were joined have a mark in the middle, and DOS tools end one with Ctrl-Z.
    return re.sub("(?m)^\ufeff+", "", re.sub("\r\n?", "\n", text)).removesuffix("\x1a")
