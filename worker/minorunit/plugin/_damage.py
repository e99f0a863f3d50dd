"""Damaged copies of a body. The same body always gives the same copies."""

import json
import random
from collections.abc import Iterator
from typing import Any

from minorunit.providers.kit.forms import is_form

_ODD_VALUES: tuple[Any, ...] = (
    *(None, True, False, 0, -1, 1.5, 1e300, 2**70, [], [[]], [None], [{}], {}, {"id": {}}),
    *("", " ", "x", "-1", "1e9", "9" * 300, "\x00", "é²", "0001-01-01T00:00:00+23:00"),
)
_ODD_FORM_ENDINGS = (b"=", b"=x", b"=-1", b"=%00", b"=%ff", b"=" + b"9" * 300, b"[]=1", b"[a][b]=1")
_ODD_BODIES = (b"", b"null", b"[]", b"{}", b"7", b'""', b"\xff\xfe\x00", b"[" * 200, b"a=", b"a[=]")
_RANDOM_EDITS = 100


def damaged_bodies(body: bytes) -> Iterator[bytes]:
    yield from _ODD_BODIES
    yield from _with_one_odd_field(body)
    chance = random.Random(0)
    for _ in range(_RANDOM_EDITS):
        start = chance.randrange(len(body))
        end = start + chance.choice((0, 1, 5, len(body)))
        yield body[:start] + chance.randbytes(chance.randrange(3)) + body[end:]


def _with_one_odd_field(body: bytes) -> Iterator[bytes]:
    if is_form(body):
        pairs = body.split(b"&")
        for index, pair in enumerate(pairs):
            key = pair.partition(b"=")[0]
            for odd in (b"", *(key + ending for ending in _ODD_FORM_ENDINGS)):
                yield b"&".join([*pairs[:index], odd, *pairs[index + 1 :]])
        return
    try:
        value = json.loads(body)
    except ValueError:
        return
    for each in _variants(value):
        yield json.dumps(each).encode()


def _variants(value: Any) -> Iterator[Any]:
    if isinstance(value, dict):
        for key, child in value.items():
            for each in (*_ODD_VALUES, *_variants(child)):
                yield {**value, key: each}
    elif isinstance(value, list):
        for index, child in enumerate(value):
            for each in (*_ODD_VALUES, *_variants(child)):
                yield [*value[:index], each, *value[index + 1 :]]
