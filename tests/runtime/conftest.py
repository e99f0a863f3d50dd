import pytest

from tests.support.installation import installation


@pytest.fixture
async def site(tmp_path, broker):
    async with installation(tmp_path, broker.bootstrap_servers) as made:
        yield made
