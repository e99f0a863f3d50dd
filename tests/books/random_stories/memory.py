"""What pruning may have made the store forget. Sums are still checked for all of it."""


class Memory:
    def __init__(self, orders):
        self._orders = orders
        self.forgettable = set()
        """Payments."""
        self.forgettable_orders = set()
        self._blurred = set()

    def note_pruning(self, payments, is_awaited, is_counted):
        """An order stays if it recurs or awaits the rest of its live money, and that money too."""
        awaited = {each for each in self._orders if not each.recurring and is_awaited(each)}
        for order in self._orders:
            if not (order.has_record and (order.recurring or order in awaited)):
                self.forgettable_orders.add(order)
        for payment in payments:
            is_part = payment.is_live and payment.kept_minor and payment.order in awaited
            if not (is_part and is_counted(payment) and payment.order.has_record):
                self.forgettable.add(payment)

    def note_act(self, payment):
        if payment in self.forgettable:
            self._blurred.update((order, payment.is_live) for order in payment.shares_minor)

    def knows(self, order, is_live):
        """Whether its status and totals can still be worked out."""
        return order not in self.forgettable_orders and (order, is_live) not in self._blurred

    def orders_to_pay(self):
        return [each for each in self._orders if each not in self.forgettable_orders]
