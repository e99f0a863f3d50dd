"""Runs stories in process, as `minorunit normalize` would. tests/cases/README.md has their form."""

import json
import random
from collections import Counter
from dataclasses import dataclass
from urllib.parse import urlsplit

from minorunit.config import Config
from minorunit.providers.kit.lookup import Reply
from minorunit.providers.kit.registry import providers
from tests.support import cases
from tests.support.desk import Desk
from tests.support.stores import empty_store

_OWN_BY_PROVIDER = cases.OWN_CASES.parent / "providers" / "stories"


def own_stories():
    files = ["books.jsonl", "ledger.jsonl", "stories.jsonl"]
    files += sorted(_OWN_BY_PROVIDER.glob("*.jsonl"))
    return [row for name in files for row in cases.rows(name)]


@dataclass
class StandIn:
    """The provider's API. A reply is found by path and query, else by path."""

    replies: dict

    def answer(self, request):
        url = urlsplit(request.url)
        reply = self.replies.get(f"{url.path}?{url.query}") or self.replies.get(url.path)
        return Reply(200 if reply else 400, json.dumps(reply or {}).encode())

    async def fetch(self, request):
        return self.answer(request)


def config_of(story):
    name = story["provider"]
    account = {"provider": name, "verify": False, "mode": "any", **story.get("account", {})}
    if "lookups" in story:
        known = providers()[name].options.model_fields
        api = {"api_key": "made-up", "api_url": "http://127.0.0.1:1"}
        account |= {key: value for key, value in api.items() if key in known}
    return Config.from_values({"accounts": {name: account}})


async def played(story, batches=None):
    """The desk, once the callbacks have come and every wait has ended."""
    lookups = StandIn(story["lookups"]) if "lookups" in story else None
    expected = story.get("expected") or ()
    async with empty_store() as store:
        desk = Desk(store, config_of(story), None, lookups, checks_amounts=bool(expected))
        for record in expected:
            await desk.expect(**record)
        for batch in batches or [story["callbacks"]]:
            await desk.tell(*({"provider": story["provider"], **each} for each in batch))
        await desk.end_waits()
    return desk


def shuffled_and_redelivered(story, seed):
    """Batches in which each callback comes twice, anywhere."""
    chance = random.Random(f"{story['id']} {seed}")
    callbacks = story["callbacks"] * 2
    chance.shuffle(callbacks)
    batches = []
    while callbacks:
        size = chance.choice((1, 1, 2, 4))
        batches.append(callbacks[:size])
        del callbacks[:size]
    return batches


def outcomes(desk):
    letters = {letter.id: letter.reason for letter in desk.letters}
    got = Counter()
    for event in desk.events:
        letters.pop(event.dead_letter_id, None)
        if event.correction:
            continue
        amount = (event.amount.minor, event.amount.currency) if event.amount else (None, None)
        parts = (event.type, *amount, event.reference)
        got[" ".join("-" if part is None else str(part) for part in parts)] += 1
    got.update(f"dead_letter {reason}" for reason in letters.values())
    return got


def net_changes(desk):
    return [getattr(event, "net_change_minor", None) for event in desk.events]


def fault(story, desk):
    """What is wrong with how it ended, if anything."""
    got = outcomes(desk)
    want = Counter(story.get("want", got))
    if want - got or got - want - Counter(story.get("may", ())):
        return f"wanted {sorted(want.elements())}, got {sorted(got.elements())}"
    if len({event.id for event in desk.events}) < len(desk.events):
        return "two events have one id"
    changes = net_changes(desk)
    if "net_minor" in story and (None in changes or sum(changes) != story["net_minor"]):
        return f"wanted a net of {story['net_minor']}, got the changes {changes}"
    if "order_status" in story:
        last = max((e for e in desk.events if e.reference), key=lambda event: event.sequence)
        if (status := getattr(last, "order_status", None)) != story["order_status"]:
            return f"wanted the order {story['order_status']}, got {status}"
    if "ships" in story and (ships := sum(e.ship for e in desk.events)) != story["ships"]:
        return f"wanted {story['ships']} events that say to ship, got {ships}"
    return None
