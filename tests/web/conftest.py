import pytest

from tests.support import traffic
from tests.support.installation import installation
from tests.web.shop import HOSTILE, TOKENS


@pytest.fixture
async def site(broker, tmp_path):
    async with installation(tmp_path, broker.bootstrap_servers, partitions=1) as made:
        yield made


@pytest.fixture
async def worker(site):
    """With operators, three underpaid orders and one forgery."""
    started = await site.start_worker(http={"operators": TOKENS})
    references = ("ord-1", "ord-2", HOSTILE)
    await site.expect(*(traffic.expected(each, 5000) for each in references))
    await site.settle()
    forged = traffic.signed(f'{{"amount": 50.10, "a": "</pre>{HOSTILE}"}}', secret="wrong")
    await site.send(*(traffic.payment(each, 4000) for each in references), forged)
    await site.settle()
    return started
