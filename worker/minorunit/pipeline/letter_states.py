"""The life of a movement, as its dead letter shows it. The commands and the manual go by this."""

from enum import StrEnum


class State(StrEnum):
    NEW = "new"
    WAITING = "waiting"
    HELD = "held"
    PUBLISHED = "published"
    REPEATED = "repeated"
    DISCARDED = "discarded"
    RETURNED = "returned"


class Step(StrEnum):
    PASS = "pass"
    REPEAT = "repeat"
    WAIT = "wait"
    REFUSE = "refuse"
    REPLAY = "replay"
    APPROVE = "approve"
    ATTACH = "attach"
    SPLIT = "split"
    DISCARD = "discard"
    RETURN = "return"
    REOPEN = "reopen"


STATE_WORDS = {
    State.NEW: "It has just been read.",
    State.WAITING: "It lacks something that may still come, or is queued to be decided again.",
    State.HELD: "It was refused, and is an open dead letter. Its money is in no total.",
    State.PUBLISHED: "It is an event.",
    State.REPEATED: "Its money was counted through another callback, or was reversed first.",
    State.DISCARDED: "An operator has dropped it. The provider's retries do not bring it back.",
    State.RETURNED: "A held payment and what went back of it cancel out. Its money is in no event.",
}
STEP_WORDS = {
    Step.PASS: "the check passes",
    Step.REPEAT: "it adds nothing",
    Step.WAIT: "something is missing",
    Step.REFUSE: "the check fails",
    Step.REPLAY: "replay, or its order's money moves",
    Step.APPROVE: "approve",
    Step.ATTACH: "attach",
    Step.SPLIT: "split",
    Step.DISCARD: "discard",
    Step.RETURN: "all of it goes back",
    Step.REOPEN: "its held money moves",
}

_UNDECIDED = (State.NEW, State.WAITING, State.HELD)

MOVES: dict[Step, tuple[tuple[State, ...], State]] = {
    Step.PASS: (_UNDECIDED, State.PUBLISHED),
    Step.REPEAT: (_UNDECIDED, State.REPEATED),
    Step.WAIT: ((State.NEW, State.WAITING), State.WAITING),
    Step.REFUSE: (_UNDECIDED, State.HELD),
    Step.REPLAY: ((State.HELD,), State.WAITING),
    Step.APPROVE: ((State.HELD,), State.WAITING),
    Step.ATTACH: ((State.HELD,), State.WAITING),
    Step.SPLIT: ((State.HELD,), State.WAITING),
    Step.DISCARD: ((State.HELD,), State.DISCARDED),
    Step.RETURN: ((State.WAITING, State.HELD), State.RETURNED),
    Step.REOPEN: ((State.HELD, State.RETURNED, State.DISCARDED, State.REPEATED), State.WAITING),
}
"""For each step, the states that it may start from, and the state that it leads to."""

LETTER_STATES = {
    State.WAITING: "replaying",
    State.HELD: "open",
    State.PUBLISHED: "resolved",
    State.REPEATED: "resolved",
    State.DISCARDED: "discarded",
    State.RETURNED: "resolved",
}
"""What each is called on a dead letter."""

_OF_LETTER = {"replaying": State.WAITING, "open": State.HELD, "discarded": State.DISCARDED}
_OF_RESOLUTION = {"event": State.PUBLISHED, "returned": State.RETURNED}


def allows(state: State, step: Step) -> bool:
    return state in MOVES[step][0]


def after(step: Step) -> State:
    return MOVES[step][1]


def state_of_letter(state: str, resolution: str | None) -> State:
    return _OF_LETTER.get(state) or _OF_RESOLUTION.get(resolution or "", State.REPEATED)
