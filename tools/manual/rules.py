"""The states of an entry, and the reasons for a dead letter."""

import ast
import inspect
from collections import defaultdict
from itertools import pairwise

from minorunit.contracts.reasons import APPROVABLE, HINTS, RUNBOOKS, Reason
from minorunit.pipeline.letter_states import LETTER_STATES, MOVES, STATE_WORDS, STEP_WORDS, State
from tools.manual.markdown import table


def states() -> str:
    steps: defaultdict[tuple[State, State], list[str]] = defaultdict(list)
    for step, (starts, end) in MOVES.items():
        for start in starts:
            steps[start, end].append(STEP_WORDS[step])
    arrows = "".join(
        f"    {start} --> {end}: {' / '.join(words)}\n"
        for (start, end), words in steps.items()
        if start is not end
    )
    rows = (
        (each, STATE_WORDS[each], f"`{LETTER_STATES[each]}`" if each in LETTER_STATES else "")
        for each in State
    )
    moves = ((", ".join(starts), STEP_WORDS[step], end) for step, (starts, end) in MOVES.items())
    return "\n".join(
        [
            f"```mermaid\nstateDiagram-v2\n    [*] --> {State.NEW}\n{arrows}```\n",
            table(("State", "Meaning", "On a dead letter"), rows),
            table(("From", "Step", "To"), moves),
        ]
    )


def reasons() -> str:
    meanings = _member_docstrings(Reason)
    rows = (
        (
            f"[`{each}`]({RUNBOOKS[each].removeprefix('docs/')})",
            meanings[each.name],
            HINTS[each],
            "yes" if each in APPROVABLE else "",
        )
        for each in Reason
    )
    return table(("Reason", "Meaning", "Hint", "Approve"), rows)


def _member_docstrings(enum: type) -> dict[str, str]:
    (definition,) = ast.parse(inspect.getsource(enum)).body
    assert isinstance(definition, ast.ClassDef)
    return {
        ast.unparse(member.targets[0]): ast.literal_eval(text.value)
        for member, text in pairwise(definition.body)
        if isinstance(member, ast.Assign) and isinstance(text, ast.Expr)
    }
