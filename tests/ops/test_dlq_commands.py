"""`minorunit dlq`, with a real broker and a real worker."""

import asyncio
import csv
import io
import json
import signal
from collections import Counter

from tests.support import traffic
from tests.support.installation import MINORUNIT
from tests.support.waiting import eventually

REFERENCES = [f"ord-{number}" for number in range(12)]


async def dlq(site, *arguments, status=0, input=""):
    done = await site.cli("dlq", *arguments, input=input)
    assert done.returncode == status, done.stderr
    return done


async def dlq_json(site, *arguments):
    done = await dlq(site, *arguments, "--json")
    return [json.loads(line) for line in done.stdout.splitlines()]


async def expect_all(site, amount_minor, references=REFERENCES):
    await site.expect(*(traffic.expected(each, amount_minor) for each in references))


async def underpay(site, references=REFERENCES):
    await expect_all(site, 5000, references)
    await site.settle()
    await site.send(*(traffic.payment(each, 4000) for each in references))
    await site.settle()


async def published(site):
    await site.settle()
    return Counter((each["reference"], each["type"]) for each in await site.events())


def once_each(references):
    return {(each, "payment.succeeded"): 1 for each in references}


async def test_a_wrong_expected_amount_is_corrected_and_each_payment_published_once(site):
    worker = await site.start_worker()
    await underpay(site)
    await site.send(traffic.refund("pi_ord-1", "re_1", 500))
    await site.produce(site.kafka.expected_topic, {"key": b"bad", "value": b"{}"})
    await site.settle()

    await worker.stop()
    await expect_all(site, 4000, REFERENCES[1:])
    (early,) = await dlq_json(site, "replay", "--all", "--dry-run")
    assert (early["published"], early["failed"]) == (0, 13)
    assert "No worker has read the last 11 record(s)" in early["warnings"][0]

    # These callbacks verified once, so a rotated secret must not stop them.
    site.configure(accounts={traffic.ACCOUNT: {"secrets": ["whsec_rotated"]}})
    await site.start_worker()
    await site.settle()
    (foreseen,) = await dlq_json(site, "replay", "--all", "--dry-run")
    assert "add --yes" in (await dlq(site, "replay", "--all", status=2)).stderr
    await dlq(site, "replay", "--all", input="n\n", status=1)
    assert await published(site) == {}

    done = await dlq(site, "replay", "--all", "--json", input="y\n")
    assert "13 open dead letters" in done.stderr
    assert "Left out: 1 invalid_expected" in done.stderr
    result = json.loads(done.stdout)
    assert (result["published"], result["failed_by_reason"]) == (12, {"amount_mismatch": 1})
    assert {**foreseen, "examples": None} == {**result, "examples": None}
    assert await published(site) == {**once_each(REFERENCES[1:]), ("ord-1", "refund.succeeded"): 1}
    (left,) = await dlq_json(site, "list", "--reason", "amount_mismatch")
    assert (left["reference"], left["attempts"]) == ("ord-0", 2)


async def test_a_wrong_secret_is_corrected_and_ctrl_c_and_two_terminals_repeat_nothing(site):
    worker = await site.start_worker(accounts={traffic.ACCOUNT: {"secrets": ["whsec_typo"]}})
    await expect_all(site, 4000)
    await site.send(*(traffic.payment(each, 4000) for each in REFERENCES))
    await site.settle()
    await worker.stop()
    await site.start_worker()

    replay = ("replay", "--reason", "invalid_signature", "--yes")
    slow = await asyncio.create_subprocess_exec(
        *(*MINORUNIT, "dlq", *replay, "--rate", "1", "--config", str(site.path)),
        stderr=asyncio.subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    async with site.open_store() as store:
        await eventually(lambda: store.query("SELECT 1 FROM audit WHERE action = 'replay'"))
        slow.send_signal(signal.SIGINT)
        assert b"Run the command again for the rest" in (await slow.communicate())[1]
        assert await store.query("SELECT 1 FROM dead_letters WHERE state = 'open'")

    await asyncio.gather(dlq(site, *replay), dlq(site, *replay))
    assert await published(site) == once_each(REFERENCES)
    assert await dlq_json(site, "stats") == [
        {"reason": "invalid_signature", "open": 0, "replaying": 0, "resolved": 12, "discarded": 0}
    ]


async def test_the_topic_alone_is_enough_to_replay(site, monkeypatch):
    await site.start_worker()
    await underpay(site)
    await site.send(traffic.payment("ord-0", 4000), traffic.payment("x", 1, secret="wrong"))
    await site.produce(site.kafka.dead_letter_topic, {"value": b"\xff"}, {"value": b"{}"})
    (discarded,) = await dlq_json(site, "list", "--reference", "ord-11")
    await dlq(site, "discard", discarded["id"], "--note", "refunded")
    await expect_all(site, 4000)
    await site.settle()

    monkeypatch.setenv("MINORUNIT_STORE__URL", f"sqlite:///{site.folder}/absent.db")
    monkeypatch.setenv("MINORUNIT_ACCOUNTS__STRIPE_EU__SECRETS", "env:NOT_SET")
    for _ in range(2):
        done = await dlq(site, "replay", "--from-topic", "--currency", "usd", "-y", "--by", "ada")
        assert "12 dead letters" in done.stderr
        assert "2 record(s) that are not dead letters" in done.stderr
        assert await published(site) == once_each(REFERENCES[:11])
    async with site.open_store() as store:
        actors = await store.query("SELECT actor FROM audit WHERE action = 'replay'")
    assert actors == [("ada",)] * 11


async def test_looking_approving_discarding_and_exporting(site):
    await site.start_worker()
    await underpay(site, ["=cmd()", "b"])
    await site.send(traffic.payment("x", 1, secret="wrong"))
    await site.settle()
    forged, *others = await dlq_json(site, "list")
    short = next(each["id"] for each in others if each["reference"] == "b")

    rows = list(csv.DictReader(io.StringIO((await dlq(site, "export", "--format", "csv")).stdout)))
    assert sorted((row["reference"], row["received"]) for row in rows) == [
        *(("", ""), ("'=cmd()", "40.00"), ("b", "40.00"))
    ]
    (exported,) = await dlq_json(site, "export", "--reference", "b")
    assert json.loads(exported["dead_letter"]["callback"]["body"]) == traffic.payment_body(
        "b", 4000
    )

    refused = await dlq(site, "approve", forged["id"], "--note", "trust me", status=1)
    assert "cannot be approved" in refused.stderr
    await dlq(site, "approve", short, "--note", "agreed discount", "--by", "ada")
    await site.settle()
    (event,) = await site.events()
    assert (event["check"]["result"], event["amount"]["minor"]) == ("approved", 4000)
    assert (event["approval"]["by"], event["approval"]["note"]) == ("ada", "agreed discount")

    shown = (await dlq(site, "show", short)).stdout
    for text in ("50.00 USD", "10.00 USD short", "resolved: published", "agreed discount"):
        assert text in shown
    assert "already resolved" in (await dlq(site, "replay", short, "-y", status=1)).stderr

    await dlq(site, "discard", "--reason", "invalid_signature", "--note", "forged", input="y\n")
    (detail,) = await dlq_json(site, "show", forged["id"])
    assert (detail["state"], detail["history"][-1]["note"]) == ("discarded", "forged")
