"""Chooses the orders of a story, and what their payers and banks do next."""

from tests.books.random_stories.truth import Order

# Few amounts, so that payments and refunds often look alike.
PRICES_MINOR = (1000, 1000, 1500, 600)
_PARTS_MINOR = (400, 500, 600)
_REFUNDS_MINOR = (100, 400, 500)
_TAX_PER_10_000 = 825


def some_orders(random, dialect):
    orders = []
    for reference in "ABC"[: random.choice([1, 1, 1, 2, 2, 3])]:
        order = Order(reference, random.choice(PRICES_MINOR))
        order.allow_partial = random.random() < 0.25
        # A refund that names no payment can be placed only where all money is worth the same.
        if dialect.refunds_told != "unnamed":
            order.recurring = not order.allow_partial and random.random() < 0.25
            order.by_subtotal = random.random() < 0.2
            order.has_quote = not order.by_subtotal and random.random() < 0.15
        orders.append(order)
    return orders


class Happenings:
    def __init__(self, story):
        self._story, self._provider, self._random = story, story.provider, story.random
        self._chance = story.chance
        dialect = story.provider.dialect
        self._is_unnamed = dialect.refunds_told == "unnamed"
        self._features = {"reversals"} if self._is_unnamed else dialect.features
        self._has_test_money = self._chance(0.15)
        self._accounts = story.accounts[: self._random.choice([1, 1, 2])]
        self._has_one_payer = self._chance(0.5)

    def next(self):
        acts = [
            (each, act) for each in self._provider.payments.values() for act in self._acts(each)
        ]
        if acts and self._chance(0.65):
            payment, act = self._random.choice(acts)
            self._story.memory.note_act(payment)
            act(payment)
        elif orders := self._story.memory.orders_to_pay():
            self._pay(orders)

    def _pay(self, orders):
        random, order = self._random, self._random.choice(orders)
        others = [each for each in orders if each is not order and each.is_at_face_value]
        fields = {"shares_minor": {order: self._amount_minor(order)}, "way": self._way(order)}
        if others and order.is_at_face_value and not self._is_unnamed and self._chance(0.3):
            fields |= self._for_several([order, *others])
        elif order.by_subtotal:
            fields |= self._with_subtotal(order, fields["shares_minor"][order])
        elif fields["way"] == "direct":
            fields |= self._extras(order, fields["shares_minor"][order])
        has_customer = "invoices" in self._features and self._chance(0.3)
        if fields["way"] == "invoice" or has_customer:
            fields["payer"] = "cus_X" if self._has_one_payer else f"cus_{order.reference}"
        is_live = not self._has_test_money or self._chance(0.5)
        payment = self._provider.new_payment(
            random.choice(self._accounts), is_live=is_live, **fields
        )
        self._provider.pay(payment, self._written_reference(payment))

    def _amount_minor(self, order):
        price_minor = order.price_minor
        usual = _PARTS_MINOR if order.allow_partial else [price_minor] * 3
        odd = [price_minor - 5, price_minor + 200, 400, 600]
        return order.converted_minor(self._random.choice([*usual * 3, price_minor, *odd]))

    def _way(self, order):
        if self._is_unnamed:
            return "direct"
        if "invoices" not in self._features:
            return "session" if not order.by_subtotal and self._chance(0.2) else "direct"
        ways = ["invoice"] * 3 if order.recurring else ["session", "invoice"]
        if "direct_subtotal" in self._features or not order.by_subtotal:
            ways += ["direct"] * 2
        return self._random.choice(ways)

    def _for_several(self, orders):
        shares_minor = {e: e.price_minor - self._random.choice([0, 0, 0, 200]) for e in orders}
        if "invoices" in self._features and self._chance(0.5):
            return {"shares_minor": shares_minor, "way": "invoice"}
        whole = {orders[0]: sum(shares_minor.values())}
        return {"shares_minor": whole, "cart_minor": shares_minor, "way": "direct"}

    def _with_subtotal(self, order, subtotal_minor):
        totals_minor = [subtotal_minor, *[_taxed_minor(subtotal_minor)] * 2]
        if "discounts" in self._features:
            totals_minor.append(subtotal_minor * 3 // 5)
        if "free" in self._features and self._chance(0.25):
            is_trial = order.recurring and self._chance(0.3)
            way = "invoice" if order.recurring or self._chance(0.3) else "session"
            subtotal_minor = 0 if is_trial else subtotal_minor
            return {"shares_minor": {order: 0}, "subtotal_minor": subtotal_minor, "way": way}
        shares_minor = {order: self._random.choice(totals_minor)}
        return {"shares_minor": shares_minor, "subtotal_minor": subtotal_minor}

    def _extras(self, order, whole_minor):
        if "parts" in self._features and whole_minor > 400 and self._chance(0.2):
            return {"shares_minor": {order: 400}, "uncaptured_minor": whole_minor - 400}
        return {"tip_minor": 100} if "tips" in self._features and self._chance(0.2) else {}

    def _written_reference(self, payment):
        if self._is_unnamed or payment.way != "direct" or self._chance(0.85):
            return payment.order.reference
        # Where all is published, nobody would hear of a typo.
        may_be_typo = payment.account != self._story.publishing_account
        return "typo" if may_be_typo and self._chance(0.5) else None

    def _acts(self, payment):
        if payment.is_reversed or not payment.amount_minor or not self._may_move(payment):
            return []
        is_old = payment in self._story.memory.forgettable
        acts = [self._capture_more] * 4 if payment.uncaptured_minor and not is_old else []
        if self._refundable(payment) and self._provider.may_refund(payment):
            acts += [self._refund] * (9 if payment.is_divided else 3)
        if payment.cart_minor:
            return acts
        is_plain = payment.way == "direct" and payment.captures == 1
        is_untouched = not (payment.refunds or payment.disputes or payment.uncaptured_minor)
        if is_plain and is_untouched and not (payment.is_divided or is_old):
            if "tips" in self._features and not payment.order.by_subtotal:
                acts += [self._change_tip] * (2 if payment.tip_minor else 1)
            if "reversals" in self._features:
                acts.append(self._provider.reverse)
        if payment.refunded_minor:
            acts.append(self._fail_refund)
        if len(payment.disputes) < 2 and self._disputable(payment):
            acts += [self._open_dispute] * (1 if payment.disputes else 2)
        if any(not each.is_final for each in payment.disputes):
            acts += [self._move_dispute] * 3
        return acts

    def _may_move(self, payment):
        if payment not in self._story.memory.forgettable:
            return True
        # Once earlier money is forgotten, what is told of it again cannot be known for a repeat.
        is_fresh = not (payment.refunds or payment.disputes)
        return is_fresh and not (payment.is_divided or self._is_unnamed)

    def _refundable(self, payment):
        return self._amounts(payment, payment.kept_minor)

    def _disputable(self, payment):
        """A bank may take back what was refunded already, but not what it has taken."""
        if payment.is_divided or self._is_unnamed:
            return [] if payment.disputes else self._refundable(payment)
        claimed_minor = sum(each.minor for each in payment.disputes)
        if self._provider.dialect.losses_may_be_refunds:
            # Such a loss of money that is refunded would be taken for that refund.
            claimed_minor += sum(each.minor for each in payment.refunds)
        return self._amounts(payment, payment.amount_minor + payment.tip_minor - claimed_minor)

    def _amounts(self, payment, most_minor):
        """That could go back, each with the order whose share it is, if the payment has several."""
        if most_minor <= 0:
            return []
        if payment.is_divided:
            return self._amounts_of_shares(payment)
        if payment.cart_minor:
            return [(most_minor, None)]
        order = payment.order
        items_minor = [order.converted_minor(each) for each in _REFUNDS_MINOR]
        if order.by_subtotal:
            items_minor = [round(each / payment.worth(order)) for each in _REFUNDS_MINOR]
        return [(min(each, most_minor), None) for each in (*items_minor, most_minor, most_minor)]

    def _amounts_of_shares(self, payment):
        if payment.disputes:
            return []
        amounts = [] if payment.refunded_minor else [(payment.amount_minor, None)] * 2
        # Until every share is known, a part would be taken for the known one's.
        if not self._provider.unsent_of(payment):
            kept = [(payment.kept_for_minor(order), order) for order in payment.shares_minor]
            amounts += [(min(minor, 400), order) for minor, order in kept if minor > 0]
        return amounts

    def _capture_more(self, payment):
        rest_minor = payment.uncaptured_minor
        self._provider.capture_more(
            payment, self._random.choice([rest_minor, min(rest_minor, 300)])
        )

    def _change_tip(self, payment):
        tips_minor = {100, 200, 0} if "no_tip" in self._features else {100, 200}
        tip_minor = self._random.choice(sorted(tips_minor - {payment.tip_minor}))
        self._provider.change_tip(payment, tip_minor)

    def _refund(self, payment):
        self._provider.refund(payment, *self._random.choice(self._refundable(payment)))

    def _fail_refund(self, payment):
        refund = self._random.choice([each for each in payment.refunds if not each.has_failed])
        self._provider.fail_refund(payment, refund)

    def _open_dispute(self, payment):
        claim = self._random.choice(self._disputable(payment))
        dispute = self._provider.open_dispute(payment, *claim)
        if self._chance(0.8):
            outcome = self._random.choice(["lost", "lost", "won"])
            self._provider.move_dispute(payment, dispute, outcome)

    def _move_dispute(self, payment):
        dispute = self._random.choice([each for each in payment.disputes if not each.is_final])
        paths = {
            "opened": ["lost", "lost", "won"],
            "lost": ["won"],
            "won": ["lost", "opened", "opened lost", "opened won"],
        }
        for status in self._random.choice(paths[dispute.statuses[-1]]).split():
            self._provider.move_dispute(payment, dispute, status)


def _taxed_minor(minor):
    return minor + minor * _TAX_PER_10_000 // 10_000
