"""`store migrate` and `store rebuild`."""

from typing import Annotated

import typer

from minorunit.cli.common import ConfigOption, run_async
from minorunit.config import Settings, load_config
from minorunit.errors import Failed
from minorunit.kafka.connection import BrokerError
from minorunit.ops.rebuild.from_topics import rebuild_store
from minorunit.ops.wiring.migrating import outdated_version, require_no_older_workers
from minorunit.pipeline.pipeline import policy_of
from minorunit.store import schema
from minorunit.store.store import database_for


def migrate(
    config_path: ConfigOption = None,
    without_kafka: Annotated[
        bool,
        typer.Option(
            "--without-kafka",
            help="Do not ask Kafka whether workers are running. For a store that none uses, such "
            "as a copy of a backup.",
        ),
    ] = False,
) -> None:
    """Create the store, or bring it up to this release. A worker does so too when it starts."""
    settings = load_config(config_path, with_accounts=False).settings
    before, after = run_async(_migrate(settings, asks_kafka=not without_kafka))
    if before == after:
        print(f"The store is at version {after}; there was nothing to do.")
    else:
        print(f"The store was {'migrated to' if before else 'created at'} version {after}.")


async def _migrate(settings: Settings, *, asks_kafka: bool) -> tuple[int, int]:
    try:
        if asks_kafka:
            await require_no_older_workers(settings)
    except BrokerError as error:
        raise Failed(
            f"the store stays at version {await outdated_version(settings)}, since only Kafka "
            f"knows whether workers are running ({error}); try again, or make sure that none is "
            "and add --without-kafka"
        ) from None
    database = database_for(settings.store)
    try:
        return await schema.migrate(database, settings.accounts, policy_of(settings))
    finally:
        await database.close()


def rebuild(
    config_path: ConfigOption = None,
    reread_hours: Annotated[
        float,
        typer.Option(
            min=0,
            max=1_000_000,
            help="How far back workers will read raw callbacks again, to recover those that were "
            "waiting. Nothing is published twice.",
        ),
    ] = 48,
) -> None:
    """Fill an empty store from the topics, and hand the group to it. Stop all workers first."""
    settings = load_config(config_path, with_accounts=False).settings
    done = run_async(rebuild_store(settings, round(reread_hours * 3_600_000)))
    print(
        f"Restored {done.expected_records} expected records, {done.events} events and "
        f"{done.open_dead_letters} open dead letters."
    )
    if done.unreadable_records:
        print(f"Passed over {done.unreadable_records} records that are not ours.")
    print(
        f"Workers will read up to {done.reread_records} raw records again, for those that waited."
    )
    print("Not restored: the audit trail, and which dead letters were discarded.")
