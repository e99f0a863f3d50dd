import pytest

from tests.chaos.campaign import Plan, run_campaign


@pytest.mark.server
@pytest.mark.timeout(600)
async def test_a_round_of_faults_on_both_stores_leaves_every_order_right(tmp_path):
    # A delayed commit begins with a worker joining and one leaving.
    plan = Plan(seed=1, callbacks=5000, faults=29, leave_out=("join and leave",))
    result = await run_campaign(tmp_path, plan)
    assert not result.findings, result.findings.examples()
    assert len(result.faults) == 29 and result.callbacks >= 5000 and result.reactions
    assert result.actions.keys() == {"replay", "approve", "attach", "discard", "correct"}
