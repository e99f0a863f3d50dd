"""Paystack's transactions. A listed refund has not its webhook's id, so refunds go by totals."""

from dataclasses import replace
from typing import Any

from minorunit.contracts.movement import Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.contracts.times import from_ms, rfc3339
from minorunit.money import Money
from minorunit.providers.kit.asking import (
    Api,
    CannotAsk,
    Query,
    is_between,
    listed,
    naming,
    segment,
    with_api_key,
)
from minorunit.providers.kit.fields import Fields
from minorunit.providers.kit.provider import Delivery, Reading
from minorunit.providers.kit.recovery import Fetched, Recovery, Unpaid
from minorunit.providers.kit.statuses import Statuses
from minorunit.providers.kit.times import iso_time
from minorunit.providers.paystack import objects

_STATUSES: Statuses = {
    **dict.fromkeys(("success", "reversed", "reversal-pending"), "succeeded"),
    "failed": "failed",
    # An abandoned one may still be paid.
    **dict.fromkeys(("abandoned", "ongoing", "pending", "processing", "queued"), "pending"),
}


def read(delivery: Delivery) -> Reading:
    body = delivery.json
    transaction = body.child("transaction")
    status = transaction.meaning("status", _STATUSES)
    name = f"transaction.{transaction.text('status')}"
    paid = objects.charge(delivery, name, status, transaction)
    return _refunded(delivery, paid, body.children("refunds")) if "refunds" in body else paid


def _refunded(delivery: Delivery, paid: Movement, refunds: list[Fields]) -> Reading:
    assert paid.amount is not None
    # One that settles a dispute is told by the dispute's webhook.
    own = [
        each for each in refunds if each.get("status") == "processed" and not each.get("dispute")
    ]
    amounts = [delivery.money(each, "amount", each.require("currency")) for each in own]
    if not amounts:
        message = f"{paid.movement_id} is reversed, but not by a refund; it may be a chargeback"
        refusal = Refusal(Reason.UNSUPPORTED, message)
        refusal.reference, refusal.payment_id = paid.reference, paid.payment_id
        return refusal
    return replace(
        paid,
        kind="refund",
        event_type="refund.processed",
        amount=None,
        refunded_total=sum(amounts, Money(0, paid.amount.currency)),
        aliases=(),
        fee=None,
        surcharge=None,
        weak_reference=True,
        occurred_at=iso_time(own[0].get("refunded_at") or own[0].get("updated_at")),
    )


async def _transactions(api: Api, since_ms: int, until_ms: int) -> Fetched:
    def is_in_range(entity: Fields) -> bool:
        return is_between(entity.get("createdAt") or entity.get("created_at"), since_ms, until_ms)

    query = {"from": rfc3339(from_ms(since_ms)), "to": rfc3339(from_ms(until_ms)), "perPage": 100}
    totalled = set()
    async for page in api.pages("/transaction", {**query, "use_cursor": "true"}, _next, _bad_key):
        for transaction in listed(page, "data"):
            yield {"transaction": transaction.values}
            if transaction.get("status") == "reversed":
                totalled.add(transaction.text("id"))
                for each in await _refunds(api, transaction):
                    yield each
    # Up to now, since a payment of the range may have been refunded in part after it.
    query["to"] = rfc3339(from_ms(api.now_ms()))
    async for page in api.pages("/refund", query, _next, _bad_key):
        for refund in listed(page, "data"):
            own_id = _transaction_id(refund)
            if refund.get("status") != "processed" or refund.get("dispute") or own_id in totalled:
                continue
            answer = await api.get(f"/transaction/{segment(own_id)}")
            transaction = naming(answer.child("data"), "id", own_id)
            if is_in_range(refund) and not is_in_range(transaction):
                yield {"transaction": transaction.values}
            if is_in_range(refund) or is_in_range(transaction):
                totalled.add(own_id)
                for each in await _refunds(api, transaction):
                    yield each


async def _of_order(api: Api, order: Unpaid) -> Fetched:
    path = f"/transaction/verify/{segment(order.reference)}"
    if answer := await api.find(path, is_absent=_is_unknown):
        transaction = naming(answer.child("data"), "reference", order.reference)
        yield {"transaction": transaction.values}
        if _STATUSES.get(transaction.text("status")) == "succeeded":
            for each in await _refunds(api, transaction):
                yield each


async def _refunds(api: Api, transaction: Fields) -> list[dict[str, Any]]:
    """One object with all of them, or none if there is nothing to tell yet."""
    own_id = transaction.text("id")
    refunds = [
        refund
        async for page in api.pages("/refund", {"transaction": own_id, "perPage": 100}, _next)
        for refund in listed(page, "data")
        if _transaction_id(refund) == own_id and not refund.get("dispute")
    ]
    is_unexplained = transaction.get("status") == "reversed" and not refunds
    if is_unexplained or any(each.get("status") == "processed" for each in refunds):
        return [{"transaction": transaction.values, "refunds": [each.values for each in refunds]}]
    return []


def _transaction_id(refund: Fields) -> str:
    return refund.text_at("transaction.id") or refund.text("transaction")


def _next(page: Fields, pages_read: int) -> Query | None:
    meta = page.optional_child("meta")
    if meta.get("next"):
        return {"next": meta.get("next")}
    return {"page": pages_read + 1} if pages_read < int(meta.get("pageCount") or 0) else None


def _is_unknown(status: int, answer: Fields) -> bool:
    _bad_key(status, answer)
    is_said = str(answer.get("message")).lower() == "transaction reference not found"
    return answer.get("code") == "transaction_not_found" or is_said


def _bad_key(status: int, answer: Fields) -> None:
    if status == 400 and "invalid key" in str(answer.get("message")).lower():
        raise CannotAsk("it refused the account's key")


RECOVERY = Recovery(
    sign_in=with_api_key("https://api.paystack.co"),
    by_time=_transactions,
    by_order=_of_order,
    requests_per_second=5,
    test_requests_per_second=1.5,
    notes=(
        "Give the secret key as `api_key`. No read-only key is known.",
        "An order is found by its `reference`. An abandoned transaction is still pending.",
        "A listed refund has another id than its webhook, so what is recovered is the rise in the "
        "payment's refunded total. A later refund's webhook may then pass for the missed one, "
        "until the next recovery adds it. If a refund's webhook came without its payment, the "
        "total is left out, with a warning.",
        "Disputes, their refunds and transfers are not recovered. A transaction that is reversed "
        "with no refund of yours is a dead letter beside its payment.",
    ),
)
