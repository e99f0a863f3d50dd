"""An operator who does what the hints and runbooks say, and may look at the provider."""

import json

from tests.books.random_stories.provider import ID

MOST_STEPS = 40

_OF_AN_AMOUNT = ("amount_mismatch", "overpaid")


class Operator:
    def __init__(self, story):
        self._story, self._desk, self._provider = story, story.desk, story.provider
        self._chance = story.chance
        self.discarded = set()
        self.waived_minor = {}
        """By payment, order and price, what an approval let the payer off."""
        self._has_changed_terms = False

    async def settle(self):
        for _ in range(MOST_STEPS):
            await self._story.end_waits()
            if not self._story.open_letters:
                return True
            await self.deal_with_one()
            await self._story.send_all()
        reasons = sorted(each.reason for each in self._story.open_letters)
        self._story.fault("the dead letters never settle", ", ".join(reasons))
        return False

    async def deal_with_one(self):
        """Payments go first, as the hints of their refunds say."""
        letters = sorted(self._story.open_letters, key=lambda each: each.id)
        letter = self._story.random.choice([e for e in letters if e.kind == "payment"] or letters)
        ((_, text),) = await self._desk.store.stored_letters([letter.id])
        record = json.loads(text)
        own_id = record["provider_movement_id"]
        payment = self._provider.find(letter.account, letter.provider_payment_id or own_id)
        if payment is None or letter.reason == "conflicting_amount":
            self._story.fault(f"a dead letter that nothing here earns: {letter.reason}", own_id)
            await self._act("discard", letter)
        elif letter.kind != "payment":
            await self._money_back(letter, payment, own_id)
        elif letter.reason == "possible_duplicate":
            await self._possible_duplicate(letter, payment)
        elif record["status"] != "succeeded" and payment not in self._story.subscriber.strays:
            await self._act("discard", letter)
        else:
            await self._payment(letter, payment)

    async def _possible_duplicate(self, letter, payment):
        unsent = self._provider.unsent_of(payment)
        named = {self._provider.find(letter.account, e[0]) for e in ID.finditer(letter.message)}
        ties = [each for each in unsent if each.ties]
        has_both_sides = not any(each.what in ("invoice", "capture") for each in unsent)
        # Where its own other side is there too, only the tie can say which is whose.
        is_one_of_several = payment.is_divided or (named != {payment} and has_both_sides)
        if ties and (is_one_of_several or self._chance(0.25)):
            await self._story.send(ties)
        elif named == {payment}:
            self._story.tied.add(payment)
            await self._act("discard", letter)
        else:
            await self._act("approve", letter)

    async def _payment(self, letter, payment):
        order = self._story.orders.get(letter.reference)
        order = order if order in payment.shares_minor else payment.order
        # The dashboard shows shares and a subtotal that the dead letter does not.
        if (payment.is_divided or order.by_subtotal) and await self._has_missed(payment):
            return
        if payment.cart_minor and not payment.refunds:
            await self._split(letter, payment)
        elif not payment.amount_minor and not (payment.subtotal_minor and self._chance(0.7)):
            await self._discard(letter, payment)
        elif letter.reason not in _OF_AN_AMOUNT:
            await self._find_order(letter, payment, order)
        elif payment.amount_minor and not payment.kept_minor and self._is_all_there(payment):
            await self._discard(letter, payment)
        elif self._may_change_terms(letter, payment, order) and self._chance(0.3):
            await self._change_terms(letter, payment, order)
        elif self._may_refund(payment) and self._chance(0.5):
            await self._refund(letter, payment)
        else:
            await self._approve(letter, payment, order)

    async def _money_back(self, letter, payment, own_id):
        must_be_seen = payment.is_divided or payment.cart_minor
        is_looked_for = must_be_seen or letter.reason != "unknown_reference" or self._chance(0.4)
        if is_looked_for and await self._has_missed(payment):
            return
        if letter.reason == "unknown_reference":
            parts = (*payment.refunds, *payment.disputes)
            order = next((each.order for each in parts if each.id == own_id), None)
            await self._find_order(letter, payment, order or payment.order)
        elif letter.reason == "refund_exceeds_payment":
            await self._act("approve", letter)
        elif payment in self.discarded and not payment.kept_minor:
            await self._act("discard", letter)
        else:
            await self._act("replay", letter)

    async def _has_missed(self, payment):
        """Has the provider send what it has not yet, as the runbook on missed webhooks says."""
        missed = [e for e in self._provider.unsent_of(payment) if payment.is_divided or not e.ties]
        await self._story.send(missed)
        return bool(missed)

    async def _find_order(self, letter, payment, order):
        is_named = letter.reference == order.reference and letter.kind == "payment"
        if not order.has_record:
            if is_named and order.told_prices_minor and self._chance(0.3):
                await self._act("approve", letter)
            else:
                await self._story.set_price(order, order.price_minor)
        elif is_named:
            await self._act("replay", letter)
        else:
            self._story.placed.add(payment)
            await self._act("attach", letter, order.reference)

    async def _split(self, letter, payment):
        for order in payment.cart_minor:
            if not order.has_record:
                await self._story.set_price(order, order.price_minor)
                return
        payment.shares_minor, payment.cart_minor = payment.cart_minor, None
        self._story.placed.add(payment)
        shares_minor = {order.reference: minor for order, minor in payment.shares_minor.items()}
        await self._act("split", letter, shares_minor)

    def _may_change_terms(self, letter, payment, order):
        is_plain = letter.reason == "amount_mismatch" and not order.has_quote
        return is_plain and payment.amount_minor and not self._has_changed_terms

    async def _change_terms(self, letter, payment, order):
        self._has_changed_terms = True
        price_minor = payment.subtotal_minor or payment.shares_minor[order]
        if price_minor < order.price_minor and not order.recurring and self._chance(0.4):
            order.allow_partial, price_minor = True, order.price_minor
        await self._story.set_price(order, price_minor)
        await self._act("replay", letter)

    def _may_refund(self, payment):
        """All of it, which the hints promise to be enough only if none of it is published."""
        is_held = payment.way == "invoice" or not self._story.subscriber.net_minor[payment]
        is_whole = payment.kept_minor > 0 and not payment.is_divided
        return is_held and is_whole and self._provider.may_refund(payment)

    def _is_all_there(self, payment):
        """Nothing of it is published, held or on its way, but for this one dead letter."""
        story, find = self._story, self._provider.find
        letters = [
            e for e in story.open_letters if find(e.account, e.provider_payment_id) is payment
        ]
        return (
            self._provider.dialect.refunds_told != "unnamed"
            and len(letters) == 1
            and not (story.is_waiting or story.subscriber.net_minor[payment])
            and all(each.is_withheld for each in self._provider.unsent_of(payment))
        )

    async def _refund(self, letter, payment):
        """Some also discard the dead letter, before the refund is told."""
        discards = self._story.is_joined(payment) and self._is_all_there(payment)
        # Its refund would name an id that nothing has told of yet.
        discards = discards and (payment.way != "invoice" or payment in self._story.tied)
        self._story.log.append(f"the operator refunds {payment.kept_minor} of {payment}")
        self._provider.refund(payment, payment.kept_minor)
        if discards and self._chance(0.25):
            await self._discard(letter, payment)

    async def _approve(self, letter, payment, order):
        owed_minor = order.converted_minor(order.price_minor)
        is_mismatch = letter.reason == "amount_mismatch"
        # An approval holds for the figures that the dead letter shows, if they are still true.
        is_current = order.has_record and letter.expected_minor == owed_minor
        if is_mismatch and is_current and letter.received_minor == payment.shares_minor[order]:
            self._note_waiver(payment, order)
        await self._act("approve", letter)
        excess_minor = payment.kept_minor - owed_minor
        is_refundable = self._provider.may_refund(payment) and not payment.is_divided
        is_too_much = is_mismatch and not order.by_subtotal and excess_minor > 0
        if is_too_much and is_refundable and self._chance(0.6):
            self._story.log.append(f"the operator refunds {excess_minor} of {payment}")
            self._provider.refund(payment, excess_minor)

    def _note_waiver(self, payment, order):
        """Only where no later money can use it up."""
        short_minor = order.price_minor - payment.shares_minor[order] * payment.worth(order)
        is_all = payment.amount_minor and not (payment.uncaptured_minor or order.allow_partial)
        # Without its subtotal, the dead letter showed a smaller difference.
        is_shown = not order.by_subtotal or self._story.is_joined(payment)
        if is_all and is_shown and short_minor > 0:
            self.waived_minor[payment, order, order.price_minor] = short_minor

    async def _discard(self, letter, payment):
        self.discarded.add(payment)
        await self._act("discard", letter)

    async def _act(self, action, letter, *arguments):
        """False if the dead letter has closed meanwhile."""
        if all(each.id != letter.id for each in self._story.open_letters):
            return False
        what = " ".join(map(str, [action, letter.id[:9], letter.reason, *arguments]))
        await self._story.step(what, getattr(self._desk, action)(letter.id, *arguments))
        return True
