"""`make bench`. It ends with one line of JSON; docs/performance.md has the method."""

import argparse
import json
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from bench.parts import CONTESTANTS, OTHER_PARTS, Figures, Parts

_PARTS = (*CONTESTANTS, *OTHER_PARTS)
_ROUNDS = 3
# These are long, or are many samples in themselves, or are only there for comparison.
_ONE_ROUND = ("copy", "two_workers", "faststream_batch", *OTHER_PARTS)
_RATIOS = {
    "vs_released": ("sqlite", "released"),
    "vs_copy": ("sqlite", "copy"),
    "vs_quix": ("sqlite", "quix"),
    "vs_quix_unkeyed": ("sqlite", "quix_unkeyed"),
    "vs_faststream": ("sqlite", "faststream_single"),
    "vs_faststream_batch": ("sqlite", "faststream_batch"),
    "postgresql_vs_sqlite": ("postgresql", "sqlite"),
    "scaled_vs_sqlite": ("scaled", "sqlite"),
}
_DECIMALS = {"_cpu_us": 1, "_percent": 1, "_new_order": 2, "_payments": 2}
_FEWEST_CALLBACKS = 1000


def _turns(rounds: dict[str, int]) -> Iterator[tuple[int, str]]:
    """Contestants take turns, backwards in every other round, so that drift favours none."""
    racing = [name for name in CONTESTANTS if name in rounds]
    for number in range(1, max(rounds.values()) + 1):
        names = racing if number % 2 else reversed(racing)
        yield from ((number, name) for name in names if number <= rounds[name])
    for name in OTHER_PARTS:
        yield from ((number, name) for number in range(1, rounds.get(name, 0) + 1))


def _rounded(name: str, value: float) -> float:
    return round(value, next((n for end, n in _DECIMALS.items() if name.endswith(end)), None))


def _summary(samples: dict[str, list[float]]) -> Figures:
    figures = {
        name: _rounded(name, max(values) if name.endswith("rss_mb") else median(values))
        for name, values in samples.items()
    }
    for name, sides in _RATIOS.items():
        ours, theirs = (figures.get(f"{side}_per_second") for side in sides)
        if ours and theirs:
            figures[name] = round(ours / theirs, 2)
    if shapes := [ratio for name, ratio in figures.items() if name.startswith("wallet_")]:
        figures["wallet_vs_new_order"] = max(shapes)
    if shapes := [ratio for name, ratio in figures.items() if name.startswith("refunds_")]:
        figures["refunds_vs_payments"] = max(shapes)
    return figures


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="make bench", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=_PARTS, help="the parts to run")
    parser.add_argument("--callbacks", type=int, default=200_000, help="sizes every part")
    parser.add_argument(
        "--rounds", type=int, help=f"without --only, these run once: {', '.join(_ONE_ROUND)}"
    )
    parser.add_argument("--seconds", type=float, help="of steady traffic; 30 for 200,000 callbacks")
    parser.add_argument("--peers-python", default=".venv-bench/bin/python")
    parser.add_argument("--released-python", default=".venv-released/bin/python")
    options = parser.parse_args()
    if options.callbacks < _FEWEST_CALLBACKS:
        parser.error(f"--callbacks must be at least {_FEWEST_CALLBACKS}")
    if options.seconds is None:
        options.seconds = options.callbacks * 30 / 200_000
    if options.seconds < 0.1 or (options.rounds is not None and options.rounds < 1):
        parser.error("--rounds must be at least 1, and --seconds at least 0.1")
    once = () if options.only and options.rounds else _ONE_ROUND
    options.only = options.only or _PARTS
    options.rounds = {e: 1 if e in once else options.rounds or _ROUNDS for e in options.only}
    kinds = {each.kind for name, each in CONTESTANTS.items() if name in options.only}
    for kind, python in (("peer", options.peers_python), ("released", options.released_python)):
        if kind in kinds and not Path(python).exists():
            parser.error(f"{python} is missing; `make bench` installs it")
    return options


def main() -> None:
    options = _options()
    samples: dict[str, list[float]] = defaultdict(list)
    with ExitStack() as servers:
        parts = Parts(options, servers)
        for number, part in _turns(options.rounds):
            started_at = time.monotonic()
            figures = parts.run(part)
            for name, value in figures.items():
                samples[name].append(value)
            told = (f"{name}={_rounded(name, value)}" for name, value in figures.items())
            print(f"round {number}, {time.monotonic() - started_at:3.0f} s:", *told, flush=True)
    print(json.dumps(_summary(samples)))


main()
