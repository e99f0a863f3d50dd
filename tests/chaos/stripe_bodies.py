"""What Stripe says of one customer's payments. Every id holds the order's number."""

from tests.support.traffic import stripe_event

OLD_API, NEW_API = "2024-12-18.acacia", "2025-10-29.clover"


class Bodies:
    """`name` tells one of the order's payments from another."""

    def __init__(self, number, currency):
        self._number = number
        self._currency = currency.lower()

    def intent(self, name, amount_minor, reference, status="succeeded", **more):
        return self._event(
            f"payment_intent.{status}",
            id=self._id("pi", name),
            amount=amount_minor,
            amount_received=amount_minor,
            metadata={"order_id": reference} if reference else {},
            **more,
        )

    def session(self, name, amount_minor, reference):
        return self._about(
            "checkout.session.completed",
            "cs",
            name,
            payment_status="paid",
            amount_total=amount_minor,
            client_reference_id=reference,
        )

    def free_session(self, subtotal_minor, reference):
        """A coupon has paid all of it, so there is no intent."""
        return self._event(
            "checkout.session.completed",
            id=self._id("cs", "free"),
            payment_status="no_payment_required",
            amount_total=0,
            amount_subtotal=subtotal_minor,
            total_details={"amount_discount": subtotal_minor},
            client_reference_id=reference,
        )

    def charge(self, name, amount_minor, type_="charge.succeeded", **more):
        amounts = {"amount": amount_minor, "amount_captured": amount_minor}
        return self._about(type_, "ch", name, captured=True, **amounts, **more)

    def refunded_up_to(self, name, amount_minor, before_minor, total_minor):
        body = self.charge(name, amount_minor, "charge.refunded", amount_refunded=total_minor)
        body["data"]["previous_attributes"] = {"amount_refunded": before_minor}
        return body

    def refund(self, name, amount_minor, position=0):
        fields = {"amount": amount_minor, "status": "succeeded"}
        return self._about("refund.updated", f"re{position}", name, **fields)

    def dispute(self, name, amount_minor, step, status, day, position=0):
        fields = {"amount": amount_minor, "status": status}
        body = self._about(f"charge.dispute.{step}", f"dp{position}", name, **fields)
        body["created"] += day * 86_400
        return body

    def renewal(self, month, amount_minor, version):
        """The invoice, its intent, and the tie that the new API needs between the two."""
        invoice, intent = self._id("in", month), self._id("pi", month)
        customer = f"cus_{self._number}"
        bill = {"id": invoice, "customer": customer, "amount_paid": amount_minor}
        bill["billing_reason"] = "subscription_cycle" if month else "subscription_create"
        paying = {"customer": customer}
        paying["description"] = "Subscription update" if month else "Subscription creation"
        if version == OLD_API:
            bill |= {"payment_intent": intent, "subscription": self.subscription_id}
            paying["invoice"] = invoice
        else:
            bill["parent"] = {"subscription_details": {"subscription": self.subscription_id}}
        told = [self._event("invoice.paid", **bill), self.intent(month, amount_minor, "", **paying)]
        if version == NEW_API:
            told.append(self._tie(month, amount_minor))
        return [{**each, "api_version": version} for each in told]

    def invoiced(self, name, amount_minor, reference):
        """An invoice and its intent that both have the reference, and their tie."""
        customer = f"cus_{self._number}"
        bill = {"id": self._id("in", name), "customer": customer, "amount_paid": amount_minor}
        told = (
            self._event("invoice.paid", **bill, metadata={"order_id": reference}),
            self.intent(name, amount_minor, reference, customer=customer),
            self._tie(name, amount_minor),
        )
        return [{**each, "api_version": NEW_API} for each in told]

    def new_customer(self):
        return stripe_event("customer.created", {"id": f"cus_{self._number}"})

    @property
    def subscription_id(self):
        return f"sub_{self._number}"

    def _tie(self, name, amount_minor):
        paid_by = {"type": "payment_intent", "payment_intent": self._id("pi", name)}
        tie = {"invoice": self._id("in", name), "amount_paid": amount_minor, "payment": paid_by}
        return self._event("invoice_payment.paid", id=self._id("inpay", name), **tie)

    def _about(self, type_, prefix, name, **fields):
        intent = self._id("pi", name)
        return self._event(type_, id=self._id(prefix, name), payment_intent=intent, **fields)

    def _event(self, type_, **fields):
        return stripe_event(type_, {**fields, "currency": self._currency})

    def _id(self, prefix, name):
        return f"{prefix}_{self._number}_{name}"
