from dataclasses import replace

import pytest

from minorunit.clock import now_ms
from minorunit.contracts.expected import Expected
from minorunit.money import Money
from minorunit.ops.dlq import views
from minorunit.ops.dlq.attaching import attach, suggestions
from minorunit.ops.dlq.errors import NotAllowed, NotFound
from minorunit.ops.dlq.report import Report
from minorunit.ops.orders import records
from minorunit.ops.orders.source import import_warnings
from minorunit.ops.orders.story import of_order
from minorunit.ops.reload import trail
from minorunit.pipeline.expected_source import Answers
from minorunit.pipeline.rows import AuditEntry
from minorunit.pipeline.stages import Batch
from minorunit.store import tables
from tests.support.desk import NOW_MS, paid, refunded


class Source:
    def __init__(self, *found):
        self.found = found

    async def fetch(self, references, payment_ids):
        return Answers([each for each in self.found if each.reference in references])


async def held(desk, *told):
    await desk.tell(*told)
    await desk.end_waits()
    return (await views.detail(desk.store, desk.letters[-1].id)).letter


async def test_the_order_that_was_meant_is_suggested_first(stored_desk):
    desk = stored_desk
    crowd = [Expected(f"INV-{number}", Money(4999, "USD")) for number in range(1000, 1400)]
    await desk.process(Batch(expected=[(e.reference, e, (0, 0, NOW_MS)) for e in crowd]))
    await desk.expect(777, reference="only-one")
    await desk.expect(777, "EUR", reference="in-euros")
    await desk.expect(777, reference="settled")
    await desk.tell(paid(777, "p-settled", reference="settled"))

    async def suggested(typed, minor=4999):
        letter = await held(desk, paid(minor, f"p-{typed}-{minor}", reference=typed))
        return [e.reference for e in await suggestions(desk.store, desk.pipeline.policy, letter)]

    for typed in ("inv-1388", "INV1388", "inv 1388", "1388", "for INV-1388 thanks", "IVN-1388"):
        assert (await suggested(typed))[0] == "INV-1388", typed
    assert await suggested("inv_1388", 100) == ["INV-1388"]
    assert await suggested(None, 777) == await suggested("Settled", 777) == ["only-one"]
    assert [each.reference for each in desk.events] == ["settled"]


async def test_attaching_is_refused_where_it_cannot_work(desk):
    await desk.expect(5000)
    await desk.expect(5000, reference="wages", kind="payout")
    await desk.expect(5000, reference="parts", allow_partial=True)
    await desk.tell(paid(3000, "p3", reference="parts", capture_id="c1"))
    part = await held(desk, paid(3000, "p3", reference="parts", capture_id="c2"))
    letter = await held(desk, paid(5000, reference="ord1"))
    refund = await held(desk, refunded(100, reference=None))
    for letter_id, reference, error, words in [
        (letter.id, "ORD-1", NotFound, "did you mean 'ord-1'"),
        (letter.id, "wages", NotFound, "no expected payment"),
        (refund.id, "ord-1", NotAllowed, "follows its payment"),
        (part.id, "ord-1", NotAllowed, "published for 'parts'"),
    ]:
        with pytest.raises(error, match=words):
            await attach(desk.store, None, letter_id, reference, "ada", "a typo")

    await attach(desk.store, None, letter.id, "ord-1", "ada", "a typo")
    with pytest.raises(NotAllowed, match="is replaying"):
        await attach(desk.store, None, letter.id, "ord-1", "ada", "a typo")
    await desk.tell()
    story = await of_order(desk.store, desk.pipeline.policy, "ord-1")
    assert [each.net_change_minor for each in story.events] == [5000, -100]
    assert ("attached", "to ord-1: a typo") in map(views.history_words, story.history)


async def test_a_source_s_order_can_be_attached_to_and_overrules_the_topic(desk):
    theirs = Expected("ord-1", Money(6000, "USD"))
    source, letter = Source(theirs), await held(desk, paid(6000, reference="ord1"))
    assert await attach(desk.store, source, letter.id, "ord-1", "ada", "a typo") == letter

    await desk.expect(5000)
    shown = await records.show(desk.store, source, "ord-1")
    assert shown.records == [(theirs, "source")]
    assert "60.00 USD for 'ord-1', and will overrule" in shown.warnings[0]
    ours = [replace(theirs, amount=Money(1, "USD")), Expected("new", theirs.amount)]
    assert "1 of the 2 will have no effect" in (await import_warnings(source, ours, 2))[0]
    assert await import_warnings(source, [theirs], 1) == []


async def test_a_returned_payment_is_not_reported_as_published(desk):
    await desk.expect(5000)
    letter = await held(desk, paid(4000))
    await desk.tell(refunded(4000))
    report = Report()
    report.add([(await views.detail(desk.store, letter.id)).letter])
    assert report.fates == {"returned": 1}


async def test_old_audit_rows_go_unless_a_dead_letter_or_a_worker_needs_them(stored_desk):
    desk, store = stored_desk, stored_desk.store
    letter = await held(desk, paid(1))
    later_ms = now_ms() + 60_000
    entries = [AuditEntry("order:a", at_ms, "ada", "set", "") for at_ms in (1, later_ms)]
    await store.transact(lambda connection: connection.insert(tables.AUDIT, entries))
    await trail.request(store, "ada")
    await trail.request(store, "bo")
    await desk.prune(later_ms)
    rows = await store.query("SELECT dead_letter_id, actor FROM audit ORDER BY number")
    assert list(map(tuple, rows)) == [(letter.id, "worker"), ("order:a", "ada"), ("", "bo")]
