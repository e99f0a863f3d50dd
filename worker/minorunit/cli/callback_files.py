"""The files that `normalize` reads, and its summary of what came of them."""

import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from minorunit.cli.common import plain
from minorunit.config import Config
from minorunit.contracts.callback import Callback
from minorunit.errors import Failed, WrongUsage
from minorunit.files.callback_forms import lacks_account
from minorunit.files.callbacks import Found, read_callbacks
from minorunit.files.unpacking import UnreadableFile, check_compressed
from minorunit.pipeline.intake import Intake
from minorunit.pipeline.stages import Arrival, Outcome

_STEP_BYTES = 8 * 1024 * 1024
_OUTCOMES = {
    "event": "event(s)",
    "duplicate": "duplicate(s)",
    "ignored": "ignored",
    "dead_letter": "dead letter(s)",
}


class CallbackFiles:
    def __init__(self, paths: list[Path], like: Callback, config: Config) -> None:
        """`like` has what the flags say of a raw body."""
        self._paths = paths
        self._like = like
        self._config = config
        self._read_count = 0
        self._bare_counts: Counter[str] = Counter()
        self._outcomes: Counter[str] = Counter()
        self._reasons: Counter[str] = Counter()
        self._corrections: Counter[str] = Counter()
        self._failures: list[str] = []
        # Before any output, so that a mistyped name or a broken download leaves no half result.
        for path in paths:
            if str(path) != "-" and (not path.exists() or path.is_dir()):
                raise WrongUsage(f"cannot read {path}: there is no such file")
            if str(path) != "-" and path.is_file():
                with _reading(path), path.open("rb") as file:
                    check_compressed(file)

    def steps(self, intake: Intake, most_arrivals: int) -> Iterator[list[Arrival]]:
        arrivals: list[Arrival] = []
        size_bytes = 0
        for name, (callback, position, refusal) in self._callbacks():
            self._read_count += 1
            size_bytes += len(callback.body)
            place = (name, 0, position)
            if refusal:
                arrivals.append(intake.refused(callback, place, refusal))
            else:
                self._bare_counts[name] += lacks_account(callback)
                arrivals.append(intake.arrival(callback, place))
            if len(arrivals) >= most_arrivals or size_bytes >= _STEP_BYTES:
                yield arrivals
                arrivals, size_bytes = [], 0
        if arrivals:
            yield arrivals

    def count(self, outcome: Outcome) -> None:
        self._outcomes[outcome.name] += 1
        if outcome.name == "dead_letter":
            self._reasons[outcome.detail] += 1
        elif cause := outcome.correction:
            self._corrections[cause] += 1

    def finish(self) -> None:
        """Prints the summary. Raises `Failed` if a file could not be read to its end."""
        counts = ", ".join(f"{self._outcomes[name]} {words}" for name, words in _OUTCOMES.items())
        reasons = ", ".join(f"{count} {reason}" for reason, count in self._reasons.most_common())
        notes = [f"Read {self._read_count} callback(s): {counts}{reasons and f' ({reasons})'}."]
        if self._corrections:
            causes = ", ".join(f"{n} {cause}" for cause, n in self._corrections.most_common())
            notes.append(f"Corrections among the printed events: {causes}.")
        notes += (
            f"{name} has {count} raw callback body(s), and nothing says whose: "
            "add --provider NAME or --account NAME."
            for name, count in self._bare_counts.items()
            if count and name not in self._config.accounts.topics
        )
        for note in notes:
            print(plain(note), file=sys.stderr)
        if self._failures:
            raise Failed(f"{'; '.join(self._failures)}; what follows was not read")

    def _callbacks(self) -> Iterator[tuple[str, Found]]:
        for path in self._paths:
            name = str(path).encode(errors="replace").decode()
            try:
                with (
                    _reading(path),
                    nullcontext(sys.stdin.buffer) if name == "-" else path.open("rb") as file,
                ):
                    for found in read_callbacks(file, self._like, self._config):
                        yield name, found
            except Failed as failure:
                # What was read before it still gets its outcome.
                self._failures.append(str(failure))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise WrongUsage(f"cannot read {path}: {error.strerror}") from None
    except UnreadableFile as error:
        raise Failed(f"{path}: {f'line {error.line}: ' if error.line else ''}{error}") from None
