"""Form-encoded bodies, with PHP's nested keys: `data[invoice][token]=…`."""

import codecs
import re
from typing import Any
from urllib.parse import parse_qsl, unquote_to_bytes, urlsplit

from minorunit.contracts.json_text import MAX_DEPTH
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money.errors import shown

_MOST_FIELDS = 5000
_FORM_START = re.compile(rb"(?:\xef\xbb\xbf)?\s*+&?[A-Za-z_][\w.%\[\]-]*+=")
_NESTED_KEY = re.compile(r"[^\[\]]++(?:\[[^\[\]]*+\])++")


def is_form(body: bytes) -> bool:
    return _FORM_START.match(body) is not None


def parse_form(body: bytes) -> dict[str, Any]:
    pairs = body.removeprefix(codecs.BOM_UTF8).strip().split(b"&", _MOST_FIELDS)
    if len(pairs) > _MOST_FIELDS:
        raise Refusal(Reason.TOO_LARGE, f"the form has over {_MOST_FIELDS} fields")
    form: dict[str, Any] = {}
    for pair in filter(None, pairs):
        key, _, value = pair.partition(b"=")
        _put(form, _decoded(key), _decoded(value))
    return form


def query_value(url: str | None, name: str) -> str | None:
    try:
        return dict(parse_qsl(urlsplit(url or "").query)).get(name)
    except ValueError:
        return None


def _decoded(encoded: bytes) -> str:
    raw = unquote_to_bytes(encoded.replace(b"+", b" "))
    try:
        return raw.decode()
    except UnicodeDecodeError:
        # The other encoding that forms come in.
        return raw.decode("latin-1")


def _put(form: dict[str, Any], key: str, value: str) -> None:
    parts = key.replace("]", "").split("[") if _NESTED_KEY.fullmatch(key) else [key]
    if len(parts) > MAX_DEPTH:
        raise Refusal(Reason.TOO_LARGE, f"the form is nested over {MAX_DEPTH} deep")
    parent: Any = form
    for part in parts[:-1]:
        parent = parent.setdefault(part or str(len(parent)), {})
        if not isinstance(parent, dict):
            break
    if (
        not isinstance(parent, dict)
        or parent.setdefault(parts[-1] or str(len(parent)), value) != value
    ):
        raise Refusal(Reason.MALFORMED, f"the form gives {shown(key)} two different values")
