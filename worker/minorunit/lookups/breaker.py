"""Remembers that a host is down, so that each callback need not find it out again."""

from dataclasses import dataclass

_FAILURES_TO_OPEN = 3
_FIRST_PAUSE_SECONDS = 1.0
_LONGEST_PAUSE_SECONDS = 15.0
_LONGEST_RETRY_AFTER_SECONDS = 120.0


@dataclass(slots=True)
class Breaker:
    """Closed, it lets everything by. Open, it lets one probe by after each pause."""

    is_open: bool = False
    is_probing: bool = False
    cause: str = ""
    successes: int = 0
    _failures: int = 0
    _pause_seconds: float = 0.0
    _paused_until: float = 0.0
    _asked_until: float = 0.0

    def may_probe(self, now: float) -> bool:
        return not self.is_probing and now >= max(self._paused_until, self._asked_until)

    def succeeded(self, now: float) -> None:
        self.successes += 1
        # A request that was already on its way does not lift a Retry-After.
        if now >= self._asked_until:
            self.is_open, self._failures, self._pause_seconds = False, 0, 0.0

    def failed(self, now: float, cause: str, *, hung: bool, retry_after_seconds: float) -> None:
        self._failures += 1
        self.cause = cause
        if retry_after_seconds:
            self._asked_until = now + min(retry_after_seconds, _LONGEST_RETRY_AFTER_SECONDS)
        if self.is_open and not self.is_probing:
            return
        if hung or retry_after_seconds or self.is_open or self._failures >= _FAILURES_TO_OPEN:
            self.is_open = True
            doubled_seconds = max(2 * self._pause_seconds, _FIRST_PAUSE_SECONDS)
            self._pause_seconds = min(doubled_seconds, _LONGEST_PAUSE_SECONDS)
            self._paused_until = now + self._pause_seconds
