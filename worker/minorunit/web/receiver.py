"""Takes webhooks from the internet, and answers success only once Kafka has them."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from hashlib import sha256

import structlog
from aiohttp import web
from aiohttp.http import HttpProcessingError
from prometheus_client import CollectorRegistry, Counter

from minorunit.clock import now_ms
from minorunit.config import Config
from minorunit.config.receiving import SecretNeeded
from minorunit.config.values import Address
from minorunit.contracts.callback import Callback
from minorunit.contracts.envelope import to_envelope
from minorunit.contracts.json_text import json_bytes
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.kafka.connection import BrokerError
from minorunit.kafka.producer import Message, Sender
from minorunit.kafka.topics import CALLBACK_RECORD_BYTES
from minorunit.ops.reload.running import RunningConfig
from minorunit.ops.wiring.assembly import lookup_client
from minorunit.pipeline.lookups import Lookups
from minorunit.providers.kit.lookup import TryLater
from minorunit.providers.kit.masking import masked
from minorunit.providers.kit.provider import Account
from minorunit.web import webhook
from minorunit.web.refusals import Refusals
from minorunit.web.server import ALL_HEADERS_BYTES, serving
from minorunit.web.unpacking import gunzip, is_gzipped

BODY_SECONDS = 10.0
SEND_SECONDS = 8.0
MOST_AT_ONCE = 512

# Longer than a load balancer's usual 60 s, so that it is the one that closes an idle connection.
_IDLE_SECONDS = 75.0
_FRAMING_BYTES = 1024
_LOG_EVERY_SECONDS = 10.0
_NO_ACCOUNT = ""
_OTHER_COMPRESSIONS = ("br", "compress", "deflate", "zstd")

_REFUSALS = {
    "unreadable": (400, "the request is cut short or damaged, or its headers are too large"),
    "invalid_signature": (401, "the callback did not pass verification"),
    "not_found": (404, "no such account or route"),
    "wrong_method": (405, "this provider does not use that method"),
    "too_slow": (408, "the body did not arrive in time"),
    "too_large": (413, "the body is too large"),
    "wrong_encoding": (415, "the only compression that is taken is gzip"),
    "error": (500, "the callback was not stored; send it again"),
    "busy": (503, "too many requests at once; send it again"),
    "unavailable": (503, "the callback could not be stored; send it again"),
}

log = structlog.get_logger()


class _Refused(Exception):
    """`why` is for our log. The caller is told no more than the kind of refusal."""

    def __init__(self, result: str, why: str = "") -> None:
        self.result = result
        self.why = why


class Receiver:
    def __init__(
        self,
        config: Config,
        sender: Sender,
        lookups: Lookups,
        registry: CollectorRegistry,
        refusals: Refusals,
    ) -> None:
        self._topic = config.settings.kafka.raw_topic
        self._refusals = refusals
        self._sender = sender
        self._lookups = lookups
        self._under_way = 0
        self._logged_at: dict[tuple[str, str], float] = {}
        self._requests = Counter(
            "minorunit_receiver_requests",
            "Requests to the receiver. account is empty where the path names none of ours.",
            ("account", "result"),
            registry=registry,
        )
        self.reconfigure(config)

    def reconfigure(self, config: Config) -> None:
        """A request that is under way keeps the account that it found."""
        self._accounts = config.accounts
        self._max_body_bytes = config.settings.limits.max_body_bytes
        # Every series starts at 0, or increase() would miss its first count.
        self._requests.labels(_NO_ACCOUNT, "not_found")
        for account in self._accounts:
            for result in ("accepted", "probe", *_REFUSALS):
                self._requests.labels(account.name, result)

    async def handle(self, request: web.Request) -> web.Response:
        account = self._accounts.get(request.match_info.get("account", ""))
        name = account.name if account else _NO_ACCOUNT
        self._under_way += 1
        try:
            if sum(len(key) + len(value) for key, value in request.raw_headers) > ALL_HEADERS_BYTES:
                raise _Refused("unreadable", f"the headers have over {ALL_HEADERS_BYTES} bytes")
            target = webhook.target_of(request, account) if account else None
            if target is None:
                raise _Refused("not_found")
            result = await self._receive(request, target)
        except _Refused as refused:
            return self._refuse(name, account, refused)
        except Exception as error:
            # Its text could quote the body.
            return self._refuse(name, account, _Refused("error", type(error).__name__))
        finally:
            self._under_way -= 1
        self._requests.labels(name, result).inc()
        wanted = target.account.provider.acknowledgement_for(target.route)
        return web.Response(
            status=wanted.status, body=wanted.body.encode(), content_type=wanted.content_type
        )

    async def _receive(self, request: web.Request, target: webhook.Target) -> str:
        account, received_at_ms = target.account, now_ms()
        is_look = request.method in ("GET", "HEAD") and not request.body_exists
        if is_look and account.provider.probed_by_get:
            return "probe"
        if request.method not in account.provider.methods:
            raise _Refused("wrong_method")
        if self._under_way > MOST_AT_ONCE:
            raise _Refused("busy")
        sent = webhook.callback_of(request, target, await self._body(request), received_at_ms)
        try:
            callback = await self._verified(sent, account)
            await self._sender.send(self._topic, [_message(callback, account)], SEND_SECONDS)
        except Refusal as refusal:
            is_ours = refusal.reason is Reason.LOOKUP_FAILED
            result = "unavailable" if is_ours else "invalid_signature"
            raise _Refused(result, refusal.message) from None
        except (TryLater, BrokerError, SecretNeeded) as outage:
            raise _Refused("unavailable", str(outage)) from None
        return "accepted"

    async def _verified(self, sent: Callback, account: Account) -> Callback:
        encoding = sent.headers.get("content-encoding", "")
        if is_gzipped(encoding, sent.body):
            unpacked = self._unpacked(sent)
            # The signature may be over the packed bytes. The worker then keeps it as a dead letter.
            with suppress(Refusal):
                await webhook.verify(unpacked, account, self._lookups)
                return unpacked
        try:
            await webhook.verify(sent, account, self._lookups)
        except Refusal:
            if encoding.strip().lower() in _OTHER_COMPRESSIONS:
                raise _Refused("wrong_encoding", f"the body is packed as {encoding}") from None
            raise
        return sent

    def _unpacked(self, sent: Callback) -> Callback:
        try:
            body = gunzip(sent.body, self._max_body_bytes)
        except ValueError as error:
            raise _Refused("unreadable", str(error)) from None
        if len(body) > self._max_body_bytes:
            why = f"unpacked, it is over limits.max_body_bytes, which is {self._max_body_bytes}"
            raise _Refused("too_large", why)
        headers = {key: value for key, value in sent.headers.items() if key != "content-encoding"}
        if "content-length" in headers:
            headers["content-length"] = str(len(body))
        return replace(sent, body=body, headers=headers)

    def refuse_unparsed(self, why: str) -> None:
        """The server has answered already, and the path was never read."""
        self._refuse(_NO_ACCOUNT, None, _Refused("unreadable", why))

    async def _body(self, request: web.Request) -> bytes:
        too_large = _Refused("too_large", f"limits.max_body_bytes is {self._max_body_bytes}")
        if (request.content_length or 0) > self._max_body_bytes:
            raise too_large
        body = bytearray()
        try:
            async with asyncio.timeout(BODY_SECONDS):
                while chunk := await request.content.readany():
                    body += chunk
                    if len(body) > self._max_body_bytes:
                        raise too_large
        except TimeoutError:
            raise _Refused("too_slow") from None
        except (OSError, HttpProcessingError, web.RequestPayloadError):
            raise _Refused("unreadable") from None
        return bytes(body)

    def _refuse(self, name: str, account: Account | None, refused: _Refused) -> web.Response:
        result, now = refused.result, time.monotonic()
        status, text = _REFUSALS[result]
        if result == "invalid_signature" and account:
            status = account.provider.forgery_status
        self._requests.labels(name, result).inc()
        self._refusals.add(name, result, refused.why or text)
        # Anyone can make us refuse, and must not fill the log by it.
        last = self._logged_at.get((name, result))
        if last is None or now - last >= _LOG_EVERY_SECONDS:
            self._logged_at[name, result] = now
            log.warning("webhook_refused", account=name, result=result, why=refused.why or text)
        response = web.Response(status=status, text=f"{text}\n")
        if status == 503:
            response.headers["Retry-After"] = "5"
        elif status == 405 and account:
            response.headers["Allow"] = ", ".join(account.provider.methods)
        elif status in (400, 408, 413):
            response.force_close()
        return response


def _message(callback: Callback, account: Account) -> Message:
    safe = masked(callback, account)
    value = json_bytes(to_envelope(safe))
    if len(value) > CALLBACK_RECORD_BYTES - _FRAMING_BYTES:
        raise _Refused("too_large", f"a record can hold {CALLBACK_RECORD_BYTES} bytes")
    # Callbacks spread evenly, and a provider's retries stay on one partition.
    return Message(sha256(safe.body).hexdigest()[:16].encode(), value)


@asynccontextmanager
async def receiving(
    running: RunningConfig, listen: Address, registry: CollectorRegistry, refusals: Refusals
) -> AsyncIterator[Address]:
    """Yields the address that it got."""
    config = running.config.require_receivable()
    async with Sender(config.settings.kafka) as sender, lookup_client(config) as lookups:
        receiver = Receiver(config, sender, lookups, registry, refusals)
        running.followers.append(receiver.reconfigure)
        handle = receiver.handle
        # The server's own unpacking has no limit.
        app = web.Application(
            handler_args={"auto_decompress": False, "keepalive_timeout": _IDLE_SECONDS}
        )
        app.router.add_route("*", "/webhooks/{account}{rest:(/.*)?}", handle)
        app.router.add_route("*", "/{rest:.*}", handle)
        async with serving(app, listen, receiver.refuse_unparsed) as address:
            yield address
