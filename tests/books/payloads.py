"""Small callbacks in providers' own shapes, and what they leave in the books in any order."""

import json
from contextlib import asynccontextmanager
from itertools import permutations

from minorunit.config import Config
from tests.support.desk import Desk
from tests.support.stores import empty_store


@asynccontextmanager
async def desk_of(provider, **settings):
    account = {"provider": provider, "verify": False, "mode": "any", **settings}
    async with empty_store() as store:
        yield Desk(store, Config.from_values({"accounts": {provider: account}}))


async def in_every_order(provider, orders, callbacks, *, waits_run_out=False, **settings):
    """A desk for each order of arrival, once every wait has ended."""
    for arrivals in permutations(callbacks):
        async with desk_of(provider, **settings) as desk:
            for order in orders:
                await desk.expect(**order)
            for callback in arrivals:
                await desk.tell(callback)
                if waits_run_out:
                    await desk.end_waits()
            await desk.end_waits()
            yield desk


def envelope(provider, body):
    return {"provider": provider, "body": json.dumps(body)}


def _stripe(type_, reference=None, **subject):
    subject = {"currency": "usd", "customer": "cus_1", **subject}
    subject["metadata"] = {"order_id": reference} if reference else {}
    event = {"id": "evt_1", "type": type_, "created": 1_767_225_000, "livemode": True}
    return envelope("stripe", {**event, "data": {"object": subject}})


def intent(minor, reference=None, own_id="pi_1"):
    amounts = {"amount": minor, "amount_received": minor}
    return _stripe("payment_intent.succeeded", reference, id=own_id, **amounts)


def invoice(minor, reference="ord-1", own_id="in_1", subtotal_minor=None):
    subtotal = minor if subtotal_minor is None else subtotal_minor
    amounts = {"amount_paid": minor, "amount_remaining": 0, "subtotal": subtotal}
    return _stripe("invoice.paid", reference, id=own_id, billing_reason="manual", **amounts)


def tie(minor, invoice_id="in_1", intent_id="pi_1"):
    payment = {"type": "payment_intent", "payment_intent": intent_id}
    return _stripe(
        "invoice_payment.paid", id="inpay_1", invoice=invoice_id, amount_paid=minor, payment=payment
    )


def session(minor, subtotal_minor, **fields):
    return _stripe(
        "checkout.session.completed",
        id="cs_1",
        client_reference_id="ord-1",
        payment_status="paid" if minor else "no_payment_required",
        amount_total=minor,
        amount_subtotal=subtotal_minor,
        **fields,
    )


def refund(minor, intent_id="pi_1", own_id="re_1"):
    return _stripe(
        "refund.created", id=own_id, amount=minor, status="succeeded", payment_intent=intent_id
    )


def lost(minor, intent_id="pi_1"):
    return _stripe(
        "charge.dispute.closed", id="dp_1", amount=minor, status="lost", payment_intent=intent_id
    )
