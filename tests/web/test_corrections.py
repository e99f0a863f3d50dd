"""Corrections, splits and money that goes back, in the console, the API and the commands."""

import csv
import json
import time

import pytest
from playwright.async_api import expect

from tests.support import traffic
from tests.web.shop import HOSTILE, TOKENS, log_in
from tests.web.test_api import call, result_of


@pytest.fixture
async def worker(site):
    site.configure(matching={"wait_seconds": 0.2})
    started = await site.start_worker(http={"operators": TOKENS})
    await site.expect(*(traffic.expected(each, 5000) for each in ("a", "b", "c", HOSTILE)))
    await site.settle()
    return started


async def run(site, *arguments, status=0):
    done = await site.cli(*arguments)
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


async def held(site, *envelopes):
    """The id of each one's dead letter."""
    await site.send(*envelopes)
    await site.settle()
    letters = sorted(await site.dead_letters(), key=lambda each: each["source"]["offset"])
    return [each["id"] for each in letters[-len(envelopes) :]]


async def test_a_price_that_is_lowered_after_a_refund(site, worker, page):
    await site.send(*(traffic.payment(each, 5000) for each in "ab"))
    await site.send(*(traffic.refund(f"pi_{each}", f"re_{each}", 1000) for each in "ab"))
    await site.settle()
    await page.goto("/payments?q=a")
    await log_in(page)
    await page.get_by_text("Change the price").click()
    await page.get_by_role("textbox", name="Price").fill("40")
    await page.get_by_role("button", name="Set the price").click()
    told = "its status from part refunded to paid. A correction tells subscribers."
    await expect(page.get_by_role("status")).to_contain_text(told)
    await expect(page.locator(".timeline .correction")).to_contain_text("correction: price")
    await expect(page.locator(".timeline .correction")).to_contain_text(
        "No money moved. Order paid"
    )
    await expect(page.locator(".timeline .tag", has_text="ship")).to_have_count(1)

    assert told in await run(site, "expected", "set", "b", "--amount=40", "--currency=USD")
    await site.settle()
    assert "40.00 USD, correction: price, order paid" in await run(site, "find", "b")
    lines = await run(site, "tail", "--no-follow", "--type=correction", "--reference=b")
    assert lines.split("  ")[-1] == "correction: price, net 0.00 USD, order paid\n"
    events = (await call(worker, "payments?q=b"))[1]["payments"][0]["events"]
    marks = [(None, True), (None, False), ("price", False)]
    assert [(each["correction"], each["ship"]) for each in events] == marks
    await page.goto("/events")
    await expect(page.locator("tbody tr", has_text="correction: price")).to_have_count(2)

    await page.goto("/reconcile?from=yesterday")
    await expect(page.get_by_role("status")).to_contain_text("the topic's 6 events agree")
    await expect(page.locator(".tile", has_text="Corrections")).to_contain_text("2 price")
    await expect(page.locator("main")).to_contain_text("minorunit audit does that")
    _, report = await call(worker, "reconciliation?from=yesterday")
    assert (report["callbacks"]["received"], report["callbacks"]["event"]) == (4, 4)
    assert (report["corrections"], report["sums"][0]["net_minor"]) == ({"price": 2}, 8000)
    figures = await run(site, "reconcile", "--from=yesterday", "--format=csv")
    assert ["corrections", "price", "2"] in [[*e[:2], e[-1]] for e in csv.reader(figures.split())]
    printed = await run(site, "reconcile", "--from=yesterday", "--movements")
    rows = [row for row in csv.DictReader(printed.splitlines()) if row["reference"] == "b"]
    assert [(row["correction"], row["ship"], row["net_change_minor"]) for row in rows] == [
        ("", "true", "5000"),
        ("", "false", "-1000"),
        ("price", "false", "0"),
    ]


async def test_a_dead_letter_says_that_its_order_is_paid_by_now(site, worker, page):
    (letter_id,) = await held(site, traffic.payment("a", 9000, at=time.time() - 30 * 3600))
    await site.send(traffic.payment("a", 9000), traffic.payment("a", 5000, intent="pi_2"))
    await site.settle()
    (listed,) = (await run(site, "dlq", "list", "--until=1d", "--json")).splitlines()
    first, last = (
        json.loads(listed)[e][:19].replace("T", " ") for e in ("received_at", "failed_at")
    )
    shown = await run(site, "dlq", "show", letter_id)
    assert f"Received    {first} UTC\nLast tried  {last} UTC" in shown and first[:10] < last[:10]
    assert "Order is    paid" in shown
    await page.goto(f"/dead-letters/{letter_id}")
    await log_in(page)
    await expect(page.locator("dl")).to_contain_text(f"Last tried{last}")
    await expect(page.locator("aside")).to_contain_text("It is paid by now")
    said = await run(site, "dlq", "correct", letter_id, "--amount=90", status=1)
    assert "changes its status from paid to part paid" in said


async def test_splitting(site, worker, page):
    one, other = await held(site, traffic.payment("x", 10_000), traffic.payment("y", 9000))
    split = ("dlq", "split", one, "--note=a cart", "--to=a=50")
    assert "1.00 USD too little" in await run(site, *split, "--to=b=49", status=1)
    said = await run(site, *split, "--to=b=50 USD")
    assert "50.00 USD  to a: published\n50.00 USD  to b: published\n" in said

    path = f"dead-letters/{other}/split"
    shares = [{"reference": "c", "amount": "50"}, {"reference": HOSTILE, "amount": "40"}]
    for status, wrong in [
        (400, shares[:1]),
        (400, [shares[0], {"reference": "a", "amount": 40}]),
        (404, [shares[0], {"reference": "nobody", "amount": "40"}]),
        (409, [shares[0], {"reference": "a", "amount": "41"}]),
    ]:
        assert (await call(worker, path, {"shares": wrong, "note": "a cart"}))[0] == status
    result = await result_of(worker, path, {"shares": shares, "note": "a cart"})
    fates = [(each["fate"], each["reason"]) for each in result["shares"]]
    assert (result["split"], fates) == (1, [("published", None), ("held", "amount_mismatch")])

    await page.goto(f"/dead-letters/{other}")
    await log_in(page)
    await expect(page.locator("h1")).to_contain_text("resolved: split")
    await expect(page.locator(".share").last).to_contain_text(f"40.00 USD to {HOSTILE}: held as")
    await page.get_by_role("link", name="held as amount_mismatch").click()
    await page.get_by_text("Approve", exact=True).click()
    await page.get_by_role("textbox", name="Why").fill("a discount")
    await page.get_by_role("button", name="Approve 40.00 USD").click()
    await expect(page.locator(".fates li")).to_have_text(["1published"])
    await site.settle()
    shipped = {e["reference"]: e["net_change_minor"] for e in await site.events() if e["ship"]}
    assert shipped == {"a": 5000, "b": 5000, "c": 5000, HOSTILE: 4000}
    _, report = await call(worker, "reconciliation?from=yesterday")
    assert (report["agrees"], report["sums"][0]["net_minor"]) == (True, 19_000)
    assert "agree with its facts" in await run(site, "audit")


def lost_dispute(intent, dispute_id, amount_minor):
    fields = {"id": dispute_id, "amount": amount_minor, "currency": "usd", "status": "lost"}
    event = traffic.stripe_event("charge.dispute.closed", fields | {"payment_intent": intent})
    return traffic.signed(event)


@pytest.mark.parametrize("going_back", [traffic.refund, lost_dispute])
async def test_money_that_goes_back_of_an_unknown_payment_is_attached(
    site, worker, page, going_back
):
    await site.send(*(traffic.payment(each, 5000) for each in "abc"))
    one, two, three = await held(site, *(going_back(f"pi_old{e}", f"id_{e}", 1000) for e in "abc"))
    said = await run(site, "dlq", "attach", one, "--reference=a", "--note=an old id")
    assert "1  published" in said
    body = {"reference": "b", "note": "an old id"}
    assert (await result_of(worker, f"dead-letters/{two}/attach", body))["published"] == 1
    await page.goto(f"/dead-letters/{three}")
    await log_in(page)
    await page.get_by_text("Attach to an order").click()
    await page.get_by_role("textbox", name="The order's reference").fill("c")
    await page.get_by_role("textbox", name="Why").fill("an old id")
    await page.get_by_role("button", name="Attach it").click()
    await expect(page.locator(".fates li")).to_have_text(["1published"])
    await site.settle()
    back = [each for each in await site.events() if each["kind"] != "payment"]
    assert [(e["reference"], e["net_change_minor"], e["order_status"]) for e in back] == [
        (each, -1000, "part_refunded") for each in "abc"
    ]
