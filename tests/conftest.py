"""Real services, each started once and only if a test asks for it."""

import gc
import os
from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

from minorunit.sandbox import ports
from minorunit.sandbox.broker import local_broker
from minorunit.sandbox.errors import KafkaUnavailableError
from minorunit.store.store import open_store
from tests.support.desk import Desk, desk_config, open_desk
from tests.support.postgres import PostgresServer, empty_database
from tests.support.services import missing

pytest_plugins = ["tests.support.kinds"]

settings.register_profile(
    "minorunit", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("minorunit")

# A port is chosen some seconds before its server binds it, so each test process has its own.
if worker := os.environ.get("PYTEST_XDIST_WORKER"):
    count = int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
    ports._CANDIDATES = ports._CANDIDATES[int(worker.removeprefix("gw")) % count :: count]


def pytest_collection_finish():
    # Each full collection would otherwise walk through every test and every imported module.
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session")
def broker():
    """Apache Kafka or the emulator. All tests share it, so each names its own topics and groups."""
    with ExitStack() as stack:
        try:
            started = stack.enter_context(local_broker())
        except KafkaUnavailableError as reason:
            missing(str(reason))
        yield started


@pytest.fixture(scope="session")
def apache_kafka(broker):
    if not broker.is_apache_kafka:
        missing("needs Apache Kafka (Java 17+ and Maven), not the emulator")
    return broker


@pytest.fixture(scope="session")
def postgres_server_url():
    if url := os.environ.get("MINORUNIT_TEST_POSTGRES_URL"):
        yield url
    else:
        with PostgresServer() as server:
            yield server.url


@pytest.fixture
def postgres_url(postgres_server_url):
    """A new, empty database."""
    with empty_database(postgres_server_url) as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    """An empty store of each kind in turn."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/store.db"
    return request.getfixturevalue("postgres_url")


@pytest.fixture
async def desk():
    async with open_desk() as opened:
        yield opened


@pytest.fixture
async def stored_desk(store_url):
    """On each kind of store in turn."""
    config = desk_config(store={"url": store_url})
    async with open_store(config.settings.store, create=True) as store:
        yield Desk(store, config)
