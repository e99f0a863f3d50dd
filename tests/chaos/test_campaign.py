import pytest

from tests.chaos.campaign import FAULTS_PER_ROUND, run_campaign


@pytest.mark.timeout(600)
async def test_every_fault_on_both_stores_loses_nothing_and_duplicates_nothing(tmp_path):
    result = await run_campaign(tmp_path, seed=1, callbacks=5000, faults=FAULTS_PER_ROUND)
    assert not result.findings, result.findings.examples()
    assert len(result.faults) == FAULTS_PER_ROUND and result.callbacks >= 5000
