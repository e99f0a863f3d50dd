"""Validation errors as one line that a person can act on."""

from pydantic import ValidationError

_MOST_SHOWN = 5


def describe(error: ValidationError, *, under: str = "") -> str:
    """Names each field and its fault, and never repeats the input, which may be a secret."""
    problems = []
    for each in error.errors(include_input=False)[:_MOST_SHOWN]:
        path = ".".join(str(part)[:60] for part in (under, *each["loc"]) if part != "")
        if each["type"] == "extra_forbidden":
            problems.append(f"unknown key {path}")
        elif each["type"] == "missing":
            problems.append(f"{path} is missing")
        else:
            message = each["msg"].removeprefix("Value error, ")
            problems.append(f"{path}: {message}" if path else message)
    return "; ".join(problems)
