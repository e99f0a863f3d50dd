"""The worker's own HTTP server."""

from aiohttp import web

from minorunit.ops.services import Services

_METRICS_TYPE = "text/plain; version=0.0.4; charset=utf-8"


def worker_app(services: Services) -> web.Application:
    async def healthz(_: web.Request) -> web.Response:
        return _verdict(services.health.why_unhealthy())

    async def readyz(_: web.Request) -> web.Response:
        return _verdict(services.health.why_unready())

    async def metrics(_: web.Request) -> web.Response:
        body = await services.metrics.render()
        return web.Response(body=body, headers={"Content-Type": _METRICS_TYPE})

    app = web.Application()
    app.router.add_get("/healthz", healthz)
    app.router.add_get("/readyz", readyz)
    app.router.add_get("/metrics", metrics)
    return app


def _verdict(problems: list[str]) -> web.Response:
    return web.Response(status=503 if problems else 200, text="\n".join(problems or ["ok"]) + "\n")
