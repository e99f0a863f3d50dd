"""A temporary folder, and processes, that cannot outlive their owner."""

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from minorunit.sandbox.errors import SandboxError


@dataclass(frozen=True)
class Child:
    """A process and the file that holds what it printed."""

    process: subprocess.Popen[bytes]
    log_path: Path

    def is_running(self) -> bool:
        return self.process.poll() is None

    def kill(self) -> None:
        self.process.kill()
        self.process.wait()

    def finish(self, timeout_seconds: float) -> bool:
        """Wait for the exit, killing the process at the deadline. True if it succeeded."""
        try:
            self.process.wait(timeout_seconds)
        except subprocess.TimeoutExpired:
            self.kill()
        return self.process.returncode == 0

    def output(self) -> str:
        return self.log_path.read_text(encoding="utf-8", errors="replace")

    def failure(self) -> str:
        """The line of the output most likely to say what went wrong."""
        lines = [line.strip() for line in self.output().splitlines() if line.strip()]
        causes = [line for line in lines if line.startswith(("Caused by", "[ERROR]"))]
        errors = [line for line in lines if "Exception" in line or "Error" in line]
        likely = causes[:1] or errors[-1:] or lines[-1:]
        return likely[0][:300] if likely else f"exit status {self.process.returncode}"


class Workspace:
    """Runs processes in a group of their own, out of reach of the terminal's Ctrl-C.

    Closing kills them and removes the folder. A janitor process does the same if the owner dies.
    """

    def __init__(self) -> None:
        if os.name != "posix":
            raise SandboxError("The local broker needs Linux or macOS; on Windows, use WSL.")
        self._children: list[Child] = []
        self._janitor = subprocess.Popen(
            [sys.executable, "-I", "-S", Path(__file__).with_name("janitor.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            process_group=0,
        )
        assert self._janitor.stdout is not None
        group_id, _, folder = os.fsdecode(self._janitor.stdout.readline()).partition(" ")
        if not folder:
            self.close()
            raise SandboxError("Cannot create a temporary folder; check TMPDIR.")
        self._group_id = int(group_id)
        self.folder = Path(folder.removesuffix("\n"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def spawn(
        self,
        name: str,
        command: Sequence[str | Path],
        *,
        environment: Mapping[str, str] | None = None,
        user_id: int | None = None,
    ) -> Child:
        log_path = self.folder / f"{len(self._children)}-{name}.log"
        with log_path.open("wb") as log:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                cwd=self.folder,
                env=environment,
                user=user_id,
                process_group=self._group_id,
            )
        child = Child(process, log_path)
        self._children.append(child)
        return child

    def close(self) -> None:
        for child in self._children:
            child.kill()
        if self._janitor.returncode is None:
            # A byte, because a forked copy of this process may be holding the pipe open.
            self._janitor.communicate(b"\n")
