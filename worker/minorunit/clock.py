"""The wall clock. The pure layers are handed the time, and cannot import this."""

import time


def now_ms() -> int:
    return time.time_ns() // 1_000_000
