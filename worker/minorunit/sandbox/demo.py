"""Runs the real worker on a local broker, and reads back what became of each sample."""

import asyncio
import json
import secrets
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

from aiohttp import web

from minorunit.clock import now_ms
from minorunit.config import Config, load_config
from minorunit.config.values import Address
from minorunit.contracts.callback import Callback
from minorunit.contracts.dead_letter import DeadLetter
from minorunit.contracts.event import Event
from minorunit.contracts.expected import Expected
from minorunit.kafka.cluster import Cluster
from minorunit.kafka.connection import BrokerError
from minorunit.kafka.producer import Message, Sender
from minorunit.kafka.scan import scan
from minorunit.kafka.topics import create_topics
from minorunit.ops.monitoring import backlog
from minorunit.ops.samples.traffic import callback_message, expected_message
from minorunit.providers.kit.declarations import SamplePayment
from minorunit.providers.kit.provider import Account
from minorunit.providers.kit.samples import signed_sample
from minorunit.providers.kit.writing import json_callback
from minorunit.runtime.worker import run_worker
from minorunit.sandbox.demo_scenes import SCENES, Scene
from minorunit.sandbox.errors import SandboxError
from minorunit.sandbox.ports import free_port
from minorunit.store import dead_letters
from minorunit.store.store import open_store
from minorunit.web.server import serving

_PATIENCE_SECONDS = 90
_POLL_SECONDS = 0.1
_CALLBACKS = [each for each in SCENES if each.kind != "price"]


@dataclass(frozen=True, slots=True)
class Result:
    scene: Scene
    wire_amount: Decimal | None
    published: Event | DeadLetter | None
    is_returned: bool
    """Its dead letter has closed by itself, since the money has gone back."""


@dataclass(frozen=True, slots=True)
class Demo:
    config: Config
    config_path: Path
    results: list[Result]


@asynccontextmanager
async def running_demo(bootstrap_servers: str, folder: Path) -> AsyncIterator[Demo]:
    """The worker, with its console and its receiver, runs until the block ends."""
    replies: dict[str, bytes] = {}
    async with serving(_check_api(replies), Address("127.0.0.1", 0)) as api_address:
        path = folder / "minorunit.toml"
        path.write_text(_config_text(bootstrap_servers, folder, api_address))
        config = load_config(path)
        await create_topics(config.settings, partitions=1)
        async with open_store(config.settings.store, create=True):
            await _until(lambda: _has_topics(config), None)
        stop = asyncio.Event()
        worker = asyncio.create_task(run_worker(config, stop))
        try:
            await _play(config, replies, worker)
            yield Demo(config, path, await _read_back(config))
        finally:
            stop.set()
            await worker


def _config_text(bootstrap_servers: str, folder: Path, api_address: Address) -> str:
    text = f"""\
kafka.bootstrap_servers = "{bootstrap_servers}"
store.url = {json.dumps(f"sqlite:///{folder / 'minorunit.db'}", ensure_ascii=False)}
http.listen = "127.0.0.1:{free_port()}"
http.operators.demo = "{secrets.token_urlsafe(18)}"
receiver.listen = "127.0.0.1:{free_port()}"
"""
    for provider in dict.fromkeys(scene.provider for scene in SCENES):
        text += f'\n[accounts.{provider}]\nprovider = "{provider}"\nmode = "test"\n'
        text += f'secrets = ["{secrets.token_hex(16)}"]\n'
        if provider == "cinetpay":
            text += f'api_key = "demo"\napi_url = "http://{api_address}"\n'
    return text


def _check_api(replies: dict[str, bytes]) -> web.Application:
    """Stands in for CinetPay's, which is asked for each payment's status."""

    async def check(request: web.Request) -> web.Response:
        reply = replies.get((await request.json())["transaction_id"])
        return web.Response(status=200 if reply else 400, body=reply)

    app = web.Application()
    app.router.add_post("/v2/payment/check", check)
    return app


async def _play(config: Config, replies: dict[str, bytes], worker: "asyncio.Task[None]") -> None:
    kafka = config.settings.kafka
    early = [scene for scene in SCENES if scene.is_early]
    late = [*early, *(scene for scene in SCENES if scene.kind == "price")]
    callbacks = [_callback(config, scene, replies) for scene in _CALLBACKS]
    async with Sender(kafka) as sender:
        await sender.send(kafka.expected_topic, [_record(e) for e in SCENES if e not in late])
        await sender.send(kafka.raw_topic, callbacks)
        await _until(lambda: _is_settled(config, waiting=len(early)), worker)
        await sender.send(kafka.expected_topic, [_record(each) for each in late])
        await _until(lambda: _is_settled(config, waiting=0), worker)


def _record(scene: Scene) -> Message:
    expected = Expected(scene.reference, scene.expected, recurring=scene.is_recurring)
    is_subtotal = scene.kind == "free"
    return expected_message(replace(expected, basis="subtotal") if is_subtotal else expected)


def _account(config: Config, scene: Scene) -> Account:
    return config.accounts.find(scene.provider, None)


def _callback(config: Config, scene: Scene, replies: dict[str, bytes]) -> Message:
    account = _account(config, scene)
    payment = SamplePayment(scene.reference, scene.paid, scene.payment_number, now_ms())
    if scene.kind == "free":
        return callback_message(_free_session(scene, payment, account), account, scene.reference)
    if scene.kind == "refund":
        payment = replace(payment, kind="refund")
    if reply := account.provider.sample_reply(payment, account):
        replies[scene.reference] = reply
    signer = replace(account, secrets=("a guess",)) if scene.is_forged else account
    return callback_message(signed_sample(signer, payment), account, scene.reference)


def _free_session(scene: Scene, payment: SamplePayment, account: Account) -> Callback:
    """Stripe's Checkout session, where a coupon has paid for everything."""
    session = {
        "id": f"cs_sample{payment.number}",
        "object": "checkout.session",
        "client_reference_id": scene.reference,
        "payment_status": "no_payment_required",
        "currency": scene.expected.currency.lower(),
        "amount_subtotal": scene.expected.minor,
        "amount_total": 0,
        "total_details": {"amount_discount": scene.expected.minor},
    }
    event = {"type": "checkout.session.completed", "livemode": False, "data": {"object": session}}
    return account.provider.sign(json_callback(event, payment, account), account)


async def _has_topics(config: Config) -> bool:
    async with Cluster(config.settings.kafka) as cluster:
        try:
            return bool(await cluster.partitions(config.settings.kafka.topics))
        except BrokerError:
            return False


async def _is_settled(config: Config, waiting: int) -> bool:
    settings = config.settings
    async with Cluster(settings.kafka) as cluster, open_store(settings.store) as store:
        counts = (await backlog.waiting_by_cause(store)).values()
        lag = await backlog.lag_records(cluster, settings.input_topics)
    return sum(each.callbacks for each in counts) == waiting and not any(lag.values())


async def _until(
    condition: Callable[[], Awaitable[bool]], worker: "asyncio.Task[None] | None"
) -> None:
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS):
            while not await condition():
                if worker and worker.done():
                    worker.result()
                await asyncio.sleep(_POLL_SECONDS)
    except TimeoutError:
        raise SandboxError(f"the demo made no progress in {_PATIENCE_SECONDS} s") from None


async def _read_back(config: Config) -> list[Result]:
    kafka = config.settings.kafka
    published: list[Event | DeadLetter] = []
    for topic, model in ((kafka.normalized_topic, Event), (kafka.dead_letter_topic, DeadLetter)):
        async for records in scan(kafka, topic):
            published += (model.model_validate_json(each.value or b"") for each in records)
    # The raw topic has one partition, so a callback's place in the list is its offset.
    by_scene = {_CALLBACKS[e.source.offset]: e for e in published if _is_of(kafka.raw_topic, e)}
    repriced = {e.reference: e for e in published if _is_of(kafka.expected_topic, e)}
    async with open_store(config.settings.store) as store:
        letters = await dead_letters.by_ids(store, [each.id for each in published])
    returned = {each.id for each in letters if each.resolution == "returned"}
    results = []
    for scene in SCENES:
        record, wire_amount = repriced.get(scene.reference), None
        if scene.kind != "price":
            record = by_scene.get(scene)
            wire_amount = _account(config, scene).wire.to_wire(scene.paid)
        results.append(Result(scene, wire_amount, record, bool(record and record.id in returned)))
    return results


def _is_of(topic: str, record: Event | DeadLetter) -> bool:
    return record.source.topic == topic
