"""A stand-in for a provider's API, on loopback."""

import asyncio
import json
from contextlib import asynccontextmanager
from dataclasses import dataclass, field

from aiohttp import web


@dataclass
class Seen:
    method: str
    path: str
    headers: dict
    body: bytes


@dataclass
class ProviderApi:
    """Set `reply` to JSON data, bytes, or a function from a `Seen` to either."""

    url: str = ""
    reply: object = b"{}"
    status: int = 200
    headers: dict = field(default_factory=dict)
    requests: list = field(default_factory=list)
    in_flight: int = 0
    most_in_flight: int = 0
    _answering: asyncio.Event = field(default_factory=asyncio.Event)

    def hang(self):
        self._answering.clear()

    def resume(self):
        self._answering.set()

    async def _handle(self, request):
        headers = {name.lower(): value for name, value in request.headers.items()}
        seen = Seen(request.method, request.path_qs, headers, await request.read())
        self.requests.append(seen)
        self.in_flight += 1
        self.most_in_flight = max(self.most_in_flight, self.in_flight)
        try:
            await self._answering.wait()
        finally:
            self.in_flight -= 1
        reply = self.reply(seen) if callable(self.reply) else self.reply
        body = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
        return web.Response(status=self.status, body=body, headers=self.headers)


@asynccontextmanager
async def provider_api(reply=b"{}"):
    api = ProviderApi(reply=reply)
    api.resume()
    application = web.Application()
    application.router.add_route("*", "/{path:.*}", api._handle)
    runner = web.AppRunner(application, access_log=None)
    await runner.setup()
    try:
        await web.TCPSite(runner, "127.0.0.1", 0).start()
        api.url = f"http://127.0.0.1:{runner.addresses[0][1]}"
        yield api
    finally:
        api.resume()
        await runner.cleanup()
