"""Takes seeded traffic through every fault, on both stores, and checks what came out."""

import argparse
import asyncio
import logging
import math
import shutil
import signal
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pytest

from tests.chaos.campaign import Plan, run_campaign
from tests.chaos.network import Network, NoNamespace
from tests.chaos.stage import PATIENT
from tests.support.services import kafka_install

say = partial(print, flush=True)


def _positive(text):
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def _plan():
    parser = argparse.ArgumentParser("python -m tests.chaos", description=__doc__)
    add = parser.add_argument
    add("--seed", type=int, default=1, help="for the traffic and the faults' order")
    add("--callbacks", type=_positive, default=1_000_000, help="at least this many")
    add("--faults", type=_positive, default=200, help="over both stores")
    add("--minutes", type=_positive, help="stop early after this long, and check what was sent")
    options = parser.parse_args()
    stop_at = time.monotonic() + 60 * (options.minutes or math.inf)
    return Plan(options.seed, options.callbacks, options.faults, stop_at=stop_at)


def _network():
    """Also the words for what is left out. Kafka is fetched first: the namespace has no way out."""
    kafka_install()
    try:
        return Network(), ""
    except NoNamespace as lack:
        left_out = f"Dropped packets and partitions are left out: {lack}."
        say(left_out)
        return None, left_out


def main():
    plan = _plan()
    # So that the workers are ended too.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    logging.getLogger().handlers = [logging.NullHandler()]
    try:
        network, left_out = _network()
        folder, started_at = Path(tempfile.mkdtemp(prefix="minorunit-chaos-")), time.monotonic()
        say(f"The workers' logs are in {folder}, which is kept if the run fails.")
        result = asyncio.run(run_campaign(folder, plan, pace=PATIENT, network=network, report=say))
    except (pytest.skip.Exception, pytest.fail.Exception) as lack:
        sys.exit(f"The fault suite {lack.msg}")
    for line in result.findings.examples():
        say(line)
    if not result.findings:
        shutil.rmtree(folder)
    say(
        f"seed {plan.seed}: {result.callbacks:,} callbacks, {result.orders:,} orders, "
        f"{result.reactions:,} price changes after money and "
        f"{result.actions.total():,} operator actions through {result.faults.total()} faults "
        f"in {time.monotonic() - started_at:.0f} s: {result.findings}"
    )
    if result.faults.total() < plan.faults:
        say(f"The time was up before {plan.callbacks:,} callbacks and {plan.faults} faults.")
    if left_out:
        say(left_out)
    sys.exit(bool(result.findings))


if __name__ == "__main__":
    main()
