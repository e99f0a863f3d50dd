import pytest

from tests.support.installation import installation


@pytest.fixture
async def site(tmp_path, apache_kafka):
    async with installation(tmp_path, apache_kafka.bootstrap_servers) as made:
        yield made
