"""A made-up provider: each act changes the truth, and queues the webhooks that tell of it."""

import re
from itertools import count

from tests.books.random_stories.news import News
from tests.books.random_stories.truth import Dispute, Payment, Refund

ID = re.compile(r"\b(?:pi|ch|cs|in|re|dp)_(\d+)")


class Provider:
    def __init__(self, dialect, random):
        self.dialect, self._random = dialect, random
        self.payments = {}
        self.unsent = []
        self.written_references = {}
        """By payment, what its webhooks give as the reference: the order's, a typo or None."""
        self._minutes = count(1)

    def find(self, account, any_id):
        """As its dashboard does for an operator."""
        found = ID.search(any_id or "")
        return found and self.payments.get((account, int(found[1])))

    def unsent_of(self, payment):
        return [each for each in self.unsent if each.payment is payment]

    def new_payment(self, account, **fields):
        number = sum(each == account for each, _ in self.payments) + 1
        payment = self.payments[account, number] = Payment(account, number, **fields)
        return payment

    def pay(self, payment, reference):
        self.written_references[payment] = reference
        if not payment.amount_minor:
            self._tell_bills(payment, payment.way)
        elif payment.way == "invoice":
            self._pay_invoices(payment)
        else:
            if self._chance(0.3):
                status = self._random.choice(["pending", "authorized", "failed"])
                whole_minor = payment.amount_minor + payment.uncaptured_minor
                self._tell("attempt", payment, payment.id("pi"), whole_minor, reference, status)
            is_named = payment.way == "direct" or self._chance(0.5)
            self._tell_capture(payment, payment.amount_minor, reference if is_named else None)
            if payment.way == "session":
                self._tell_bills(payment, "session")

    def _pay_invoices(self, payment):
        reference = None if payment.is_divided else self.written_references[payment]
        if self._chance(0.8):
            named = reference if self._chance(0.4) else None
            self._tell_capture(payment, payment.amount_minor, named)
        self._tell_bills(payment, "invoice")
        is_withheld = self._chance(0.45)
        for order, minor in payment.shares_minor.items():
            self._tell(
                "tie", payment, payment.id("pi"), minor, order=order, is_withheld=is_withheld
            )
        if not (payment.is_divided or payment.order.recurring) and self._chance(0.2):
            self._tell_bills(payment, "session")

    def _tell_bills(self, payment, what):
        for order, minor in payment.shares_minor.items():
            own_id = payment.invoice_id(order) if what == "invoice" else payment.id("cs")
            reference = order.reference if payment.is_divided else self.written_references[payment]
            self._tell(what, payment, own_id, minor, reference, order=order)

    def _tell_capture(self, payment, minor, reference, states_no_tip=False):
        tip_minor = payment.tip_minor or (0 if states_no_tip else None)
        fields = {"total_minor": payment.amount_minor, "tip_minor": tip_minor}
        self._tell("capture", payment, payment.id("pi"), minor, reference, **fields)

    def capture_more(self, payment, minor):
        payment.shares_minor[payment.order] += minor
        payment.uncaptured_minor -= minor
        payment.captures += 1
        self._tell_capture(payment, minor, self.written_references[payment])

    def change_tip(self, payment, tip_minor):
        payment.tip_minor = tip_minor
        reference = self.written_references[payment]
        self._tell_capture(payment, payment.amount_minor, reference, states_no_tip=True)

    def reverse(self, payment):
        payment.is_reversed = True
        reference = self.written_references[payment]
        self._tell("reversal", payment, payment.id("pi"), payment.amount_minor, reference)

    def may_refund(self, payment):
        """Nobody could tell such a refund from one that settles the dispute."""
        is_disputed = any(each.statuses[-1] != "won" for each in payment.disputes)
        return not (self.dialect.losses_may_be_refunds and is_disputed)

    def refund(self, payment, minor, order=None):
        refund = Refund(f"{payment.id('re')}_{len(payment.refunds) + 1}", minor, order)
        payment.refunds.append(refund)
        if self.dialect.losses_may_be_refunds:
            for each in payment.disputes:
                each.is_final = True
        # A running total has no id by which an operator could attach a part to its share.
        style = "single" if order else self.dialect.refunds_told
        if "single" in style or style == "unnamed":
            self._follow("refund", payment, refund.id, minor, status="succeeded")
        if "rises" in style or "totals" in style:
            rise_minor = minor if "rises" in style else None
            total_minor = payment.refunded_minor
            own_id = payment.id("pi")
            self._follow("refund_total", payment, own_id, rise_minor, total_minor=total_minor)

    def fail_refund(self, payment, refund):
        refund.has_failed = True
        self._follow("refund", payment, refund.id, refund.minor, status="failed")

    def open_dispute(self, payment, minor, order=None):
        dispute = Dispute(f"{payment.id('dp')}_{len(payment.disputes) + 1}", minor, order)
        payment.disputes.append(dispute)
        self.move_dispute(payment, dispute, "opened")
        return dispute

    def move_dispute(self, payment, dispute, status):
        was_open = dispute.statuses[-1:] == ["opened"]
        if was_open and self.dialect.losses_may_be_refunds and not payment.is_divided:
            self._tell_loss_otherwise(payment, dispute, status)
        dispute.statuses.append(status)
        self._follow("dispute", payment, dispute.id, dispute.minor, status=status)

    def _tell_loss_otherwise(self, payment, dispute, outcome):
        """As a reversal, which a win gives back, or as the refunds that settle it."""
        own_id = f"{dispute.id.replace('dp', 're')}x{len(dispute.statuses)}"
        if self._chance(0.4):
            fee_minor = self._random.choice([0, 0, 15])
            self._follow("chargeback", payment, own_id, max(dispute.minor - fee_minor, 1))
        elif outcome == "lost" and self._chance(0.5):
            dispute.is_final = True
            part_minor = self._random.choice([0, dispute.minor // 4])
            for letter, minor in (("a", dispute.minor - part_minor), ("b", part_minor)):
                if minor:
                    self._follow("refund", payment, own_id + letter, minor, status="succeeded")

    def _follow(self, what, payment, own_id, minor, **fields):
        is_needed = self.dialect.refunds_told == "unnamed"
        is_named = is_needed or (not payment.is_divided and self._chance(0.3))
        reference = self.written_references[payment] if is_named else None
        self._tell(what, payment, own_id, minor, reference, **fields)

    def _tell(self, what, payment, own_id, minor, reference=None, status=None, **fields):
        news = News(what, payment, next(self._minutes), own_id, minor, reference, status, **fields)
        news.worded = getattr(self.dialect, what)(news)
        self.unsent.append(news)

    def _chance(self, probability):
        return self._random.random() < probability
