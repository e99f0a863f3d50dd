import asyncio

import pytest
from aiohttp import web

from tests.support.services import free_port


class OrdersService:
    """A merchant's API. `replies` has an order, a status, a body or "hang" for each reference."""

    def __init__(self):
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.replies = {}
        self.requests = []
        self.under_way = self.most_under_way = 0

    async def start(self):
        app = web.Application()
        app.router.add_route("*", "/orders/{reference:.*}", self._answer)
        self._runner = web.AppRunner(app, handler_cancellation=True, shutdown_timeout=0.1)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()

    async def stop(self):
        await self._runner.cleanup()

    async def _answer(self, request):
        self.requests.append((request, await request.read()))
        reply = self.replies.get(request.match_info["reference"], self.replies.get("*", 404))
        self.under_way += 1
        self.most_under_way = max(self.most_under_way, self.under_way)
        try:
            await asyncio.sleep(3600 if reply == "hang" else 0.001)
        finally:
            self.under_way -= 1
        if isinstance(reply, int):
            return web.Response(status=reply, headers={"location": "/orders/a", "retry-after": "1"})
        return web.Response(body=reply) if isinstance(reply, bytes) else web.json_response(reply)


@pytest.fixture
async def service():
    service = OrdersService()
    await service.start()
    yield service
    await service.stop()
