"""One line on standard error that says how far a long command has got."""

import sys
import time

_TERMINAL_SECONDS, _LOG_SECONDS = 0.1, 5.0


class ProgressLine:
    """On a terminal it is written over. Elsewhere it is a new line every few seconds."""

    def __init__(self) -> None:
        self._is_terminal = sys.stderr.isatty()
        self._next_at = 0.0

    def __enter__(self) -> "ProgressLine":
        return self

    def __exit__(self, *_: object) -> None:
        if self._is_terminal:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def show(self, text: str) -> None:
        if (now := time.monotonic()) < self._next_at:
            return
        if self._is_terminal:
            self._next_at = now + _TERMINAL_SECONDS
            print(f"\r\x1b[K{text}", end="", file=sys.stderr, flush=True)
        else:
            self._next_at = now + _LOG_SECONDS
            print(text, file=sys.stderr, flush=True)
