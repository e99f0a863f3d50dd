"""Holds a movement's ids and lesser amounts to what the rules and the store take for granted."""

from minorunit.contracts.movement import Adjustments, Movement
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import Money

MOST_ALIASES = 20

_MOST_KEY_BYTES = 2400
_HIGHEST_STAGE = 1000


def fault_in_ids(movement: Movement) -> Refusal | None:
    """They become keys in the store, where a NUL or a very long one would fail the whole batch."""
    own = (movement.movement_id, movement.payment_id or "", movement.reference or "")
    if not _can_be_keys(*own, *movement.related_ids):
        return Refusal(Reason.MALFORMED, "its ids are too long, or hold a NUL character")
    aliases, payer = movement.aliases, movement.untied and movement.untied.payer
    if not (
        aliases or payer or movement.subscription_id or movement.capture_id or movement.bill_id
    ):
        return None
    if isinstance(aliases, str):
        raise TypeError("aliases is text, not a tuple of ids")
    # An empty alias would tie every payment that has one.
    movement.aliases = aliases = tuple(dict.fromkeys(filter(None, aliases)))
    if len(aliases) > MOST_ALIASES:
        message = f"the payment has {len(aliases)} other ids; the limit is {MOST_ALIASES}"
        return Refusal(Reason.TOO_LARGE, message)
    others = [movement.subscription_id or "", movement.capture_id or "", movement.bill_id or ""]
    if not _can_be_keys(movement.movement_id, *aliases, *others, payer or ""):
        return Refusal(Reason.MALFORMED, "its ids are too long, or hold a NUL character")
    return None


def _can_be_keys(*ids: str) -> bool:
    keys = "".join(ids)
    return "\0" not in keys and len(keys.encode()) <= _MOST_KEY_BYTES


def fault_in_details(movement: Movement) -> Refusal | None:
    """A tip or surcharge is money that was paid. An unfit subtotal or adjustment is dropped."""
    if not 0 <= movement.stage <= _HIGHEST_STAGE:
        raise TypeError("the stage is out of range")
    amount, adjustments = movement.amount, movement.adjustments
    if movement.subtotal is not None:
        movement.subtotal = _fitting(movement.subtotal, amount)
    if adjustments is not None:
        names = ("tax", "shipping", "discount")
        parts = [_fitting(getattr(adjustments, name, None), amount) for name in names]
        movement.adjustments = Adjustments(*parts) if any(parts) else None
    if amount and (movement.tip or movement.surcharge):
        for name, extra in (("tip", movement.tip), ("surcharge", movement.surcharge)):
            if extra and extra.minor and not _fitting(extra, amount):
                message = f"a {name} of {extra} cannot be part of a payment of {amount}"
                return Refusal(Reason.INVALID_AMOUNT, message)
    return None


def _fitting(detail: object, amount: Money | None) -> Money | None:
    if isinstance(detail, Money) and amount and detail.currency == amount.currency:
        return detail if detail.minor >= 0 else None
    return None
