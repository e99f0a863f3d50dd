"""A script that cleans up after its parent, however the parent ends.

It makes a temporary folder and a process group, and prints both. When its standard input gives a
byte or closes, as it does when the parent dies, it kills the group and removes the folder.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time

_EXIT_WAIT_SECONDS = 2


def main() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    # An idle leader keeps the group's id from being reused while servers come and go.
    leader = subprocess.Popen(
        ["/bin/sh", "-c", "read line"],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        process_group=0,
    )
    folder = tempfile.mkdtemp(prefix="minorunit-")
    try:
        with contextlib.suppress(BrokenPipeError):
            os.write(sys.stdout.fileno(), os.fsencode(f"{leader.pid} {folder}\n"))
        sys.stdin.buffer.read(1)
    finally:
        os.killpg(leader.pid, signal.SIGKILL)
        leader.wait()
        _wait_until_empty(leader.pid)
        shutil.rmtree(folder, ignore_errors=True)


def _wait_until_empty(group_id: int) -> None:
    """A process that is still dying could create a file behind the removal's back."""
    deadline = time.monotonic() + _EXIT_WAIT_SECONDS
    with contextlib.suppress(ProcessLookupError, PermissionError):
        while time.monotonic() < deadline:
            os.killpg(group_id, 0)
            time.sleep(0.01)


if __name__ == "__main__":
    main()
