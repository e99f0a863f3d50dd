"""`minorunit audit`, on books that are made wrong behind the workers' backs."""

import json

import pytest
from msgspec.structs import replace

from minorunit.clock import now_ms
from minorunit.contracts.times import DAY_MS
from minorunit.rules.facts.kinds import Refund
from minorunit.rules.identity.keys import payment_key
from minorunit.rules.stored import Sums
from minorunit.store import tables
from tests.support import traffic
from tests.support.installation import installation

HIDDEN = "waived\u202e"


@pytest.fixture
async def site(broker, tmp_path, store_url):
    async with installation(tmp_path, broker.bootstrap_servers, store={"url": store_url}) as site:
        await site.start_worker()
        await site.expect(
            traffic.expected(HIDDEN, 5000, allow_partial=True),
            *(traffic.expected(each, 5000) for each in ("refunded", "right")),
        )
        await site.send(
            traffic.payment(HIDDEN, 3000),
            *(traffic.payment(each, 5000) for each in ("refunded", "right")),
            traffic.refund("pi_refunded", "re_1", 1000),
        )
        await site.settle()
        yield site


async def edit(site, table, key, change):
    async def work(connection):
        documents = await connection.documents(table, [key])
        change(documents[key])
        await connection.save_documents(table, documents, now_ms() // DAY_MS)

    async with site.open_store() as store:
        await store.transact(work)


async def lower_the_price_unheard(site):
    def lower(order):
        order.payment_terms = replace(order.payment_terms, minor=3000)

    await edit(site, tables.ORDERS, HIDDEN, lower)


async def learn_of_a_refund_unheard(site):
    def add(payment):
        payment.facts.append(Refund("re_2", 4000, "USD"))

    await edit(site, tables.PAYMENTS, payment_key(traffic.ACCOUNT, "payment", "pi_refunded"), add)


async def audit(site, *arguments, status, input=""):
    done = await site.cli("audit", *arguments, input=input)
    assert done.returncode == status, done.stdout + done.stderr
    return done


async def corrections(site):
    await site.settle()
    return {
        each["reference"]: (each["net_change_minor"], each["order_status"], each["ship"])
        for each in await site.events()
        if each["correction"]
    }


async def test_it_lists_what_disagrees_and_mends_it_when_told_to(site, monkeypatch, absent_broker):
    clean = await audit(site, "--json", status=0)
    assert json.loads(clean.stdout) == {"checked": {"payments": 3, "orders": 3}, "orders": []}
    assert "Checking payments: 3 ...\nChecked 3 payments and 3 orders." in clean.stderr

    await lower_the_price_unheard(site)
    await learn_of_a_refund_unheard(site)
    with monkeypatch.context() as patch:
        patch.setenv("MINORUNIT_ACCOUNTS__STRIPE_EU__SECRETS", "env:NOT_SET")
        patch.setenv("MINORUNIT_KAFKA__BOOTSTRAP_SERVERS", absent_broker)
        listed = await audit(site, status=1)
    assert "waived\\u202e\n  it was last told as part_paid, and is paid\n" in listed.stdout
    assert "come to 40.00 USD, and its callbacks to 0.00 USD" in listed.stdout
    assert "2 orders disagree" in listed.stderr

    unanswered = await audit(site, "--fix", status=2)
    for words in (
        "-> payment.canceled: -40.00 USD, order refunded\n",
        "-> payment.authorized: no money moves, order paid, SHIPS\n",
        "The money in your books changes by -40.00 USD.",
        "1 would ship",
    ):
        assert words in unanswered.stdout
    assert "add --yes" in unanswered.stderr
    declined = json.loads((await audit(site, "--fix", "--json", input="n\n", status=1)).stdout)
    assert {e["reference"]: e["ships"] for e in declined["orders"]} == {
        HIDDEN: True,
        "refunded": False,
    }
    assert (declined["asked"], await corrections(site)) == (0, {})

    fixed = json.loads((await audit(site, "--fix", "--json", input="y\n", status=0)).stdout)
    assert (fixed["orders"], fixed["asked"], fixed["left"]) == (declined["orders"], 2, [])
    mended = {HIDDEN: (0, "paid", True), "refunded": (-4000, "refunded", False)}
    assert await corrections(site) == mended
    assert "Nothing to mend" in (await audit(site, "--fix", status=0)).stdout
    metrics = (await site.workers[0].get("/metrics"))[1]
    assert 'minorunit_corrections_total{cause="audit"} 2.0' in metrics
    assert 'minorunit_corrections_total{cause="tie"} 0.0' in metrics


@pytest.mark.parametrize("store_url", ["sqlite"], indirect=True)
async def test_with_no_worker_it_stays_queued_and_what_cannot_be_mended_is_left(site):
    await site.workers[0].stop()
    await lower_the_price_unheard(site)
    await edit(site, tables.ORDERS, "right", lambda e: e.live.totals.update(USD=Sums(5001)))
    assert "--yes goes with --fix" in (await audit(site, "--yes", status=2)).stderr

    stalled = await audit(site, "--fix", "--yes", "--json", status=1)
    assert "They stay queued" in stalled.stderr
    assert json.loads(stalled.stdout)["queued"] == 1

    await site.start_worker()
    left = await audit(site, "--fix", "--yes", status=1)
    assert "Left:\nright\n" in left.stdout and "--fix cannot mend this" in left.stdout
    assert "1 order still disagree" in left.stderr
    assert await corrections(site) == {HIDDEN: (0, "paid", True)}
