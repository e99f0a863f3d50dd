"""Each folder under tests/formats: which release plays which steps."""

from collections.abc import Sequence
from dataclasses import dataclass

from tests.support.traffic import expected
from tools.released_traffic import right_books, stories, wrong_books
from tools.released_traffic.right_books import priced
from tools.released_traffic.steps import Order, Withdraw
from tools.released_traffic.stories import Operator, payment, refund


@dataclass(frozen=True)
class Turn:
    """One release's time with the store and the topics."""

    release: str
    steps: Sequence
    """Each wait runs out before the next step."""
    waiting_steps: Sequence = ()
    with_no_worker: Sequence[Operator] = ()


@dataclass(frozen=True)
class FixtureSet:
    accounts: dict
    turns: Sequence[Turn]
    right: Sequence[Order] = ()
    wrong: Sequence[Order] = ()


def _steps(*orders):
    return [step for order in orders for step in order.steps]


_RIGHT_IN_0_1_0 = [
    priced("paid", 5000, "paid"),
    priced("refunded-in-part", 4000, "part_refunded", refund("pi_refunded-in-part", "re_1", 1000)),
    priced("withdrawn", 5000, "paid", Withdraw("withdrawn")),
    wrong_books.QUOTE_ROUNDED,
]
_CARRIED_ON_RIGHTLY = [
    Order(
        "rest-paid",
        10000,
        "paid",
        [expected("rest-paid", 10000, allow_partial=True), payment("rest-paid", 6000)],
        steps_after_upgrade=[payment("rest-paid", 4000, intent="pi_rest")],
    ),
    priced(
        "refunded-after",
        3500,
        "part_refunded",
        refund("pi_refunded-after", "re_before", 1000),
        steps_after_upgrade=[refund("pi_refunded-after", "re_after", 500)],
    ),
    priced(
        "approved-after",
        4000,
        "paid",
        paid_minor=4000,
        steps_after_upgrade=[Operator("approve", "approved-after")],
    ),
    priced("twice", 5000, "paid", payment("twice", 5000, intent="pi_twice_extra")),
    priced("short", 0, None, paid_minor=4000),
]
_CARRIED_ON_WRONGLY = [
    # Only an event of 0.1.0, which has no status, ever said that it was paid.
    priced(
        "lowered-after",
        4000,
        "paid",
        steps_after_upgrade=[
            refund("pi_lowered-after", "re_lowered_after", 1000),
            expected("lowered-after", 4000),
        ],
    ),
]


def _upgraded():
    right = [*_RIGHT_IN_0_1_0, *_CARRIED_ON_RIGHTLY]
    wrong = [*wrong_books.OF_0_1_0, *_CARRIED_ON_WRONGLY]
    later = [step for order in (*right, *wrong) for step in order.steps_after_upgrade]
    turns = [Turn("0.1.0", _steps(*right, *wrong)), Turn("0.2.0", later)]
    return FixtureSet(stories.ACCOUNTS, turns, right, wrong)


SETS = {
    "v1/traffic": FixtureSet(
        stories.ACCOUNTS,
        [
            Turn(
                "0.1.0",
                [*stories.PUBLISHED, *stories.DEAD_LETTERED],
                stories.WAITING,
                stories.WITH_NO_WORKER,
            )
        ],
    ),
    "v1/wrong-books": FixtureSet(
        stories.ACCOUNTS,
        [Turn("0.1.0", _steps(*_RIGHT_IN_0_1_0, *wrong_books.OF_0_1_0))],
        _RIGHT_IN_0_1_0,
        wrong_books.OF_0_1_0,
    ),
    "v2/traffic": FixtureSet(
        right_books.ACCOUNTS,
        [
            Turn(
                "0.2.0",
                _steps(*right_books.ORDERS, *wrong_books.OF_0_2_0),
                stories.WAITING,
                stories.WITH_NO_WORKER,
            )
        ],
        right_books.ORDERS,
        wrong_books.OF_0_2_0,
    ),
    "v2/upgraded": _upgraded(),
}
