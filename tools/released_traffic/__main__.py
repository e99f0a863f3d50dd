"""Has installed releases work through a set of stories, and keeps their stores and topics.

    python -m tools.released_traffic v2/upgraded tests/formats/v2/upgraded OLD_VENV NEWER_VENV

Each virtual environment has a release installed from `git archive`, and that archive unpacked in
its folder `source`. Only they write. This checkout supplies the broker and PostgreSQL.
"""

import argparse
import asyncio
import json
import socket
import tempfile
from contextlib import ExitStack
from pathlib import Path

from minorunit.sandbox.broker import local_broker
from tests.support.postgres import PostgresServer
from tools.released_traffic.dumps import postgresql_dump, records_of, sqlite_dump
from tools.released_traffic.fixture_sets import SETS
from tools.released_traffic.release import TOPICS, Released, output_of
from tools.released_traffic.truth import truth_rows

VERSION = "import importlib.metadata as m; print(m.version('minorunit'), end='')"
EVENT_CLASS = "import inspect, minorunit.contracts.event as e; print(inspect.getsource(e), end='')"
EVENT_SCHEMA = "import json, minorunit; print(json.dumps(minorunit.Event.model_json_schema()))"


async def take_turns(fixture_set, venvs, folder, servers, store_url):
    # No story needs a provider's API. Should a release ask one, this port refuses.
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        api = {"api_url": f"http://127.0.0.1:{unanswered.getsockname()[1]}"}
        accounts = {
            name: account | api if account["provider"] in ("paypal", "paddle") else account
            for name, account in fixture_set.accounts.items()
        }
        for turn in fixture_set.turns:
            await Released(venvs[turn.release], folder, servers, store_url, accounts).take(turn)
    return {name: await records_of(servers, topic) for name, topic in TOPICS.items()}


async def on_both_stores(fixture_set, venvs):
    """Each store's dump and topics. They run side by side, since both mostly wait."""
    with ExitStack() as stack:
        postgres, runs = stack.enter_context(PostgresServer()), []
        for url in (postgres.url, "sqlite:///store.db"):
            broker = stack.enter_context(local_broker())
            assert broker.is_apache_kafka
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            turns = take_turns(fixture_set, venvs, folder, broker.bootstrap_servers, url)
            runs.append(asyncio.to_thread(asyncio.run, turns))
        topics = await asyncio.gather(*runs)
        dumps = {
            "postgresql.sql": postgresql_dump(postgres.url),
            "sqlite.sql": sqlite_dump(folder / "store.db"),
        }
    return dumps, topics


def comparable(events):
    return [{**json.loads(each["value"]), "approval": None} for each in events]


def lines(rows):
    return "".join(f"{json.dumps(each)}\n" for each in rows)


def files_of(fixture_set, venvs):
    files, (again, topics) = asyncio.run(on_both_stores(fixture_set, venvs))
    events = comparable(topics["events"])
    assert comparable(again["events"]) == events
    if rows := truth_rows(fixture_set, events):
        files["truth.jsonl"] = lines(rows)
    files["accounts.json"] = lines([fixture_set.accounts])
    return files | {f"{topic}.jsonl": lines(records) for topic, records in topics.items()}


def readers_of(venv):
    """What the release gave its subscribers."""
    python = venv / "bin" / "python"
    return {
        "event.py.txt": output_of(python, "-c", EVENT_CLASS, cwd=venv),
        "event.schema.json": output_of(python, "-c", EVENT_SCHEMA, cwd=venv),
        "subscriber.py.txt": (venv / "source" / "examples" / "subscriber.py").read_text(),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("set", choices=SETS)
    parser.add_argument("output", type=Path)
    parser.add_argument("venv", type=Path, nargs="+", help="one for each release that takes part")
    arguments = parser.parse_args()
    fixture_set = SETS[arguments.set]
    venvs = {
        output_of(venv / "bin" / "python", "-c", VERSION, cwd=venv): venv
        for venv in map(Path.absolute, arguments.venv)
    }
    if missing := {turn.release for turn in fixture_set.turns} - venvs.keys():
        parser.error(f"no virtual environment has {min(missing)}")
    files = files_of(fixture_set, venvs)
    if arguments.set.endswith("/traffic"):
        files |= readers_of(venvs[fixture_set.turns[-1].release])
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (arguments.output / name).write_text(text)


main()
