"""The dialects, and the configurations under which a story runs."""

from functools import cache
from typing import NamedTuple

from minorunit.config import Config
from tests.books.random_stories.as_movements import AsMovements
from tests.books.random_stories.as_paypal import AsPayPal
from tests.books.random_stories.as_stripe import AsStripe

DIALECTS = (AsMovements, AsStripe, AsMovements, AsStripe, AsPayPal)


class Setup(NamedTuple):
    config: Config
    accounts: tuple[str, str]
    publishing_account: str | None
    """The one with `unmatched = "publish"`."""
    tolerance_minor: int

    def __str__(self):
        words = [
            f"tolerance {self.tolerance_minor}",
            self.config.settings.matching.auto_replay and "auto_replay",
            self.publishing_account and f"{self.publishing_account} publishes what is unmatched",
        ]
        return ", ".join(filter(None, words))


def dialect_of(seed):
    return DIALECTS[seed % len(DIALECTS)]


def choose(random, dialect):
    publishing_account = random.choice(["one", "two", None, None, None])
    tolerance_minor = random.choice([0, 0, 10])
    return _setup(type(dialect), publishing_account, tolerance_minor, random.random() < 0.3)


@cache
def _setup(dialect, publishing_account, tolerance_minor, auto_replay):
    accounts = {name: {**dialect.account_settings, "mode": "any"} for name in ("one", "two")}
    if publishing_account:
        accounts[publishing_account]["unmatched"] = "publish"
    tolerances_minor = dict.fromkeys(("USD", "EUR"), tolerance_minor)
    matching = {"tolerance_minor": tolerances_minor, "auto_replay": auto_replay}
    config = Config.from_values({"accounts": accounts, "matching": matching})
    return Setup(config, tuple(accounts), publishing_account, tolerance_minor)
