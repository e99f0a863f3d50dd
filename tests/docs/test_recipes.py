"""Plays each recipe. Every event and dead letter that it makes must be on its page, in order."""

import json
import re
import shlex
import tomllib

import pytest

from minorunit.config import Config
from minorunit.contracts.callback import Callback
from minorunit.contracts.expected import expected_from_json
from minorunit.ops.dlq.splitting import parse_share, split
from minorunit.pipeline.stages import Batch
from minorunit.providers.kit.samples import SAMPLE_SECRET
from minorunit.store.store import scratch_store
from tests.docs.pages import DOCS, blocks
from tests.support.desk import NOW_MS, Desk


def cut_to(shown, record):
    if isinstance(shown, dict) and isinstance(record, dict):
        return {key: cut_to(each, record[key]) for key, each in shown.items()}
    return record


async def deliver(desk, body, offset):
    (account,) = desk.config.accounts
    url = f"https://pay.example.com/webhooks/{account.name}"
    unsigned = Callback(body.encode(), NOW_MS, {}, account.name, url=url)
    callback = account.provider.sign(unsigned, account)
    await desk.process(Batch([desk.pipeline.intake.arrival(callback, ("raw", 0, offset))]))


async def operate(desk, command):
    match shlex.split(command):
        case ["minorunit", "dlq", "approve", _, "--note", _]:
            await desk.approve(desk.letters[-1].id)
        case ["minorunit", "dlq", "attach", _, "--reference", reference, "--note", _]:
            await desk.attach(desk.letters[-1].id, reference)
        case ["minorunit", "dlq", "split", _, "--to", one, "--to", other, "--note", note]:
            shares = [parse_share(one), parse_share(other)]
            await split(desk.store, None, desk.letters[-1].id, shares, "ops", note)
            await desk.tell()
        case _:
            raise AssertionError(f"cannot play {command}")


@pytest.mark.parametrize("page", sorted((DOCS / "recipes").glob("*.md")), ids=lambda e: e.stem)
async def test_a_recipe_gives_what_it_shows(page):
    (_, settings), *steps = blocks(page)
    config = Config.from_values(tomllib.loads(re.sub(r'file:[^"]+', SAMPLE_SECRET, settings)))
    async with scratch_store() as store:
        desk = Desk(store, config)
        made = {"event": desk.events, "dead-letter": desk.letters}
        shown = dict.fromkeys(made, 0)
        for offset, (words, code) in enumerate(steps):
            match words:
                case ["json", "expected"]:
                    record = expected_from_json(code.encode())
                    version = (0, offset, NOW_MS)
                    await desk.process(Batch(expected=[(record.reference, record, version)]))
                case ["json", "webhook"]:
                    await deliver(desk, code, offset)
                case ["sh"]:
                    await operate(desk, code)
                case ["json", kind, *after_waiting]:
                    if after_waiting:
                        await desk.end_waits()
                    # A blank line parts the records that one step makes.
                    new, codes = made[kind][shown[kind] :], code.split("\n\n")
                    shown[kind] += len(codes)
                    for record, wanted in zip(new, map(json.loads, codes), strict=True):
                        assert cut_to(wanted, json.loads(record.model_dump_json())) == wanted
                case _:
                    assert words == ["console"]
        assert await desk.end_waits() == []
    assert shown == {kind: len(records) for kind, records in made.items()}
    assert shown["event"]
