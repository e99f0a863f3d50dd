"""Providers' times, in UTC. One that cannot be read is None: it never costs us the event."""

from datetime import UTC, datetime, timedelta, timezone

from minorunit.contracts.times import LATEST_MS, from_ms

# As seconds this is the year 5138, and as milliseconds 1973.
_FIRST_MILLISECONDS = 10**11
_SECOND_MS = 1000


def utc_offset(hours: int) -> timezone:
    return timezone(timedelta(hours=hours))


def iso_time(value: object, zone: timezone = UTC) -> datetime | None:
    """`zone` is for a time that names none."""
    if not isinstance(value, str):
        return None
    try:
        time = datetime.fromisoformat(value)
        return (time if time.tzinfo else time.replace(tzinfo=zone)).astimezone(UTC)
    except (ValueError, OverflowError):
        return None


def local_time(value: object, layout: str, zone: timezone) -> datetime | None:
    try:
        return datetime.strptime(str(value), layout).replace(tzinfo=zone).astimezone(UTC)
    except (ValueError, OverflowError):
        return None


def unix_ms(value: object) -> int | None:
    """From seconds or milliseconds since 1970, as a whole number or its digits."""
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) < 16:
        value = int(value)
    if type(value) is not int or not 0 <= value <= LATEST_MS:
        return None
    return value if value >= _FIRST_MILLISECONDS else value * _SECOND_MS


def unix_time(value: object) -> datetime | None:
    time_ms = unix_ms(value)
    return None if time_ms is None else from_ms(time_ms)
