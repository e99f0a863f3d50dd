"""Takes seeded traffic through every fault, on both stores, and checks what came out."""

import argparse
import asyncio
import logging
import shutil
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest

from tests.chaos.campaign import FAULTS_PER_ROUND, run_campaign


def _positive(text):
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def main():
    parser = argparse.ArgumentParser("python -m tests.chaos", description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="for the traffic and the faults' order")
    parser.add_argument("--callbacks", type=_positive, default=200_000, help="at least this many")
    in_rounds = f"at least this many, in whole rounds of {FAULTS_PER_ROUND}"
    parser.add_argument("--faults", type=_positive, default=50, help=in_rounds)
    options = parser.parse_args()

    logging.getLogger().handlers = [logging.NullHandler()]
    folder, started_at = Path(tempfile.mkdtemp(prefix="minorunit-chaos-")), time.monotonic()
    print(f"The workers' logs are in {folder}, which is kept if the run fails.", flush=True)
    try:
        result = asyncio.run(
            run_campaign(folder, **vars(options), report=partial(print, flush=True))
        )
    except (pytest.skip.Exception, pytest.fail.Exception) as lack:
        sys.exit(f"The fault suite {lack.msg}")
    for line in result.findings.examples():
        print(line)
    if not result.findings:
        shutil.rmtree(folder)
    print(
        f"seed {options.seed}: {result.callbacks:,} callbacks through {result.faults.total()} "
        f"faults in {time.monotonic() - started_at:.0f} s: {result.findings}"
    )
    sys.exit(bool(result.findings))


if __name__ == "__main__":
    main()
