"""The merchant's SQL or HTTP source, whose answer stands in place of a record on the topic."""

from collections.abc import Collection, Sequence

from minorunit.contracts.expected import Expected
from minorunit.money.errors import shown
from minorunit.ops.dlq.views import as_read
from minorunit.pipeline.expected_source import Answers, ExpectedSource
from minorunit.rules.facts.expected import terms_of

MOST_ASKED = 100

_WINS = "Your SQL or HTTP source will overrule the expected topic for any order that it knows"


async def ask(source: ExpectedSource | None, references: Collection[str]) -> Answers:
    answers = await source.fetch(references, ()) if source else Answers()
    answers.found = [each for each in answers.found if each.reference in references]
    return answers


def rivals(answers: Answers, records: Sequence[Expected]) -> list[Expected]:
    """The source's records that differ from these, and will be used instead."""
    ours = {(each.reference, each.kind): terms_of(each) for each in records}
    return [e for e in answers.found if ours.get((e.reference, e.kind)) not in (None, terms_of(e))]


def overruling(found: Expected) -> str:
    return (
        f"Your source of expected amounts has {as_read(found.amount)} for "
        f"{shown(found.reference)}, and will overrule the expected topic. Change the order there."
    )


def doubts(answers: Answers) -> list[str]:
    for why in answers.unavailable.values():
        return [f"{_WINS}, and it could not be asked: {why}"]
    return []


async def import_warnings(
    source: ExpectedSource | None, first: Sequence[Expected], count: int
) -> list[str]:
    """`first` are the ones of the `count` records that the source is asked about."""
    answers = await ask(source, {each.reference for each in first})
    if overruled := rivals(answers, first):
        among = f"the first {len(first):,}" if count > len(first) else f"the {count:,}"
        return [f"{len(overruled):,} of {among} will have no effect. {overruling(overruled[0])}"]
    if source and count > len(first) and not answers.unavailable:
        return [f"{_WINS}. It differs on none of the first {len(first)}."]
    return doubts(answers)
