"""Each field is dropped, nulled and blanked in turn: the same money, or a refusal that names it."""

import json
import re
import tomllib
from dataclasses import replace
from functools import cache
from pathlib import Path
from urllib.parse import unquote_plus

import orjson
import pytest

from minorunit.contracts.envelope import from_envelope
from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import MAJOR
from minorunit.providers.kit.declarations import SamplePayment
from minorunit.providers.kit.forms import is_form
from minorunit.providers.kit.lookup import LookupNeeded, Reply, TryLater
from minorunit.providers.kit.reading import read_callback
from minorunit.providers.kit.registry import providers
from minorunit.providers.razorpay import Razorpay
from tests.providers.reading import NOW_MS, account_at, as_bytes
from tests.support import cases, stories

_TELLING = tomllib.loads(Path(__file__).with_name("telling_absences.toml").read_text("utf-8"))
_NEVER_NEEDED = re.compile(r"(?i)date$|time$|timestamp|_at$|^created|description|email|phone")
_DROPPED = object()


def samples(provider):
    """Each is a name, an account, a callback, and what answers its look-ups."""
    usual = {"api_key": "key", "currency": provider.sample_currency}
    options = {key: value for key, value in usual.items() if key in provider.options.model_fields}
    account = account_at(provider.name, options | provider.sample_settings())
    account = replace(account, provider=provider)
    for kind in provider.sample_kinds:
        amount = MAJOR.from_wire("7315", provider.sample_currency)
        payment = SamplePayment("order-1", amount, 1, NOW_MS, kind)
        reply = provider.sample_reply(payment, account)
        yield f"sample {kind}", account, provider.sample(payment, account), always(reply)


def inputs_of(name, payloads, told_stories):
    for row in payloads:
        if row["provider"] == name:
            reply = row.get("lookup_reply")
            account = account_at(name, reply and {"api_key": "key"})
            yield row["id"], account, cases.callback_of(row), always(reply)
    for story in told_stories:
        if story["provider"] == name:
            [account] = stories.config_of(story).accounts
            answer = stories.StandIn(story["lookups"]).answer if "lookups" in story else None
            for envelope in story["callbacks"]:
                yield story["id"], account, from_envelope(envelope, NOW_MS), answer


@cache
def own_cases():
    return cases.rows("reports.jsonl"), stories.own_stories()


def shared_cases():
    payloads = cases.shared_rows("public.jsonl") + cases.shared_rows("public-next.jsonl")
    return payloads, cases.shared_rows("real.jsonl")


def always(reply):
    return reply and (lambda _: Reply(200, as_bytes(reply)))


def read(account, callback, answer, replies):
    """Adds to `replies` those that it asks for."""
    while True:
        try:
            reads = read_callback(callback, account, replies if answer else None)
            return [each.reading for each in reads]
        except LookupNeeded as need:
            replies |= {request: answer(request) for request in need.requests}
        except TryLater as outage:
            return [Refusal(Reason.LOOKUP_FAILED, str(outage))]


def money_of(reading):
    if not isinstance(reading, Movement):
        return reading.reason.value if isinstance(reading, Refusal) else "ignored"
    amounts = (reading.amount, reading.bare_amount, reading.refunded_total)
    if reading.status in ("failed", "canceled") and not reading.reverses:
        amounts = ()
    told = " ".join(str(each) for each in amounts if each is not None)
    return f"{reading.kind}.{reading.status} {told} as {reading.movement_id}"


def without_each_field(body, is_new):
    """Each is a path and a body. Numbers keep their digits."""
    if is_form(body):
        pairs = body.split(b"&")
        for index, pair in enumerate(pairs):
            key = pair.partition(b"=")[0]
            path = tuple(re.findall(r"[^\[\].]+", unquote_plus(key.decode())))
            for blank in ([], [key + b"="]) if path and is_new(path) else ():
                yield path, b"&".join([*pairs[:index], *blank, *pairs[index + 1 :]])
        return
    try:
        root = json.loads(body, parse_float=orjson.Fragment)
    except ValueError:
        return
    for path, parent in list(_fields(root, ())):
        if is_new(path):
            kept = parent[path[-1]]
            for blank in (_DROPPED, None, ""):
                parent[path[-1]] = blank
                if blank is _DROPPED:
                    del parent[path[-1]]
                yield path, orjson.dumps(root)
            parent[path[-1]] = kept


def _fields(value, path):
    if isinstance(value, dict):
        for key, child in value.items():
            yield (*path, key), value
            yield from _fields(child, (*path, key))
    elif isinstance(value, list):
        for index, child in enumerate(value):
            yield from _fields(child, (*path, index))


def dotted(path):
    return ".".join(each for each in path if isinstance(each, str))


def is_fair(path, before, after):
    """Whether what changed is only refusals that name the field."""
    for reading in after:
        if money_of(reading) in before:
            continue
        if not isinstance(reading, Refusal) or reading.reason is Reason.INTERNAL_ERROR:
            return False
        name = "currency" if "currenc" in path[-1].lower() else path[-1]
        is_named = any(each.lower() in reading.message.lower() for each in (name, path[-1]))
        if not is_named or _NEVER_NEEDED.search(path[-1]):
            return False
    return any(isinstance(each, Refusal) for each in after)


def faults(inputs, telling=()):
    found, tried = {}, set()
    for name, account, callback, answer in inputs:
        replies = {}
        readings = read(account, callback, answer, replies)
        movements = [each for each in readings if isinstance(each, Movement)]
        if not movements:
            continue
        before = list(map(money_of, readings))
        sort = (
            repr(account.options),
            *((each.event_type, each.kind, each.status) for each in movements),
        )

        # One trial of a field for each sort of callback keeps this quick.
        def is_new(path, sort=sort):
            is_telling = any(f".{dotted(path)}".endswith(f".{each}") for each in telling)
            return not is_telling and (sort, path) not in tried and not tried.add((sort, path))

        trials = [
            (path, replace(callback, body=body), {})
            for path, body in without_each_field(callback.body, is_new)
        ]
        for request, reply in replies.items():
            trials += [
                (path, callback, {request: Reply(reply.status, body)})
                for path, body in without_each_field(reply.body, lambda at: is_new(("API", *at)))
            ]
        for path, changed, changed_replies in trials:
            after = read(account, changed, answer, replies | changed_replies)
            if list(map(money_of, after)) != before and not is_fair(path, before, after):
                told = [getattr(each, "message", None) or money_of(each) for each in after]
                found.setdefault(dotted(path), f"{name}: {before} became {told}")
    return [f"without {path}, {text}" for path, text in found.items()]


@pytest.mark.parametrize("name", providers())
def test_missing_field_changes_no_money(name):
    inputs = [*samples(providers()[name]), *inputs_of(name, *own_cases())]
    if found := faults(inputs, _TELLING.get(name, ())):
        pytest.fail("\n".join(found), pytrace=False)


@pytest.mark.shared
@pytest.mark.parametrize("name", providers())
def test_missing_field_changes_no_money_in_a_published_payload(name):
    if found := faults(inputs_of(name, *shared_cases()), _TELLING.get(name, ())):
        pytest.fail("\n".join(found), pytrace=False)


class NeedsItsDate(Razorpay):
    def normalize(self, delivery):
        delivery.json.require("created_at")
        return super().normalize(delivery)


class Guesses(Razorpay):
    def normalize(self, delivery):
        entity = delivery.json.child("payload").child("payment").child("entity")
        entity.values.setdefault("amount", 100)
        return super().normalize(delivery)


@pytest.mark.parametrize(("faulty", "field"), [(NeedsItsDate, "created_at"), (Guesses, "amount")])
def test_the_trial_catches(faulty, field):
    assert any(f"{field}, sample payment" in each for each in faults(samples(faulty())))
