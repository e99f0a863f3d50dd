"""What became of the dead letters in one action."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from minorunit.ops.dlq.shares import Share
from minorunit.ops.dlq.views import summary_json
from minorunit.pipeline.rows import Letter

_MOST_EXAMPLES = 5

FATES = {
    "published": "published",
    "split": "split into shares",
    "duplicate": "duplicate: published before",
    "ignored": "ignored: moves no money",
    "returned": "returned: refunded in full, so nothing was published",
    "waiting": "waiting for an expected amount, a payment or a look-up",
    "failed": "failed again",
    "queued": "queued for a worker",
    "discarded": "discarded",
    "skipped": "skipped: no longer open",
}


@dataclass(slots=True)
class Report:
    """Filled in as the action goes on, so that it can be shown meanwhile."""

    total: int = 0
    fates: Counter[str] = field(default_factory=Counter)
    failed_by_reason: Counter[str] = field(default_factory=Counter)
    examples: list[Letter] = field(default_factory=list)
    """Some of those that failed again."""
    shares: list[Share] = field(default_factory=list)
    """Of a payment that was split."""
    warnings: list[str] = field(default_factory=list)
    tried: int = 0
    """How far an action has got that learns the fates only at its end, or never."""

    @property
    def done(self) -> int:
        return max(self.tried, self.fates.total() - self.fates["queued"])

    def add(self, letters: Iterable[Letter]) -> None:
        for letter in letters:
            self.fates[_fate(letter)] += 1
            if letter.state == "open":
                self.failed_by_reason[letter.reason] += 1
                if len(self.examples) < _MOST_EXAMPLES:
                    self.examples.append(letter)

    def lines(self) -> list[tuple[int, str, str]]:
        """A count, its fate, and that in words."""
        lines = []
        for fate, words in FATES.items():
            if fate == "failed":
                reasons = self.failed_by_reason.most_common()
                lines += [(count, fate, f"{words}: {reason}") for reason, count in reasons]
            elif self.fates[fate]:
                lines.append((self.fates[fate], fate, words))
        return lines

    def to_json(self) -> dict[str, Any]:
        return {
            "total": self.total,
            **{fate: self.fates[fate] for fate in FATES},
            "failed_by_reason": dict(self.failed_by_reason),
            "examples": list(map(summary_json, self.examples)),
            "shares": [each.to_json() for each in self.shares],
            "warnings": self.warnings,
        }


def _fate(letter: Letter) -> str:
    if letter.state == "replaying":
        return "waiting" if letter.due_at_ms is None else "queued"
    if letter.state == "resolved":
        return letter.resolution if letter.resolution in FATES else "published"
    return "failed" if letter.state == "open" else "discarded"
