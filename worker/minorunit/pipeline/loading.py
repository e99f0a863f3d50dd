"""Reads and locks all that a batch's rules will look at, and nothing else."""

from collections.abc import Callable, Sequence

from minorunit.pipeline.changes import Session
from minorunit.rules import needs
from minorunit.rules.book import DEFAULT_POLICY, Book, Policy
from minorunit.rules.facts.kinds import State
from minorunit.rules.facts.notice import Notice
from minorunit.rules.stored import Payment


async def load_book(
    session: Session,
    keys: set[str],
    references: set[str],
    notices: Sequence[Notice] = (),
    prepare: Callable[[Book], None] = lambda _: None,
    more_keys: Callable[[Book], set[str]] = lambda _: set(),
    policy: Policy = DEFAULT_POLICY,
) -> Book:
    """`prepare` applies the batch's expected records, on which the further needs depend."""
    needs.first_needs(notices, keys, references)
    book = Book(policy)
    while True:
        book.documents |= await session.payments(keys - book.keys)
        book.keys |= keys
        references |= needs.further_references(book)
        book.orders |= await session.orders(references - book.references)
        book.references |= references
        prepare(book)
        keys = book.keys | needs.further_keys(notices, book) | more_keys(book)
        if len(keys) == len(book.keys):
            break
        # Payments are locked before orders, and each in key order, or workers would deadlock.
        if await session.unlock():
            book = Book(policy)
    held = [
        fact.letter_id
        for payment in book.documents.values()
        if isinstance(payment, Payment)
        for fact in payment.facts
        if fact.state is State.HELD and fact.letter_id
    ]
    if held:
        book.discarded = await session.discarded_among(held)
    return book
