"""The alerts and the dashboard. test_compose.py holds their metrics against a real worker's."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from tests.deploy.files import DEPLOY, alert_rules, document, queries
from tests.support.services import missing

CASES = Path(__file__).with_name("alert_cases.yaml")
GROUP_WIDE = r"minorunit_(?:lag|waiting|open)_\w+"


def assert_promtool_passes(*arguments):
    if not shutil.which("promtool"):
        missing("needs promtool, from Prometheus")
    done = subprocess.run(["promtool", *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


@pytest.mark.server
def test_the_configuration_and_the_rules_are_valid():
    assert_promtool_passes("check", "config", DEPLOY / "prometheus" / "prometheus.yaml")
    assert_promtool_passes("check", "rules", "--lint-fatal", DEPLOY / "prometheus" / "alerts.yaml")


@pytest.mark.server
def test_each_alert_fires_when_it_should():
    tests = yaml.safe_load(CASES.read_text())["tests"]
    cases = [case for each in tests for case in each.get("alert_rule_test", ())]
    fired = {case["alertname"] for case in cases if "exp_alerts" in case}
    assert fired == {rule["alert"] for rule in alert_rules()}
    assert_promtool_passes("test", "rules", CASES)


@pytest.mark.server
def test_every_query_parses(tmp_path):
    rules = [{"record": f"query:{number}", "expr": each} for number, each in enumerate(queries())]
    path = tmp_path / "queries.yaml"
    path.write_text(yaml.safe_dump({"groups": [{"name": "queries", "rules": rules}]}))
    assert_promtool_passes("check", "rules", path)


def test_no_query_counts_a_group_wide_gauge_once_for_each_worker():
    text = "\n".join(queries())
    under_max = re.findall(rf"max(?: by \([^)]*\) )?\(({GROUP_WIDE})", text)
    assert under_max == re.findall(GROUP_WIDE, text) != []


def test_queries_name_the_jobs_that_are_scraped():
    named = {job for e in re.findall(r'job=~?"(.*?)"', "".join(queries())) for job in e.split("|")}
    assert named == {
        e["job_name"] for e in document("prometheus/prometheus.yaml")["scrape_configs"]
    }
