import pytest

from tests.subscribers.topic import Topic
from tests.support.installation import installation


@pytest.fixture
async def site(tmp_path, broker):
    # Not a power of two, where a wrong sign or modulus would pick the same partitions.
    async with installation(tmp_path, broker.bootstrap_servers, partitions=3) as made:
        yield made


@pytest.fixture
def topic(site):
    return Topic(site)
