"""What the store keeps of payments and orders. A stored format: `name=` is each field's key.

A payment holds its facts. An order holds only sums, so its cost does not grow with its payments.
"""

from msgspec import Struct, field

from minorunit.contracts.event import OrderStatus
from minorunit.rules.facts.kinds import AnyFact

MICROS = 1_000_000
"""To a minor unit. Part of a price that is paid in another currency is no whole number of them."""


class Sums(Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """Money in one currency."""

    captured_minor: int = 0
    refunded_minor: int = 0
    extra_minor: int = 0
    """Tips and surcharges."""
    lost_minor: int = 0
    """In disputes. Below zero where a win has undone a refund."""

    @property
    def paid_minor(self) -> int:
        return self.captured_minor + self.extra_minor

    @property
    def net_minor(self) -> int:
        return self.captured_minor + self.extra_minor - self.refunded_minor - self.lost_minor

    def plus(self, other: "Sums", sign: int = 1) -> "Sums":
        return Sums(
            self.captured_minor + sign * other.captured_minor,
            self.refunded_minor + sign * other.refunded_minor,
            self.extra_minor + sign * other.extra_minor,
            self.lost_minor + sign * other.lost_minor,
        )


NOTHING = Sums()
Position = dict[str, Sums]
"""By currency. One that has nothing is left out."""


class Cover(Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """How much of a price in one currency the money that was kept pays for."""

    micros: int = 0
    adjustment_micros: int = 0
    """How much more it pays of a price that is a subtotal."""
    free_payments: int = 0
    stray_micros: int = 0
    """What went back of payments that are kept under another id, or under none."""
    presumed_micros: int = 0
    """What was refunded of payments that are presumed older than the store."""

    def plus(self, other: "Cover", sign: int = 1) -> "Cover":
        return Cover(
            self.micros + sign * other.micros,
            self.adjustment_micros + sign * other.adjustment_micros,
            self.free_payments + sign * other.free_payments,
            self.stray_micros + sign * other.stray_micros,
            self.presumed_micros + sign * other.presumed_micros,
        )


NO_COVER = Cover()


class Balance(Struct, omit_defaults=True, gc=False):
    """The published money of some payments."""

    totals: Position = field(name="t", default_factory=dict)
    cover: dict[str, Cover] = field(name="c", default_factory=dict)
    presumed_at_ms: int | None = field(name="pr", default=0)
    """When the latest presumed payment was refunded. None once an earlier payment has come, which
    may be that very one."""

    def add(self, other: "Balance", sign: int = 1) -> None:
        for currency, sums in other.totals.items():
            self.totals[currency] = self.totals.get(currency, NOTHING).plus(sums, sign)
        for currency, cover in other.cover.items():
            self.cover[currency] = self.cover.get(currency, NO_COVER).plus(cover, sign)


class Quote(Struct, array_like=True, frozen=True, gc=False):
    currency: str
    rate: str
    source: str | None
    captured_at: str


class Terms(Struct, omit_defaults=True, frozen=True, gc=False):
    """An expected record."""

    minor: int = field(name="m")
    currency: str = field(name="c")
    allow_partial: bool = field(name="p", default=False)
    recurring: bool = field(name="r", default=False)
    is_subtotal: bool = field(name="sub", default=False)
    ids: tuple[str, ...] = field(name="i", default=())
    account: str | None = field(name="a", default=None)
    fx: Quote | None = None
    is_fetched: bool = field(name="f", default=False)
    """A copy from a source that is asked, rather than from the topic."""


class Waiver(Struct, array_like=True, frozen=True, gc=False):
    """What an operator has let the payer off, and the price at the time."""

    micros: int
    price_minor: int
    currency: str

    def less(self, paid_micros: int) -> "Waiver | None":
        """None once it is used up."""
        micros = self.micros - paid_micros
        return Waiver(micros, self.price_minor, self.currency) if micros > 0 else None


class Standing(Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    """Of what is shipped as one: an order, or one payment of a recurring order."""

    status: OrderStatus | None = None
    """As last published."""
    has_shipped: bool = False
    waiver: Waiver | None = None
    price: Terms | None = None
    """That at which a recurring order's payment shipped. Later prices are for later payments.
    An order has one if it shipped as one, and became recurring afterwards."""
    sequence: int = 0
    """Of the event that told that payment's status, or the order's last before it was recurring."""


UNTOLD = Standing()


class Side(Balance):
    """An order's live money or its test money, or that of a payment which has no order."""

    standing: Standing = field(name="st", default=UNTOLD)
    sequence: int = field(name="s", default=0)
    history: tuple[int, ...] = field(name="hi", default=())
    """When the latest events' callbacks were received, by which the event log finds them."""
    payment_keys: tuple[str, ...] = field(name="p", default=())
    """Its latest payments."""
    corrections: int = field(name="n", default=0)
    payouts: Balance | None = field(name="po", default=None)
    pruned: Balance | None = field(name="old", default=None)
    """The part of its payments whose facts are forgotten."""
    earlier_keys: tuple[str, ...] = field(name="ek", default=())
    """The payments before the latest. The first key may be a `Page`'s."""
    renewal_price: Terms | None = field(name="rp", default=None)
    """That at which a recurring order last shipped."""


class Watched(Struct, omit_defaults=True, gc=False, kw_only=True):
    watchers: dict[str, dict[str, bool]] | None = field(name="wa", default=None)
    """By the change that they wish for, the ids of waits (false) and of dead letters (true)."""


Version = tuple[int, int, int]
"""An expected record's partition, offset and time."""


class Order(Watched):
    """One merchant's reference."""

    payment_terms: Terms | None = field(name="e", default=None)
    payment_version: Version | None = field(name="v", default=None)
    payout_terms: Terms | None = field(name="eo", default=None)
    payout_version: Version | None = field(name="vo", default=None)
    withdrawn_terms: Terms | None = field(name="ew", default=None)
    expected_since_ms: int = field(name="at", default=0)
    live: Side | None = field(name="l", default=None)
    test: Side | None = None
    pending_keys: tuple[str, ...] = field(name="h", default=())
    """The latest payments that came for it, and were not admitted."""
    unsettled_keys: tuple[str, ...] = field(name="u", default=())
    """Payments whose difference is still to be published."""
    orderless_keys: tuple[str, ...] = field(name="ol", default=())
    """The payments that were published under another spelling, which had no record."""

    @property
    def price(self) -> Terms | None:
        """What its status is measured against."""
        return self.payment_terms or self.withdrawn_terms

    @property
    def payment_keys(self) -> tuple[str, ...]:
        """Its latest payments, live and test."""
        return self.side(False).payment_keys + self.side(True).payment_keys

    def terms(self, kind: str) -> Terms | None:
        return self.payout_terms if kind == "payout" else self.payment_terms

    def side(self, is_test: bool) -> Side:
        """For reading only."""
        return (self.test if is_test else self.live) or _NO_SIDE

    def edit_side(self, is_test: bool) -> Side:
        side = self.test if is_test else self.live
        if side is None:
            side = Side()
            setattr(self, "test" if is_test else "live", side)
        return side


_NO_SIDE = Side()


class Worth(Struct, array_like=True, frozen=True, gc=False):
    """A payment of `minor` was admitted for `micros` of a price in `currency`."""

    currency: str
    micros: int
    minor: int


class Subtotal(Struct, array_like=True, frozen=True, gc=False):
    """A payment of `of_minor` had a subtotal of `minor`."""

    minor: int
    of_minor: int
    currency: str


class Share(Struct, omit_defaults=True, gc=False):
    """What has been published of one payment, for one order."""

    reference: str | None = field(name="r", default=None)
    published: Position = field(name="t", default_factory=dict)
    bill: str | None = field(name="b", default=None)
    subtotal: Subtotal | None = field(name="sub", default=None)
    worth: Worth | None = field(name="w", default=None)
    """None for its face value."""
    is_presumed: bool = field(name="pr", default=False)
    """Its payment was never seen, and is presumed older than the store."""
    is_stray: bool = field(name="sy", default=False)
    """It has only what went back, of a payment that is kept under another id or under none."""
    standing: Standing = field(name="st", default=UNTOLD)
    """Used only where the order is recurring."""
    payment_id: str | None = field(name="id", default=None)
    """The id under which it was published, once a tie has taken it from there."""


class Origin(Struct, array_like=True, frozen=True, gc=False):
    """What every event repeats of its payment's callbacks."""

    provider: str = ""
    verified: bool = False
    livemode: bool | None = None


class Payment(Watched, tag_field="k", tag="p"):
    """A payment or a payout, with all that belongs to it."""

    origin: Origin = field(name="o", default=Origin())
    facts: list[AnyFact] = field(name="e", default_factory=list)
    shares: list[Share] = field(name="s", default_factory=list)
    """Mostly one. The first has whatever is not another's bill."""
    untied_side: str | None = field(name="us", default=None)
    """Set while it may be told again under an id that nothing has tied to it."""
    is_tied: bool = field(name="tied", default=False)
    twin_key: str | None = field(name="tw", default=None)
    """The published payment that it may be."""
    distinct_keys: tuple[str, ...] = field(name="no", default=())
    """Those that an operator has said it is not."""
    suspect_key: str | None = field(name="su", default=None)
    """The payment whose twin it is."""
    named_reference: str | None = field(name="r", default=None)
    """The order that its callbacks or an operator named, before it had a share."""
    is_attached: bool = field(name="a", default=False)
    shareless_standing: Standing = field(name="st", default=UNTOLD)
    """What a recurring order was told of it while it had no share."""
    own_side: Side | None = field(name="own", default=None)
    """For its events that have no reference."""

    @property
    def is_test(self) -> bool:
        return self.origin.livemode is False

    @property
    def references(self) -> list[str]:
        """The orders that have its money, then the one that it named."""
        found = (*(each.reference for each in self.shares), self.named_reference)
        return list(dict.fromkeys(filter(None, found)))


class Alias(Struct, gc=False, tag_field="k", tag="a"):
    """Another id of the payment that is kept under `key`."""

    key: str = field(name="=")


class Link(Watched, tag_field="k", tag="l"):
    """An id that leads to an order: one that an expected record names, or a subscription's."""

    reference: str | None = field(name="r", default=None)
    orderless_keys: tuple[str, ...] = field(name="p", default=())
    """The payments with this id that were published for no known order."""


class Listed(Struct, array_like=True, omit_defaults=True, frozen=True, gc=False):
    payment_key: str
    side: str = ""
    time_ms: int = 0


class Listing(Watched, tag_field="k", tag="g"):
    """The latest payments that share an id, or that have one payer and one amount."""

    payments: tuple[Listed, ...] = field(name="p", default=())


class Page(Struct, omit_defaults=True, frozen=True, gc=False, tag_field="k", tag="n"):
    """The older part of a long list of payments. Its key stands for them in that list."""

    keys: tuple[str, ...] = field(name="p")
    is_of_link: bool = field(name="l", default=False)


Keyed = Payment | Alias | Link | Listing | Page
"""What is kept under a key. `identity/keys.py` makes the keys."""
