"""`providers`, `config check` and `topics create`."""

from typing import Annotated

import typer

from minorunit.cli.common import ConfigOption, JsonOption, print_json, print_table, run_async
from minorunit.config import Settings, load_config
from minorunit.config.accounts import known_providers
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.topics import create_topics
from minorunit.money import WireUnit
from minorunit.runtime.guard import check_at_start
from minorunit.store.store import open_store


def providers(as_json: JsonOption = False) -> None:
    """List the providers, and the unit in which each writes amounts."""
    found = known_providers().values()
    if not as_json:
        rows = [(each.name, each.title, each.wire.unit, _exceptions(each.wire)) for each in found]
        print_table(("Name", "Provider", "Wire unit", "Except (decimals on the wire)"), rows)
        return
    for each in found:
        unit = {"wire_unit": each.wire.unit, "wire_exponents": dict(each.wire.exceptions)}
        print_json({"name": each.name, "title": each.title, **unit})


def _exceptions(wire: WireUnit) -> str:
    return ", ".join(f"{code} {exponent}" for code, exponent in sorted(wire.exceptions.items()))


def check_config(
    config_path: ConfigOption = None,
    connect: Annotated[
        bool, typer.Option("--connect", help="Also reach Kafka, its topics and the store.")
    ] = False,
) -> None:
    """Check the configuration and its secrets, and show what they amount to."""
    config = load_config(config_path).require_accounts()
    settings = config.settings
    rows = [
        (
            each.name,
            each.provider.name,
            each.mode,
            "yes" if each.verify else "NO",
            len(each.secrets),
        )
        for each in config.accounts
    ]
    print_table(("Account", "Provider", "Mode", "Verified", ">Secrets"), rows)
    print(f"\nKafka:     {settings.kafka.bootstrap_servers}, group {settings.kafka.group_id}")
    print(f"Store:     {settings.store.sqlite_path or 'PostgreSQL'}")
    print(
        f"HTTP:      {settings.http.listen}, console {'on' if settings.http.operators else 'off'}"
    )
    source = "SQL" if settings.expected.sql else "HTTP" if settings.expected.http else None
    print(f"Expected:  {settings.kafka.expected_topic}" + (f", and {source}" if source else ""))
    print(f"Receiver:  {settings.receiver.listen or 'off'}")
    if connect:
        run_async(_connect(settings))
    print("\nThe configuration is valid" + (", and a worker can start." if connect else "."))


async def _connect(settings: Settings) -> None:
    async with Cluster(settings.kafka) as cluster:
        await cluster.partitions({*settings.input_topics, *settings.kafka.topics})
        async with open_store(settings.store, create=True) as store:
            await check_at_start(settings, store, cluster)


def create(
    config_path: ConfigOption = None,
    partitions: Annotated[int, typer.Option(min=1, max=10_000, help="Partitions per topic.")] = 6,
    replicas: Annotated[
        int | None,
        typer.Option(min=1, help="The default is 3, or every broker if there are fewer."),
    ] = None,
) -> None:
    """Create the topics that are missing. Those that exist are left as they are."""
    settings = load_config(config_path, with_accounts=False).settings
    for plan, is_new in run_async(create_topics(settings, partitions, replicas)).items():
        made = f"created, {partitions} partitions, kept {plan.retention_days} days"
        print(f"{plan.name}: {made if is_new else 'exists'}")
