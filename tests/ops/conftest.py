import socket

import pytest

from tests.support.installation import installation


@pytest.fixture
async def site(broker, tmp_path):
    async with installation(
        tmp_path, broker.bootstrap_servers, matching={"wait_seconds": 30}
    ) as made:
        yield made


@pytest.fixture
def absent_broker():
    """An address of ours at which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{reserved.getsockname()[1]}"
