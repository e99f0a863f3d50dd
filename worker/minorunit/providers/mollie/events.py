"""Mollie's signed, next-generation events."""

import re

from minorunit.contracts.movement import Ignored, Movement, Untied
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.providers.kit.api import ApiOptions, can_look_up
from minorunit.providers.kit.event_types import EventTypes
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import Delivery, Reading
from minorunit.providers.mollie import api
from minorunit.providers.mollie.entities import RESOURCES, movements

PAYMENT_ID = re.compile(r"tr_[A-Za-z0-9]{1,90}")


def _types(resource: str, steps: str) -> dict[str, str]:
    return {f"{resource}.{step}": resource for step in steps.split()}


EVENTS = EventTypes[str](
    always={
        **_types("payment", "paid pending authorized failed canceled expired"),
        **_types("refund", "queued pending processing refunded failed canceled"),
        **_types("chargeback", "received reversed"),
    },
    sales=_types("capture", "succeeded failed"),
    optional={
        **_types("payment-link", "paid"),
        **_types("payout", "initiated processing-at-bank completed failed canceled"),
    },
    no_money="""
        balance-transaction.* business-account-transfer.* hook.ping profile.* sales-invoice.*
    """,
    money_families="capture.* chargeback.* payment.* payment-link.* payout.* refund.*",
)


def read_event(delivery: Delivery, event: Fields) -> list[Reading]:
    """Mollie's reference also shows an entity by itself as the body."""
    if event.get("resource") != "event" and "type" not in event:
        if not event.get("resource"):
            raise event.malformed("type", "is missing, and so is resource")
        name = event.text("resource")
        resource, entity = name if name in RESOURCES else None, event
    else:
        name = event.text("type")
        resource = EVENTS.meaning(name)
        entity = event.optional_child("_embedded").optional_child("entity")
    readings = _read(delivery, name, resource, event, entity) if resource else []
    return readings or [Ignored(name)]


def _read(
    delivery: Delivery, name: str, resource: str, event: Fields, entity: Fields
) -> list[Reading]:
    step = name.partition(".")[2]
    if not entity.values and not can_look_up(delivery):
        cause = "look-ups are off" if delivery.options(ApiOptions).api_key else "no api_key is set"
        message = f"{name} has no _embedded.entity, so it needs a look-up, but {cause}"
        raise Refusal(Reason.LOOKUP_FAILED, message)
    if resource == "payment-link":
        return _link(delivery, name, step, event, entity)
    if resource == "payout" and _needs_payout(delivery, step, entity):
        entity = api.get(delivery, "payouts", entity.optional_text("id") or event.text("entityId"))
    if not entity.values:
        return api.of_payment(delivery, name, _named_payment(name, event))
    if resource == "capture" and can_look_up(delivery):
        return _capture(delivery, name, step, entity)
    told = movements(delivery, name, resource, entity, step)
    for each in told if resource == "payment" and not can_look_up(delivery) else ():
        # A link hands no metadata to its payment.
        if each.status == "succeeded" and not (each.reference or each.subscription_id):
            each.untied = Untied("charge", None, None)
    return [*told]


def _needs_payout(delivery: Delivery, step: str, entity: Fields) -> bool:
    lacks_amount = step == "completed" and "amount" not in entity
    return not entity.values or (lacks_amount and can_look_up(delivery))


def _named_payment(name: str, event: Fields) -> str:
    link = event.optional_child("_links").optional_child("entity").get("href")
    if found := PAYMENT_ID.search(f"{event.get('entityId')} {link}"):
        return found[0]
    message = f"{name} has no _embedded.entity, and names no payment to look up"
    raise Refusal(Reason.UNSUPPORTED, message)


def _capture(delivery: Delivery, name: str, step: str, capture: Fields) -> list[Reading]:
    """The payment has the reference and the total. Where it lags, the capture speaks for itself."""
    readings = api.of_payment(delivery, name, capture.text("paymentId"))
    is_shown = any(
        isinstance(each, Movement) and (each.kind, each.status) == ("payment", "succeeded")
        for each in readings
    )
    if is_shown and step != "failed":
        return readings
    return [*readings, *movements(delivery, name, "capture", capture, step)]


def _link(delivery: Delivery, name: str, step: str, event: Fields, link: Fields) -> list[Reading]:
    """A link does not name its payments, so they are asked for if they can be."""
    link_id = link.optional_text("id") or event.text("entityId")
    if can_look_up(delivery):
        return api.of_link(delivery, name, link_id)
    [paid] = movements(delivery, name, "payment-link", link, step)
    paid.untied = Untied("bill", None, None)
    if link.flag("reusable"):
        paid.movement_id = paid.payment_id = event.text("id")
        paid.related_ids = (link_id,)
    return [paid]
