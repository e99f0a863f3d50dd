"""Verifies and normalizes one callback. Nothing that is in a callback makes this raise."""

from collections.abc import Mapping

from msgspec import Struct

from minorunit.contracts.callback import Callback
from minorunit.contracts.movement import Ignored, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import DigitsLost, MoneyError, UnknownCurrency
from minorunit.providers.kit.batches import check_item_count
from minorunit.providers.kit.lookup import LookupNeeded, Reply, Request, TryLater
from minorunit.providers.kit.provider import Account, Delivery, Provider, Reading
from minorunit.providers.kit.salvage import KEEPS_IDS, keep_ids, salvage_ids
from minorunit.providers.kit.vetting import fault_in_details, fault_in_ids

_KINDS = ("payment", "refund", "payout", "dispute")
_DISPUTE_STATUSES = ("opened", "won", "lost")
_OTHER_STATUSES = ("succeeded", "pending", "authorized", "failed", "canceled")


class Read(Struct):
    """One thing that a callback told of. A bug's exception is a refusal's `__cause__`."""

    reading: Reading
    verified: bool
    item: int | None = None
    """Its place in a batch of several."""
    is_outage: bool = False
    """Its look-up may go better later. The refusal is for when it has waited long enough."""


def read_callback(
    callback: Callback, account: Account, replies: Mapping[Request, Reply] | None
) -> list[Read]:
    return read_delivery(Delivery(callback, account, replies), False, None)


def read_delivery(delivery: Delivery, already_verified: bool, only_item: int | None) -> list[Read]:
    """At least one `Read`. Raises only `LookupNeeded` and `TryLater`."""
    try:
        return _read(delivery, already_verified, only_item)
    except DigitsLost:
        exact = Delivery(delivery.callback, delivery.account, delivery.replies, exact=True)
        return _read(exact, already_verified, only_item)


def read_recovered(delivery: Delivery) -> list[Read]:
    """For what we fetched ourselves, which has no signature and is no batch."""
    exact = Delivery(delivery.callback, delivery.account, delivery.replies, exact=True)
    return _read_item(exact, True, None, is_recovered=True)


def verifies_ahead(delivery: Delivery) -> bool:
    """True only if the whole callback is authentic. Any other is left to `read_delivery`."""
    account = delivery.account
    is_whole = account.provider.signs_whole_batch or type(account.provider).split is Provider.split
    if not account.verify or not is_whole:
        return False
    try:
        account.provider.verify(delivery)
    except Exception:
        return False
    return True


def parse_ahead(delivery: Delivery) -> None:
    """The delivery keeps the result. A fault is met again when it is read."""
    if delivery.callback.body.startswith(b"{"):
        try:
            _ = delivery.json
        except Exception:
            return


def _read(delivery: Delivery, already_verified: bool, only_item: int | None) -> list[Read]:
    account = delivery.account
    try:
        if account.provider.signs_whole_batch and account.verify and not already_verified:
            account.provider.verify(delivery)
            already_verified = True
        items = account.provider.split(delivery)
        if not items:
            raise Refusal(Reason.MALFORMED, "the batch has no items")
        check_item_count(len(items))
    except Exception as error:
        return [Read(_as_refusal(error, delivery), already_verified)]
    if len(items) == 1:
        return _read_item(items[0], already_verified, None)
    reads: list[Read] = []
    needed: list[Request] = []
    for index, item in enumerate(items):
        if only_item in (None, index):
            try:
                reads += _read_item(item, already_verified, index)
            except LookupNeeded as need:
                needed.append(need.request)
            except TryLater as outage:
                refusal = Refusal(Reason.LOOKUP_FAILED, str(outage))
                reads.append(Read(refusal, already_verified, index, is_outage=True))
    if needed:
        raise LookupNeeded(*dict.fromkeys(needed))
    news = [read for read in reads if not isinstance(read.reading, Ignored)]
    if news and isinstance(first := news[0].reading, Refusal) and all(r.is_outage for r in news):
        # Each item that waits keeps the whole body, so a batch waits as one where it can.
        raise TryLater(first.message)
    return reads


def _read_item(
    delivery: Delivery, verified: bool, item: int | None, *, is_recovered: bool = False
) -> list[Read]:
    account, provider = delivery.account, delivery.account.provider
    try:
        if account.verify and not verified:
            account.provider.verify(delivery)
            verified = True
        told = (
            provider.normalize_recovered(delivery) if is_recovered else provider.normalize(delivery)
        )
        if not isinstance(told, list):
            return [Read(_vetted(told, account), verified, item)]
        if not told:
            raise TypeError("normalize returned an empty list")
        if not delivery.replies:
            # What look-ups bring has limits of its own.
            check_item_count(len(told))
        return [Read(_vetted(each, account), verified, item) for each in told]
    except Exception as error:
        refusal = _as_refusal(error, delivery)
    if refusal.reason in KEEPS_IDS and (verified or not account.verify) and not is_recovered:
        salvage_ids(refusal, delivery)
    return [Read(refusal, verified, item)]


def _as_refusal(error: Exception, delivery: Delivery) -> Refusal:
    if isinstance(error, LookupNeeded | TryLater):
        raise error
    if isinstance(error, DigitsLost) and not delivery.exact:
        raise error
    if isinstance(error, Refusal):
        return Refusal(error.reason, error.message)
    if isinstance(error, MoneyError):
        is_currency = isinstance(error, UnknownCurrency)
        return Refusal(
            Reason.UNKNOWN_CURRENCY if is_currency else Reason.INVALID_AMOUNT, str(error)
        )
    # The exception's own text could hold part of the body, or a secret.
    name = delivery.account.provider.name
    refusal = Refusal(Reason.INTERNAL_ERROR, f"the {name} provider raised {type(error).__name__}")
    refusal.__cause__ = error
    return refusal


def _vetted(reading: Reading, account: Account) -> Reading:
    """Holds every provider, plug-ins too, to what the rules take for granted."""
    if not isinstance(reading, Movement):
        if not isinstance(reading, Ignored | Refusal):
            raise TypeError("normalize returned neither a Movement, Ignored nor a Refusal")
        return reading
    statuses = _DISPUTE_STATUSES if reading.kind == "dispute" else _OTHER_STATUSES
    if reading.status not in statuses or reading.kind not in _KINDS or not reading.movement_id:
        raise TypeError("the movement has no id, or a kind or a status that it cannot have")
    if fault := fault_in_ids(reading):
        return fault
    vetted = fault_in_details(reading) or _with_right_mode_and_amount(reading, account)
    if isinstance(vetted, Refusal):
        keep_ids(vetted, reading)
    return vetted


def _with_right_mode_and_amount(reading: Movement, account: Account) -> Reading:
    if reading.livemode is not None and account.mode != "any":
        mode = "live" if reading.livemode else "test"
        if mode != account.mode:
            message = f"a {mode} event came for {account.name}, whose mode is {account.mode}"
            return Refusal(Reason.WRONG_MODE, message)
    amount = reading.amount or reading.refunded_total
    unconfirmed = amount and amount.currency in account.provider.unconfirmed_currencies
    if amount and unconfirmed and amount.currency not in account.wire.exceptions:
        message = f"{account.provider.title} does not document its unit for {amount.currency}"
        return Refusal(Reason.INVALID_AMOUNT, message)
    return _with_positive_amount(reading)


def _with_positive_amount(movement: Movement) -> Reading:
    amount = movement.amount or movement.refunded_total
    if amount is not None and amount.minor > 0:
        return movement
    if amount is not None and amount.minor < 0:
        return Refusal(Reason.INVALID_AMOUNT, f"the amount {amount} is negative")
    if movement.status in ("failed", "canceled"):
        movement.amount = None
        return movement
    if movement.bare_amount is not None:
        return movement
    if amount is None:
        return Refusal(Reason.MALFORMED, f"the {movement.kind} has no amount")
    if movement.kind == "dispute":
        return Refusal(Reason.INVALID_AMOUNT, "the disputed amount is zero")
    # A coupon or credit may have paid for an order, which only the rules can tell.
    is_sale = (movement.kind, movement.status) == ("payment", "succeeded")
    return movement if is_sale and movement.subtotal else Ignored(movement.event_type)
