"""The keys under which payments, and what leads to them, are kept. A stored format."""

from hashlib import sha256

from minorunit.contracts.movement import Movement

_PAGE = ":page/"


def payment_key(account: str, kind: str, provider_id: str) -> str:
    # Providers number transfers and refunds apart from payments, so the kinds share no ids.
    return f"{account}/{provider_id}" if kind == "payment" else f"{account}:{kind}/{provider_id}"


def link_key(account: str | None, provider_id: str) -> str:
    """Where an id in an expected record leads. The record need not name an account."""
    return f"{account}:expected/{provider_id}" if account else f"/{provider_id}"


def subscription_key(account: str, subscription_id: str) -> str:
    return payment_key(account, "subscription", subscription_id)


def shared_key(account: str, provider_id: str) -> str:
    """Where the payments are listed that a refund may name by this id."""
    return payment_key(account, "shared", provider_id)


def lookalikes_key(account: str, movement: Movement) -> str | None:
    """Where the untied payments are listed that have this one's payer and amount."""
    untied, amount = movement.untied, movement.amount
    if not (untied and amount and amount.minor) or movement.status != "succeeded":
        return None
    return f"{account}:untied/{untied.payer or ''}/{amount.minor}{amount.currency}"


def page_key(content: bytes) -> str:
    return _PAGE + sha256(content).hexdigest()[:32]


def is_page(key: str) -> bool:
    return key.startswith(_PAGE)


def keys_of(account: str, movement: Movement, movement_id: str) -> tuple[str, ...]:
    """Every id that it names for one payment: the payment's own first."""
    kind, payment_id = movement.kind, movement.payment_id
    own = payment_key(account, kind, movement_id)
    family = "payout" if kind == "payout" else "payment"
    if not movement.aliases and (
        payment_id is None or (payment_id == movement_id and kind == family)
    ):
        return (own,)
    keys = [payment_key(account, family, e) for e in (payment_id, *movement.aliases) if e]
    if not movement.refunded_total:
        keys.append(own)
    return tuple(dict.fromkeys(keys))


def account_in(key: str) -> str:
    return key.partition("/")[0].partition(":")[0]


def kind_in(key: str) -> str:
    return key.partition("/")[0].partition(":")[2] or "payment"


def id_in(key: str) -> str:
    return key.partition("/")[2]
