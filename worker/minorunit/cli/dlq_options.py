"""What the `minorunit dlq` commands share."""

import getpass
import inspect
import os
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from minorunit.ops.dlq.inputs import parse_filter, short_text

ByOption = Annotated[
    str | None,
    typer.Option("--by", metavar="NAME", help="Who acts, for the history. The default is you."),
]

_FILTERS = {
    "reason": ("REASON", "Such as amount_mismatch. Repeat a filter to allow several values."),
    "provider": ("NAME", "Such as stripe."),
    "account": ("NAME", "As in the configuration."),
    "reference": ("TEXT", "The merchant's reference, exactly."),
    "currency": ("CODE", "The received or the expected currency."),
    "since": ("TIME", "Received at or after: 2026-03-01, 2026-03-01T14:30 (UTC), or an age: 2h."),
    "until": ("TIME", "Received before."),
    "id": ("ID", "A dead letter's id."),
    "state": ("STATE", "open, replaying, resolved, discarded, or all."),
}


def filtered(command: Callable[..., None]) -> Callable[..., None]:
    """Offers the filters as options, and passes them to the command as its first argument."""
    options = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                list[str] | None, typer.Option(f"--{name}", metavar=metavar, help=help_text)
            ],
        )
        for name, (metavar, help_text) in _FILTERS.items()
    ]
    _, *own = inspect.signature(command).parameters.values()
    parameters = [*options, *(each.replace(kind=each.KEYWORD_ONLY) for each in own)]

    @wraps(command)
    def with_filters(**values: Any) -> None:
        typed = {name: values.pop(name) or [] for name in _FILTERS}
        if "ids" in values:
            typed["id"] += values["ids"] or []
        command(parse_filter(typed), **values)

    with_filters.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_filters.__annotations__ = {each.name: each.annotation for each in parameters}
    return with_filters


def actor(given: str | None) -> str:
    if given is not None:
        return short_text("--by", given)
    try:
        return short_text("your user name", getpass.getuser())
    except (KeyError, OSError):
        # A container's user often has no name.
        return f"uid {os.getuid()}"
