"""Templates, what they may call, and the headers that keep a page to itself."""

import json
import re
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote, urlencode

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined

from minorunit.contracts.times import from_ms, to_ms
from minorunit.contracts.visible_text import WHITE_SPACE, visible
from minorunit.ops.dlq import inputs, views
from minorunit.ops.monitoring.overview import OUTCOMES, PERIODS
from minorunit.ops.monitoring.waits import WAITS_FOR
from minorunit.ops.orders.events import KINDS, event_amount, net_change_text, why_corrected
from minorunit.ops.orders.records import other_fields
from minorunit.ops.reconcile.formats import figure
from minorunit.ops.reconcile.report import NO_COUNTS, NOT_CHECKED, SUMS
from minorunit.web.console import chart

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}

_MOST_BODY_BYTES = 64 * 1024
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[{\[]\s*[}\]]|[{}\[\],:]|[^\s"{}\[\],:]+')
_MOST_INDENT = 16

_OUTCOME_NAMES = dict(
    zip(OUTCOMES, ("Published", "Duplicate", "Ignored", "Dead letter"), strict=True)
)


def _body_text(body: bytes) -> str:
    """JSON is indented, but every token stays as it came: 50.10 must not be shown as 50.1."""
    text = body[:_MOST_BODY_BYTES].decode("utf-8", "backslashreplace")
    if len(body) > _MOST_BODY_BYTES:
        return f"{text}\n… and {len(body) - _MOST_BODY_BYTES:,} more bytes"
    try:
        json.loads(text)
    except (ValueError, RecursionError):
        return text
    parts, depth = [], 0
    for token in _JSON_TOKEN.findall(text):
        depth += (token in "{[") - (token in "}]")
        line = "\n" + "  " * min(depth, _MOST_INDENT)
        if token in ("{", "[", ","):
            parts.append(token + line)
        else:
            parts.append(line + token if token in "}]" else ": " if token == ":" else token)
    return "".join(parts)


def link(path: str, values: Mapping[str, Any] | None = None, **more: Any) -> str:
    given = {name: value for name, value in {**(values or {}), **more}.items() if value}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


def letter_link(letter_id: str) -> str:
    return f"/dead-letters/{quote(letter_id, safe='')}"


_templates = Environment(
    loader=PackageLoader("minorunit.web.console"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
    finalize=lambda value: "" if value is None else value,
)
_templates.filters.update(
    money=views.as_read,
    time=views.time_text,
    clock=lambda time_ms, pattern: from_ms(time_ms).strftime(pattern),
    age=views.age_text,
    ms=to_ms,
    number="{:,}".format,
    body_text=_body_text,
)
_templates.globals.update(
    views=views,
    link=link,
    letter_link=letter_link,
    event_amount=event_amount,
    net_change_text=net_change_text,
    why_corrected=why_corrected,
    other_fields=other_fields,
    figure=figure,
    CHART_HEIGHT=chart.HEIGHT,
    MOST_NOTE_CHARACTERS=inputs.MOST_NOTE_CHARACTERS,
    OUTCOME_NAMES=_OUTCOME_NAMES,
    PERIODS=PERIODS,
    REASONS=inputs.REASONS,
    STATES=inputs.STATES,
    WAITS_FOR=WAITS_FOR,
    KINDS=KINDS,
    NO_COUNTS=NO_COUNTS,
    NOT_CHECKED=NOT_CHECKED,
    SUMS=SUMS,
)


def page(template: str, status: int = 200, **values: Any) -> web.Response:
    html = _templates.get_template(f"{template}.html").render(values)
    html = visible(html, keep=WHITE_SPACE)
    return web.Response(status=status, text=html, content_type="text/html", headers=HEADERS)


def redirect(location: str) -> web.Response:
    return web.Response(status=303, headers={**HEADERS, "Location": location})
