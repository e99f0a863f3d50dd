"""The payments and orders that one batch needs, and what the batch did to them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Literal, TypeVar

import msgspec

from minorunit.money import Rounding
from minorunit.rules.facts.kinds import State
from minorunit.rules.identity.keys import page_key
from minorunit.rules.ledger import Ledger
from minorunit.rules.stored import (
    Alias,
    Keyed,
    Link,
    Listed,
    Listing,
    Order,
    Page,
    Payment,
    Side,
    Terms,
    Watched,
)

NO_ORDER = Order()
MOST_LISTED = 20
"""How many payments one list holds."""
MOST_LETTERS_WATCHING = 500
"""How many of an order's latest dead letters are decided again by themselves."""

_NO_LINK, _NO_LISTING, _NO_PAYMENT = Link(), Listing(), Payment()

_Document = TypeVar("_Document", Payment, Link, Listing)
LetterChange = Literal["replay", "reopen", "event", "duplicate", "ignored", "returned"]
"""It is to be decided again, also if it is closed; or it is resolved, and how."""


@dataclass(frozen=True, slots=True)
class Policy:
    checks_amounts: bool = True
    """Off, every event is `unchecked`."""
    expected_can_lag: bool = False
    """Whether an expected record may exist that has not been read yet."""
    tolerance_minor: Mapping[str, int] = field(default_factory=dict)
    fx_rounding: Rounding = "half_even"
    fx_max_age_seconds: float | None = None
    auto_replay: bool = False


DEFAULT_POLICY = Policy()


class Wish(StrEnum):
    """The change that could end a wait, or settle a dead letter. A stored format."""

    NEWS = "news"
    """Of a payment, or of an id that leads to one."""
    RECORD = "record"
    MONEY_IN = "in"
    MONEY_OUT = "out"
    ANSWER = "answer"
    """For a dead letter that asks whose money went back."""
    REVIEW = "review"
    """For a dead letter that an earlier release made, and that these rules would not make."""


@dataclass(slots=True)
class Book:
    policy: Policy = DEFAULT_POLICY
    documents: dict[str, Keyed] = field(default_factory=dict)
    orders: dict[str, Order] = field(default_factory=dict)
    keys: set[str] = field(default_factory=set)
    references: set[str] = field(default_factory=set)
    """With `keys`, what was asked of the store. Nothing else may be written."""
    discarded: set[str] = field(default_factory=set)
    """The dead letters of these payments that an operator has discarded."""
    unavailable: Mapping[str, str] = field(default_factory=dict)
    """The references and ids for which a source of expected amounts has no answer, and why."""
    complete_until_ms: int | None = None
    """For callbacks received after this, a correction may still be unread."""

    changed_documents: dict[str, Keyed] = field(default_factory=dict)
    changed_orders: dict[str, Order] = field(default_factory=dict)
    repriced: dict[str, Terms | None] = field(default_factory=dict)
    """The orders whose new record may change their status, each with its former price."""
    unread_pages: list[tuple[str, str]] = field(default_factory=list)
    """A repriced order, and a page of payments that a later batch is to review for it."""
    caught_up: set[str | tuple[str, bool]] = field(default_factory=set)
    """The payments, and the orders by mode, that this batch knows to have no difference left."""
    woken: list[str] = field(default_factory=list)
    """The waiting callbacks that may now go on."""
    woken_last: list[str] = field(default_factory=list)
    """The same, for those that do best after all of the batch's payments."""
    letter_changes: list[tuple[str, LetterChange]] = field(default_factory=list)
    _ledgers: dict[str, Ledger] = field(default_factory=dict)

    def order(self, reference: str | None) -> Order:
        """For reading only, as are `link`, `listing` and `payment`."""
        return self.orders.get(reference, NO_ORDER) if reference else NO_ORDER

    def link(self, key: str) -> Link:
        return found if isinstance(found := self.documents.get(key), Link) else _NO_LINK

    def listing(self, key: str | None) -> Listing:
        found = self.documents.get(key) if key else None
        return found if isinstance(found, Listing) else _NO_LISTING

    def payment(self, key: str) -> Payment:
        found = self.documents.get(self.root(key))
        return found if isinstance(found, Payment) else _NO_PAYMENT

    def root(self, key: str) -> str:
        """The key under which the payment with this id is kept."""
        while isinstance(found := self.documents.get(key), Alias):
            key = found.key
        return key

    def ledger(self, key: str) -> Ledger:
        """A payment that is new is saved only once it is edited."""
        if known := self._ledgers.get(key):
            return known
        key = self.root(key)
        if key not in self._ledgers:
            payment = self._document(key, Payment)
            for fact in payment.facts if self.discarded else ():
                if fact.state is State.HELD and fact.letter_id in self.discarded:
                    fact.state = State.DISCARDED
            self._ledgers[key] = Ledger(key, payment, self.changed_documents)
        return self._ledgers[key]

    def put(self, key: str, document: Keyed) -> None:
        if key not in self.keys:
            raise KeyError("a payment was written without being read")
        self.documents[key] = self.changed_documents[key] = document
        self._ledgers.pop(key, None)

    def edit(self, key: str, type_: type[_Document]) -> _Document:
        self.changed_documents[key] = document = self._document(key, type_)
        return document

    def _document(self, key: str, type_: type[_Document]) -> _Document:
        if key not in self.keys:
            raise KeyError("a payment was used without being read")
        document = self.documents.get(key)
        if not isinstance(document, type_):
            document = self.documents[key] = type_()
        return document

    def edit_order(self, reference: str) -> Order:
        order = self.orders.get(reference)
        if order is None:
            if reference not in self.references:
                raise KeyError("an order was written without being read")
            order = self.orders[reference] = Order()
        self.changed_orders[reference] = order
        return order

    def edit_side(self, ledger: Ledger, reference: str | None) -> Side:
        if reference:
            return self.edit_order(reference).edit_side(ledger.payment.is_test)
        payment = ledger.edit()
        payment.own_side = payment.own_side or Side()
        return payment.own_side

    def touch_orders_of(self, ledger: Ledger) -> None:
        """An order is kept for at least as long as its payments."""
        for share in ledger.payment.shares if ledger.key in self.changed_documents else ():
            if share.reference:
                self.edit_order(share.reference)

    def add_to_listing(self, key: str, listed: Listed) -> None:
        if all(each.payment_key != listed.payment_key for each in self.listing(key).payments):
            listing = self.edit(key, Listing)
            listing.payments = (*listing.payments[1 - MOST_LISTED :], listed)
            self.wake(listing, Wish.NEWS)

    def with_kept(
        self, keys: tuple[str, ...], key: str, *, is_of_link: bool = False
    ) -> tuple[str, ...]:
        """A list that forgets none and stays short: once it is full, a page takes its keys."""
        if key in keys:
            return keys
        if len(keys) < MOST_LISTED:
            return (*keys, key)
        # A page is named by its content and never changes, so it needs no lock.
        page = Page(keys, is_of_link)
        own_key = page_key(msgspec.json.encode(page))
        self.changed_documents[own_key] = page
        return own_key, key

    def wake(self, edited: Watched, wish: Wish, *, letters_too: bool = True) -> None:
        """Each signs up again if it is still not through."""
        if not edited.watchers or not (watchers := edited.watchers.pop(wish, None)):
            return
        woken = self.woken_last if wish is Wish.MONEY_IN else self.woken
        woken += (each for each, is_letter in watchers.items() if not is_letter)
        letter_ids = [each for each, is_letter in watchers.items() if is_letter]
        if letters_too:
            self.letter_changes += ((each, "replay") for each in letter_ids)
        elif letter_ids:
            edited.watchers[wish] = dict.fromkeys(letter_ids, True)
        edited.watchers = edited.watchers or None


def watch(edited: Watched, wish: Wish, watcher_id: str, is_letter: bool) -> None:
    edited.watchers = edited.watchers or {}
    watchers = edited.watchers.setdefault(wish, {})
    watchers[watcher_id] = is_letter
    if is_letter and len(watchers) > MOST_LETTERS_WATCHING and not isinstance(edited, Payment):
        del watchers[next(each for each, is_one in watchers.items() if is_one)]


def with_latest(keys: tuple[str, ...], key: str) -> tuple[str, ...]:
    return keys if key in keys else (*keys[1 - MOST_LISTED :], key)
