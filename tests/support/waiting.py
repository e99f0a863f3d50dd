"""Waiting on a condition instead of sleeping."""

import asyncio
import inspect


async def eventually(condition, timeout_seconds=60):
    """Call `condition`, sync or async, until it gives a truthy value, and return that value.

    An exception from the condition is not retried. An async one that hangs is cut off.
    """
    __tracebackhide__ = True
    last = "it never returned"
    deadline = asyncio.timeout(timeout_seconds)
    try:
        async with deadline:
            while True:
                value = condition()
                if inspect.isawaitable(value):
                    value = await value
                if value:
                    return value
                last = f"it last gave {value!r}"
                await asyncio.sleep(0.05)
    except TimeoutError:
        if not deadline.expired():
            raise
    raise AssertionError(f"Not true within {timeout_seconds} s; {last}:\n{_source(condition)}")


def _source(condition):
    try:
        return inspect.getsource(condition).strip()
    except (OSError, TypeError):
        return repr(condition)
