"""Reading JSON from outside: bounded, and exact where it has to be."""

import codecs
import json
import re
from decimal import Decimal, InvalidOperation
from typing import Any

import orjson

from minorunit.contracts.reasons import Reason, Refusal

MAX_DEPTH = 64

_STRING = re.compile(rb'"(?:[^"\\]|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(byte for byte in range(256) if byte not in b"[]{}")
_INTEGER_DIGITS = 100
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
_WRITING = orjson.OPT_UTC_Z | orjson.OPT_APPEND_NEWLINE


def parse_json(text: bytes, *, exact: bool = False, what: str = "the body") -> Any:
    """With `exact`, fractions come back as `Decimal`; it is slower, so ask only on `DigitsLost`."""
    if text.startswith(_UTF16_MARKS):
        text = _from_utf16(text, what)
    text = text.removeprefix(codecs.BOM_UTF8)
    if _nested_too_deep(text):
        raise Refusal(Reason.TOO_LARGE, f"{what} is nested over {MAX_DEPTH} deep")
    try:
        value = orjson.loads(text)
    except orjson.JSONDecodeError as error:
        raise _explained(text, error, what) from None
    if not exact:
        return value
    try:
        return json.loads(text, parse_float=Decimal, parse_int=_whole_number)
    except InvalidOperation:
        raise Refusal(Reason.MALFORMED, f"{what} holds a number that is out of range") from None


def _whole_number(digits: str) -> int | Decimal:
    return int(digits) if len(digits) <= _INTEGER_DIGITS else Decimal(digits)


def _from_utf16(text: bytes, what: str) -> bytes:
    try:
        return text.decode("utf-16").encode()
    except UnicodeError:
        raise Refusal(Reason.MALFORMED, f"{what} is neither UTF-8 nor UTF-16 text") from None


def _nested_too_deep(text: bytes) -> bool:
    # Most bodies have too few brackets to matter. `replace` finds them faster than `count` does.
    if len(text) - len(text.replace(b"{", b"").replace(b"[", b"")) <= MAX_DEPTH:
        return False
    depth = 0
    for bracket in _STRING.sub(b"", text).translate(None, _NOT_BRACKETS):
        depth += 1 if bracket in b"[{" else -1
        if depth > MAX_DEPTH:
            return True
    return False


def _explained(text: bytes, error: orjson.JSONDecodeError, what: str) -> Refusal:
    if not text.strip():
        return Refusal(Reason.MALFORMED, f"{what} is empty")
    try:
        decoded = text.decode()
    except UnicodeDecodeError as bad:
        return Refusal(Reason.MALFORMED, f"{what} is not UTF-8 text (byte {bad.start})")
    rest = decoded[error.pos :].lstrip("-")
    if rest.startswith(("NaN", "Infinity")) or "infinity" in error.msg:
        return Refusal(Reason.INVALID_AMOUNT, f"{what} holds NaN or an infinite number")
    where = f"line {error.lineno}, column {error.colno}"
    return Refusal(Reason.MALFORMED, f"{what} is not JSON: {error.msg} ({where})")


def json_bytes(value: object) -> bytes:
    """A record as we write it: compact, on one line, with times ending in Z."""
    # orjson's result keeps its whole 8 KiB buffer. Cutting the newline off makes a snug copy.
    return orjson.dumps(value, option=_WRITING)[:-1]
