"""A mistyped payment, a wrong price, a stuck wait and a new secret, with no restart."""

import json
from types import SimpleNamespace

import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from playwright.async_api import expect

from tests.support import traffic
from tests.support.waiting import eventually
from tests.web.shop import HOSTILE, TOKENS, log_in
from tests.web.test_api import call, result_of


@pytest.fixture
async def shop():
    """The merchant's service. It knows one order, and the topic has the others."""
    state = SimpleNamespace(is_broken=False)

    async def order(request):
        if state.is_broken:
            return web.Response(status=503)
        if request.query["id"] != "shop-1":
            return web.Response(status=404)
        return web.json_response({"reference": "shop-1", "amount": 900, "currency": "USD"})

    app = web.Application()
    app.router.add_get("/order", order)
    async with TestServer(app, host="127.0.0.1") as server:
        state.url = f"{server.make_url('/order')}?id={{reference}}"
        yield state


@pytest.fixture
async def worker(site, shop):
    source = {"http": {"url": shop.url, "unit": "minor"}}
    site.configure(expected=source, matching={"wait_seconds": 0.2})
    started = await site.start_worker(http={"operators": TOKENS})
    await site.expect(
        traffic.expected("INV-2042", 4999),
        traffic.expected(HOSTILE, 4999),
        traffic.expected("plan-7", 5000, recurring=True, provider_payment_id="sub_7"),
    )
    await site.send(traffic.payment("inv-2042", 4999), traffic.payment("plan-7", 4500))
    await site.settle()
    return started


async def published(site):
    await site.settle()
    return {e["reference"]: (e["check"]["result"], e["order_status"]) for e in await site.events()}


async def test_in_the_console(site, shop, worker, page):
    main, fates = page.locator("main"), page.locator(".fates li")
    await page.goto("/dead-letters")
    await log_in(page)
    await page.get_by_role("link", name="unknown_reference").click()
    await expect(page.locator(".option b")).to_have_text(["INV-2042", HOSTILE])
    await page.get_by_role("radio", name="INV-2042").check()
    await page.get_by_role("textbox", name="Why").fill("typed in lower case")
    await page.get_by_role("button", name="Attach it").click()
    await expect(fates).to_have_text(["1published"])
    await page.get_by_role("link", name="See the order").click()
    await expect(main).to_contain_text("Money paid")
    await expect(page.locator(".timeline")).to_contain_text("to INV-2042: typed in lower case")

    await page.get_by_role("searchbox").fill("45.00")
    await page.keyboard.press("Enter")
    await page.get_by_role("link", name="amount_mismatch").click()
    await page.get_by_text("Correct the price").click()
    await page.get_by_role("textbox", name="Price").fill("45")
    await page.get_by_role("button", name="Set the price and replay").click()
    await expect(fates).to_have_text(["1published"])
    await page.get_by_role("link", name="See the order").click()
    await expect(page.locator("aside")).to_contain_text("45.00 USD")
    await expect(page.locator("aside")).to_contain_text("provider_payment_ids: sub_7")
    await expect(page.locator("aside")).to_contain_text("recurring: true")

    shop.is_broken = True
    await site.send(traffic.payment("shop-1", 900))
    await site.settle(waiting=1)
    await page.goto("/")
    await page.get_by_role("link", name="See what waits").click()
    await expect(page.locator("tbody tr")).to_contain_text("503")
    await expect(page.locator("tbody tr")).to_contain_text("shop-1")
    assert "minorunit_expected_source_failing 1" in (await worker.get("/metrics"))[1]
    shop.is_broken = False
    await site.settle()
    assert "minorunit_expected_source_failing 0" in (await worker.get("/metrics"))[1]

    await page.goto("/payments?q=after-rotation")
    await page.get_by_text("Expect an order with this reference").click()
    await page.get_by_role("textbox", name="Price").fill("1,200.50")
    await page.get_by_role("textbox", name="Currency").fill("usd")
    await page.get_by_role("button", name="Set the price").click()
    await expect(page.get_by_role("status")).to_contain_text("expected at 1,200.50 USD")
    path = site.folder / "worker-0.toml"
    path.write_text(path.read_text().replace(traffic.SECRET, "whsec_rotated"))
    await page.get_by_role("link", name="Configuration", exact=True).click()
    await page.get_by_role("button", name="Reload").click()
    await expect(page.get_by_role("status")).to_contain_text("Changed")
    await site.send(traffic.payment("after-rotation", 120_050, secret="whsec_rotated"))
    references = ("INV-2042", "plan-7", "shop-1", "after-rotation")
    assert await published(site) == dict.fromkeys(references, ("matched", "paid"))

    await page.get_by_role("link", name="Events", exact=True).click()
    await expect(page.locator("tbody tr")).to_have_count(4)
    await page.goto("/reconcile?from=yesterday")
    await expect(page.get_by_role("status")).to_contain_text("the count of callbacks adds up")
    await page.get_by_role("link", name=HOSTILE).click()
    await page.get_by_text("Withdraw", exact=True).click()
    await page.get_by_role("button", name="Withdraw it").click()
    await expect(page.get_by_role("status")).to_contain_text(f"{HOSTILE} is withdrawn")
    await expect(main.locator("img")).to_have_count(0)

    await page.set_viewport_size({"width": 360, "height": 740})
    for path in ("/waiting", "/events", "/reconcile?from=yesterday", "/payments?q=plan-7"):
        assert (await page.goto(path)).status == 200
        assert await page.evaluate("document.documentElement.scrollWidth") <= 360


async def test_at_the_command_line_and_through_the_api(site, shop, worker):
    async def run(*arguments, status=0):
        done = await site.cli(*arguments)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    ids = {each["reason"]: each["id"] for each in await site.dead_letters()}
    typo, mismatch = ids["unknown_reference"], ids["amount_mismatch"]
    assert f"dlq attach {typo} --reference INV-2042" in await run("dlq", "show", typo)
    assert "1  published" in await run("dlq", "attach", typo, "--reference=INV-2042", "--note=typo")
    assert "+49.99 USD" in await run("find", "pi_inv-2042")

    said = await run("expected", "set", "shop-1", "--amount=8", "--currency=usd")
    assert "has 9.00 USD for 'shop-1', and will overrule" in said
    await site.send(traffic.payment("shop-1", 800))
    await site.settle()
    _, listed = await call(worker, "dead-letters?reference=shop-1")
    path = f"dead-letters/{listed['dead_letters'][0]['id']}"
    assert (await call(worker, f"{path}/correct", {"amount": "8"}))[0] == 409
    record = {"reference": "other/1", "amount": "8.00", "currency": "USD", "note": "by phone"}
    assert (await call(worker, "expected", record | {"recuring": True}))[0] == 400
    assert (await call(worker, "expected", record))[1]["warnings"] == []
    result = await result_of(worker, f"{path}/attach", {"reference": "other/1", "note": "misled"})
    assert result["published"] == 1

    assert (await call(worker, f"dead-letters/{mismatch}/correct", {"amount": "4.501"}))[0] == 400
    assert "1  published" in await run("dlq", "correct", mismatch, "--amount=45", "--by=bo")
    _, shown = await call(worker, "expected?reference=plan-7")
    assert (shown["records"][0]["recurring"], shown["history"][0]["actor"]) == (True, "bo")
    references = ("INV-2042", "other/1", "plan-7")
    assert await published(site) == dict.fromkeys(references, ("matched", "paid"))

    await run("expected", "withdraw", "plan-7", "--yes")
    assert (await call(worker, "expected?reference=plan-7"))[0] == 404
    on_topic = [e.value for e in await site.read(site.kafka.expected_topic) if e.key == b"plan-7"]
    assert [each and json.loads(each)["amount_minor"] for each in on_topic] == [5000, 4500, None]

    file = site.folder / "worker-0.toml"
    file.write_text(file.read_text().replace(traffic.SECRET, "whsec_rotated"))
    await run("config", "reload")
    shop.is_broken = True
    await site.send(traffic.payment("stuck", 1, secret="whsec_rotated"))

    async def waiting():
        return (await call(worker, "waiting"))[1]["waiting"]

    assert "503" in (await eventually(waiting))[0]["last_error"]
    assert "503" in await run("waiting", "list")
    shown = json.loads(await run("expected", "show", "other/1", "--json"))
    assert "could not be asked" in shown["warnings"][0]
    _, report = await call(worker, "reconciliation?from=yesterday&timezone=Africa/Lagos")
    assert (report["agrees"], report["callbacks"]["waiting"]) == (True, 1)
