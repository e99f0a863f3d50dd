"""Times are whole milliseconds since 1970 inside, and UTC with a Z on records."""

from datetime import UTC, datetime, timedelta

import msgspec

DAY_MS = 86_400_000
LATEST_MS = 253_402_214_400_000  # The last day of the year 9999.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


def from_ms(time_ms: int) -> datetime:
    return _EPOCH + _MILLISECOND * time_ms


def to_ms(time: datetime) -> int:
    return (time - _EPOCH) // _MILLISECOND


def rfc3339(time: datetime) -> str:
    """One with no zone is in UTC."""
    text: str = msgspec.to_builtins(time if time.tzinfo else time.replace(tzinfo=UTC))
    return text
