"""What a stream of events of any release has told of an order, without the product's code."""

from dataclasses import dataclass

_PAYS_IN_FULL = ("matched", "within_tolerance", "approved")


@dataclass(frozen=True)
class View:
    net_minor: int
    status: str | None
    was_paid: bool


def events_of(events, reference, unnamed_ids=()):
    return [
        each
        for each in events
        if each["reference"] == reference
        or (each["reference"] is None and each["provider_payment_id"] in unnamed_ids)
    ]


def view_of(events, reference, unnamed_ids=()):
    own = events_of(events, reference, unnamed_ids)
    named = [each for each in own if each["reference"] and each["kind"] != "payout"]
    last = max(named, key=lambda each: each["sequence"], default={})
    return View(
        sum(map(net_change_minor, own)), last.get("order_status"), any(map(_says_paid, named))
    )


def net_change_minor(event):
    if "net_change_minor" in event:
        return event["net_change_minor"]
    assert event["kind"] != "dispute", "0.1.0 did not say what a dispute moves"
    if event["kind"] == "payout" or not (event["status"] == "succeeded" or event["reversal"]):
        return 0
    minor = sum(event[each]["minor"] for each in ("amount", "tip", "surcharge") if event[each])
    return minor if (event["kind"] == "payment") != event["reversal"] else -minor


def _says_paid(event):
    """0.1.0 had no status, and its subscribers shipped by the check."""
    if "order_status" in event:
        return event["order_status"] == "paid"
    return event["type"] == "payment.succeeded" and event["check"]["result"] in _PAYS_IN_FULL
