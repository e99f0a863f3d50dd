"""Expected records, from the topic and from a source that is asked, into the book."""

from collections import defaultdict
from collections.abc import Sequence

from minorunit.contracts.expected import Expected
from minorunit.pipeline.changes import Memory
from minorunit.pipeline.expected_source import ExpectedSource
from minorunit.pipeline.stages import Asked, ReadBatch
from minorunit.rules.book import Book
from minorunit.rules.facts import expected as expectations
from minorunit.rules.facts.notice import FIRST_ATTEMPT, Notice
from minorunit.rules.identity import orders
from minorunit.rules.stored import Alias, Link, Payment


async def ask_source(
    notices: Sequence[Notice], source: ExpectedSource, memory: Memory
) -> Asked | None:
    keys: set[str] = set()
    wanted: set[str] = set()
    payment_ids: set[str] = set()
    for notice in notices:
        attempt = notice.attempt
        keys.update(notice.keys)
        wanted.update(
            notice.references, filter(None, [attempt.attach_to]), attempt.shares_minor or ()
        )
        # A firm reference is nearly always known, so its ids are tried only once it was not.
        is_checked = notice.movement.status in ("succeeded", "authorized")
        if is_checked and (not notice.is_firm or attempt is not FIRST_ATTEMPT):
            keys.update(orders.lead_keys(notice))
            payment_ids.update(orders.provider_ids(notice))
    while keys:
        known = (await memory.peek_payments(keys)).values()
        for each in known:
            if isinstance(each, Payment):
                wanted.update(each.references, (e.reference for e in each.facts if e.reference))
            elif isinstance(each, Link) and each.reference:
                wanted.add(each.reference)
        keys = {each.key for each in known if isinstance(each, Alias)}
    if not wanted and not payment_ids:
        return None
    return Asked(frozenset(wanted), await source.fetch(wanted, payment_ids))


def needs_of(read: ReadBatch) -> tuple[set[str], set[str]]:
    """The keys and the references that its expected records and its reviews touch."""
    records = [expected for _, expected, _ in read.batch.expected if expected]
    records += read.asked.answers.found if read.asked else ()
    keys = {key for each in records if each.ids for key in expectations.link_keys(each)}
    withdrawn = (reference for reference, _, _ in read.batch.expected)
    references = {*withdrawn, *(each.reference for each in records)}
    for review in read.batch.reviews:
        keys.update(review.payment_keys)
        references.update(filter(None, [review.reference]))
    return keys, references


def apply_expected(read: ReadBatch, now_ms: int, book: Book) -> None:
    """Doing it twice changes nothing."""
    book.complete_until_ms = read.batch.complete_until_ms
    for reference, expected, version in read.batch.expected:
        expectations.record_expected(book, reference, expected, version)
    if read.asked is None:
        return
    answers = read.asked.answers
    found: defaultdict[str, dict[str, Expected]] = defaultdict(dict)
    for expected in sorted(answers.found, key=lambda each: bool(each.ids)):
        found[expected.reference][expected.kind] = expected
    for reference in read.asked.references - answers.unavailable.keys():
        expectations.forget_fetched(book, reference, found.get(reference, {}))
    for of_kind in found.values():
        for expected in of_kind.values():
            expectations.record_fetched(book, expected, now_ms)
    # A reference may have been learned since the source was asked, even in this batch.
    unasked = book.references - read.asked.references - found.keys()
    book.unavailable = (
        dict.fromkeys(unasked, "the source has not been asked yet") | answers.unavailable
    )
