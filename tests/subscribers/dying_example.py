"""Runs examples/subscriber.py, and sends it SIGKILL at one point in handling the event `doomed`.

Usage: python dying_example.py POINT EXAMPLE ARGUMENT...
"""

import functools
import os
import runpy
import signal
import sqlite3
import sys
from pathlib import Path

import minorunit.subscriber

POINTS = (
    "before shipping",
    "while shipping",
    "after shipping",
    "inside the transaction",
    "before the offset is committed",
)


def die_if(is_time):
    if is_time:
        os.kill(os.getpid(), signal.SIGKILL)


def arm(point):
    connect, replace, is_doomed = sqlite3.connect, Path.replace, False

    def on_statement(sql):
        nonlocal is_doomed
        is_doomed = is_doomed or "'doomed'" in sql
        die_if(is_doomed and point == "before shipping")
        die_if(is_doomed and point == "inside the transaction" and "INTO balances" in sql)

    def traced(path):
        database = connect(path)
        database.set_trace_callback(on_statement)
        return database

    def replacing(draft, slip):
        die_if(is_doomed and point == "while shipping")
        replace(draft, slip)
        die_if(is_doomed and point == "after shipping")

    def printing(*words, **options):
        die_if(is_doomed and point == "before the offset is committed")
        print(*words, **options)

    sqlite3.connect, Path.replace = traced, replacing
    return {"print": printing}


if __name__ == "__main__":
    point, sys.argv = sys.argv[1], sys.argv[2:]
    # So that the group does not wait ten seconds for the dead member.
    minorunit.subscriber.subscribe = functools.partial(
        minorunit.subscriber.subscribe, session_timeout_ms=3000, heartbeat_interval_ms=300
    )
    runpy.run_path(sys.argv[0], arm(point), "__main__")
