"""`minorunit audit`, as an operator runs it beside the workers."""

import json
import subprocess

from tests.chaos.checker import Findings
from tests.support.installation import MINORUNIT


def audit(config_path, patience_seconds):
    command = [*MINORUNIT, "audit", "--json", "--config", config_path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=patience_seconds)
    return findings_of(done)


def findings_of(done):
    """Only an audit that ran to its end and lists nothing is clean."""
    try:
        listed = json.loads(done.stdout)["orders"]
    except (ValueError, KeyError):
        listed = None
    if listed:
        return Findings(wrong=[f"{each['reference']}: audit lists {each}" for each in listed])
    if listed is None or done.returncode:
        said = (done.stdout + done.stderr)[-500:]
        return Findings(wrong=[f"audit ended with {done.returncode}: {said}"])
    return Findings()
