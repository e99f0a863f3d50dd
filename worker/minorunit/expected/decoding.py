"""Text as editors and shells save it: with a byte-order mark, in UTF-16, with any line ending."""

import codecs
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import BinaryIO

_CHUNK_BYTES = 64 * 1024
_MARK_BYTES = 4

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BY_ZERO_BYTES = {
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
}

# A lone surrogate stays invalid in UTF-8, so damage is refused later and never replaced by "?".
_KEEP_INVALID = "minorunit.keep_invalid"
codecs.register_error(_KEEP_INVALID, lambda error: ("\udfff", getattr(error, "end", 0)))


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes show: by their mark, or by the zeros around ASCII."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = tuple(byte == 0 for byte in start[:_MARK_BYTES])
    return next((name for pattern, name in _BY_ZERO_BYTES.items() if pattern == zeros), None)


def text_lines(stream: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Each line's number, from 1, and its UTF-8 bytes without the line ending.

    Blank lines are included. A line that is not valid text comes out as invalid UTF-8.
    """
    start = stream.read(_MARK_BYTES)
    # read1 gives what a pipe has now, where read would wait for a full chunk.
    read = getattr(stream, "read1", stream.read)
    chunks: Iterable[bytes] = chain([start], iter(lambda: read(_CHUNK_BYTES), b""))
    encoding = marked_encoding(start)
    if encoding not in (None, "utf-8"):
        texts = codecs.iterdecode(chunks, str(encoding), _KEEP_INVALID)
        chunks = (text.encode(errors="surrogatepass") for text in texts)
    for number, line in enumerate(_lines(chunks), 1):
        # Files that were joined have a mark in the middle too.
        yield number, line.removeprefix(codecs.BOM_UTF8)


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    parts: list[bytes] = []
    after_return = False
    for whole in chunks:
        chunk = whole.removeprefix(b"\n") if after_return else whole
        after_return = whole.endswith(b"\r")
        for part in chunk.splitlines(keepends=True):
            parts.append(part)
            if part.endswith((b"\n", b"\r")):
                yield b"".join(parts).rstrip(b"\r\n")
                parts = []
    if parts:
        yield b"".join(parts)
