"""How much of a price is paid, what is still owed, and the status that follows."""

from decimal import Decimal
from fractions import Fraction
from typing import Any

from minorunit.contracts.common import amount_json
from minorunit.contracts.event import OrderStatus
from minorunit.money import Money
from minorunit.money.fx import convert
from minorunit.rules.book import Policy
from minorunit.rules.stored import (
    MICROS,
    NOTHING,
    Balance,
    Cover,
    Share,
    Side,
    Sums,
    Terms,
    Waiver,
    Worth,
)


def balance_of(share: Share) -> Balance:
    """What it adds to its order."""
    balance = Balance(dict(share.published))
    # If it went back in another currency, nobody can say how much is left.
    is_overdrawn = any(each.net_minor < 0 for each in share.published.values())
    for currency, sums in share.published.items():
        net_minor = sums.net_minor
        if not sums.captured_minor and share.is_presumed:
            _add_cover(balance, currency, Cover(presumed_micros=net_minor * MICROS))
        elif not sums.captured_minor:
            _add_cover(balance, currency, Cover(stray_micros=net_minor * MICROS))
        elif net_minor < 0 or not is_overdrawn:
            # What goes back comes off the price before the tip: a tip never covers the price.
            kept_minor = min(net_minor, max(net_minor - sums.extra_minor, 0))
            _add_kept(balance, share, Money(kept_minor, currency))
    if share.subtotal and not share.subtotal.of_minor:
        worth = share.worth or Worth(share.subtotal.currency, MICROS, 1)
        micros = share.subtotal.minor * worth.micros // worth.minor
        _add_cover(balance, worth.currency, Cover(0, micros, free_payments=1))
    return balance


def _add_kept(balance: Balance, share: Share, kept: Money) -> None:
    worth, subtotal = share.worth or Worth(kept.currency, MICROS, 1), share.subtotal
    micros = of_subtotal_micros = kept.minor * worth.micros // worth.minor
    if subtotal and subtotal.of_minor:
        scale = Fraction(subtotal.minor * worth.micros, subtotal.of_minor * worth.minor)
        of_subtotal_micros = int(kept.minor * scale)
    _add_cover(balance, worth.currency, Cover(micros, of_subtotal_micros - micros))


def _add_cover(balance: Balance, currency: str, cover: Cover) -> None:
    known = balance.cover.get(currency)
    balance.cover[currency] = known.plus(cover) if known else cover


def price_in(terms: Terms, currency: str, policy: Policy) -> tuple[Money, dict[str, Any] | None]:
    """The price, converted if it has a quote for this currency, and the event's `fx`."""
    original, quote = Money(terms.minor, terms.currency), terms.fx
    if quote is None or quote.currency != currency:
        return original, None
    conversion = convert(original, Decimal(quote.rate), currency, policy.fx_rounding)
    return conversion.amount, {
        "original": amount_json(original),
        "rate": quote.rate,
        "source": quote.source,
        "captured_at": quote.captured_at,
        "rounding": policy.fx_rounding,
        "remainder_minor": f"{conversion.remainder_minor:f}",
    }


class Debt:
    """A price beside the money that was admitted for it."""

    __slots__ = ("_policy", "balance", "paid_micros", "terms", "waived_micros")

    def __init__(
        self, terms: Terms, balance: Balance, waiver: Waiver | None, policy: Policy
    ) -> None:
        self.terms, self.balance, self._policy = terms, balance, policy
        self.paid_micros = self._paid_micros()
        """How much of the price is paid and has not gone back."""
        self.waived_micros = 0
        if waiver and waiver.currency == terms.currency and self._has_money():
            # A price that is lowered afterwards takes the place of the waiver.
            lowered_micros = max(waiver.price_minor - terms.minor, 0) * MICROS
            self.waived_micros = max(waiver.micros - lowered_micros, 0)

    @property
    def left_micros(self) -> int:
        """With nothing waived. Below zero if more than the price was paid."""
        return self.terms.minor * MICROS - self.paid_micros

    def in_minor_of(self, price: Money, micros: int) -> int:
        """Micros of the price, in the currency of `price`."""
        minor = Fraction(micros, MICROS)
        return round(minor * price.minor / self.terms.minor if self.terms.minor else minor)

    @property
    def is_paid(self) -> bool:
        tolerance_micros = self._policy.tolerance_minor.get(self.terms.currency, 0) * MICROS
        short_micros = self.left_micros - self.waived_micros - tolerance_micros
        return self._has_money() and (short_micros <= 0 or self._is_rounding(short_micros))

    @property
    def status(self) -> OrderStatus:
        if self.is_paid:
            return "paid"
        every = self.balance.totals.values()
        if any(each.net_minor < each.paid_minor for each in every):
            return "part_refunded" if self._is_some_left() else "refunded"
        return "part_paid" if self.paid_micros or any(e.captured_minor for e in every) else "unpaid"

    def _is_some_left(self) -> bool:
        totals = self.balance.totals
        if any(each.captured_minor for each in totals.values()):
            return any(each.net_minor > 0 for each in totals.values())
        # Only what went back was seen, so the payment is presumed to have been the price.
        prices = (price_in(self.terms, each, self._policy)[0] for each in totals)
        return any(0 < -totals.get(e.currency, NOTHING).net_minor < e.minor for e in prices)

    def _has_money(self) -> bool:
        return self.paid_micros > 0 or any(e.free_payments for e in self.balance.cover.values())

    def _is_rounding(self, short_micros: int) -> bool:
        """Under a quote or a subtotal: less than one minor unit of the payer's money is missing."""
        every = self.balance.totals.values()
        is_all_kept = all(each.net_minor == each.paid_minor for each in every)
        is_face_value = not self.terms.is_subtotal and self.balance.totals.keys() == {
            self.terms.currency
        }
        if not self.terms.fx and (is_all_kept or is_face_value):
            return False
        presumed_minor = sum(each.presumed_micros for each in self.balance.cover.values()) // MICROS
        kept_minor = sum(each.net_minor - each.extra_minor for each in every) - presumed_minor
        return 0 < short_micros * kept_minor < self.paid_micros

    def _of_price_micros(self, cover: Cover) -> int:
        kept_micros = cover.micros + cover.stray_micros
        kept_micros += cover.presumed_micros if self.balance.presumed_at_ms is None else 0
        if not self.terms.is_subtotal:
            return kept_micros
        if cover.micros <= 0 or cover.free_payments:
            return kept_micros + cover.adjustment_micros
        # What went back of no one payment takes its part of the tax or the discount with it.
        return kept_micros + cover.adjustment_micros * kept_micros // cover.micros

    def _paid_micros(self) -> int:
        terms, balance = self.terms, self.balance
        micros = face_minor = 0
        for currency, cover in balance.cover.items():
            own = self._of_price_micros(cover)
            if currency == terms.currency:
                micros += own
            elif own and terms.fx and terms.fx.currency == currency:
                # It was counted before the order had this quote.
                converted, _ = price_in(terms, currency, self._policy)
                micros += own * terms.minor // max(converted.minor, 1)
            elif own > 0:
                # It paid for a price in another currency, which may since be stated in its own.
                kept = balance.totals.get(terms.currency, NOTHING)
                face_minor = kept.net_minor - kept.extra_minor
        return max(micros, face_minor * MICROS, 0)


def debt_of(terms: Terms, side: Side, share: Share | None, policy: Policy) -> Debt:
    """The order's. For a recurring one, that of the one payment whose share this is."""
    if not terms.recurring:
        return Debt(terms, side, side.standing.waiver, policy)
    if share is None:
        return Debt(terms, Balance(), None, policy)
    terms, balance = share.standing.price or terms, balance_of(share)
    # Money went back of a payment that is kept under another id. That paid the price.
    if share.is_stray and share.published.keys() <= {terms.currency}:
        sums = share.published.get(terms.currency, NOTHING).plus(Sums(terms.minor))
        balance = balance_of(Share(published={terms.currency: sums}))
    return Debt(terms, balance, share.standing.waiver, policy)
