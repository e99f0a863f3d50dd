"""PostgreSQL as hosts offer it: behind a pooler, behind TLS, and with a replica to fail over to."""

import asyncio
import os
import shutil
import socket
from urllib.parse import urlsplit

import asyncpg
import pytest

from minorunit.config import Config
from minorunit.config.settings import StoreSettings
from minorunit.expected.sources import open_expected_source
from minorunit.store.database import StoreError
from minorunit.store.store import database_for, open_store
from tests.support.desk import Desk, desk_config, paid
from tests.support.pgbouncer import pgbouncer
from tests.support.postgres import PostgresServer
from tests.support.relay import Relay
from tests.support.secure_broker import write_certificates
from tests.support.services import free_port
from tests.support.waiting import eventually


async def ask(url, sql):
    database = database_for(StoreSettings(url=url))
    try:
        async with database.reading() as connection:
            return (await connection.fetch(sql))[0][0]
    finally:
        await database.close()


async def test_workers_that_share_a_pooler_start_together_and_count_each_payment_once(postgres_url):
    async def work(url):
        async with open_store(StoreSettings(url=url), create=True) as store:
            desk = Desk(store, desk_config())
            for number in range(10):
                await desk.expect(9, reference=f"ord-{number}")
                await desk.tell(paid(9, f"pay-{number}", reference=f"ord-{number}"))
            return [each.reference for each in desk.events]

    named = "SELECT count(*) FROM pg_prepared_statements"
    with pgbouncer(postgres_url) as url:
        published = await asyncio.gather(*(work(url) for _ in range(5)))
        assert [await ask(url, named) for _ in range(3)] == [0, 0, 0]
    assert sorted(e for some in published for e in some) == [f"ord-{e}" for e in range(10)]
    assert await ask(postgres_url, named) == 1


async def test_the_sql_source_works_through_a_pooler_and_leaves_nothing_set(postgres_url):
    query = """SELECT id AS reference, 19.99::real AS amount, 'USD' AS currency
        FROM unnest($1::text[]::int[]) AS id WHERE current_setting('transaction_read_only')::bool"""
    with pgbouncer(postgres_url, pool_size=2) as url:
        sql = {"url": url, "query": query, "unit": "major"}
        async with open_expected_source(
            Config.from_values({"expected": {"sql": sql}}).settings
        ) as source:
            for _ in range(3):
                for each in await asyncio.gather(*(source.fetch("1x2", []) for _ in range(4))):
                    assert [e.amount.minor for e in each.found] == [1999, 1999]
                    assert list(each.unavailable) == ["x"]
        assert [await ask(url, "SHOW statement_timeout") for _ in range(2)] == ["0", "0"]


async def test_libpqs_usual_parameters_are_taken(postgres_url):
    url = (
        f"{postgres_url}?connect_timeout=5&keepalives=1&keepalives_idle=33&keepalives_interval=5"
        "&keepalives_count=4&tcp_user_timeout=9000&gssencmode=disable&channel_binding=prefer"
        "&application_name=x&fallback_application_name=y&client_encoding=LATIN1&sslsni=1"
        "&sslcompression=0&load_balance_hosts=random&target_session_attrs=read-write"
        "&pgbouncer=true&options=-c%20work_mem%3D7MB"
    )
    database = database_for(StoreSettings(url=url))
    async with database.reading() as connection:
        assert tuple(*await connection.fetch("SELECT current_setting('work_mem'), '€'")) == (
            "7MB",
            "€",
        )
        raw = connection._raw._transport.get_extra_info("socket")
        assert raw.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPINTVL) == 5
    await database.close()


async def test_hosts_that_refuse_or_are_silent_are_passed_over_and_named(postgres_url):
    server = urlsplit(postgres_url)
    async with Relay(server.port) as silent:
        silent.cut()
        bad = f"127.0.0.1:{free_port()},127.0.0.1:{silent.port}"
        url = postgres_url.replace("@", f"@{bad},") + "?connect_timeout=1"
        assert await eventually(lambda: ask(url, "SELECT 1"))
        with pytest.raises(StoreError, match=r"\d: Connection refused; .*: no answer in 1 s") as no:
            await ask(url.replace(f",127.0.0.1:{server.port}", ""), "SELECT 1")
    assert server.password not in str(no.value)


@pytest.fixture(scope="module")
def primary(tmp_path_factory, own_servers):
    """With TLS. Its certificate names 127.0.0.1."""
    server = PostgresServer({"ssl": "on", "ssl_cert_file": "../pem", "ssl_key_file": "../pem"})
    server.ca_file, key_file = tmp_path_factory.mktemp("tls") / "ca.pem", server.folder / "pem"
    write_certificates(server.ca_file, key_file)
    key_file.chmod(0o600)
    if os.geteuid() == 0:
        shutil.chown(key_file, "nobody")
    with server:
        yield server


async def test_tls_is_verified_when_the_url_asks(primary, postgres_url, monkeypatch):
    is_encrypted = "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()"
    own_roots = f"sslrootcert={primary.ca_file}"
    system_roots = ("sslrootcert=system", "sslmode=verify-full", "channel_binding=require")
    for query in ("sslmode=require", f"sslmode=verify-full&{own_roots}"):
        assert await ask(f"{primary.url}?{query}", is_encrypted)
    for query in system_roots:
        with pytest.raises(StoreError, match=r"certificate is not trusted.*sslrootcert"):
            await ask(f"{primary.url}?{query}", is_encrypted)
    monkeypatch.setenv("SSL_CERT_FILE", str(primary.ca_file))
    for query in system_roots:
        assert await ask(f"{primary.url}?{query}", is_encrypted)
        with pytest.raises(StoreError, match="mismatch"):
            await ask(f"{primary.url}?{query}&host=localhost", is_encrypted)
        with pytest.raises(StoreError, match="offers no TLS"):
            await ask(f"{postgres_url}?{query}", is_encrypted)


async def test_a_restart_and_a_failover_lose_nothing(primary):
    async def pay(number):
        try:
            await desk.expect(9, reference=f"ord-{number}")
            return await desk.tell(paid(9, f"pay-{number}", reference=f"ord-{number}"))
        except StoreError:
            return None

    with primary.synchronous_replica() as replica:
        url = f"{replica.url.rpartition('/')[0]},127.0.0.1:{primary.port}/postgres"
        async with open_store(StoreSettings(url=url), create=True) as store:
            desk = Desk(store, desk_config())
            assert await pay(1) == ["event:matched"]
            await asyncio.to_thread(primary.restart, crash=True)
            assert await eventually(lambda: pay(2)) == ["event:matched"]
            primary.stop(crash=True)
            for _ in range(2):
                with pytest.raises(StoreError) as outage:
                    await store.is_rebuilding()
            assert "is not read-write" in str(outage.value)
            promoter = await asyncpg.connect(replica.url)
            await promoter.execute("SELECT pg_promote()")
            await promoter.close()
            assert [await pay(e) for e in (1, 2, 3)] == [["duplicate"]] * 2 + [["event:matched"]]
