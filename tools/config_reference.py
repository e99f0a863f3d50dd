"""Writes the tables of docs/configuration.md from the models: python -m tools.config_reference"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import SecretStr
from pydantic.fields import FieldInfo

from minorunit.config.settings import Settings
from minorunit.config.values import Address, Section

PAGE = Path(__file__).parents[1] / "docs" / "configuration.md"

_GENERATED = re.compile(r"(?<=<!-- generated: settings -->\n).*(?=<!-- end -->)", re.DOTALL)
_BOUNDS = {"gt": "over", "ge": "at least", "le": "at most"}


def tables(model: type[Section] = Settings, path: str = "") -> Iterator[tuple[str, type[Section]]]:
    """Each TOML table's name and model."""
    for key, field in model.model_fields.items():
        if (section := _section_of(field)) and not field.description:
            name = path + key + (".NAME" if get_origin(field.annotation) is dict else "")
            yield name, section
            yield from tables(section, f"{name}.")


def fresh_page() -> str:
    text = "\n".join(_table(name, rows) for name, model in tables() if (rows := _rows(model)))
    return _GENERATED.sub(lambda _: text, PAGE.read_text(encoding="utf-8"))


def _table(name: str, rows: list[str]) -> str:
    return f"### `[{name}]`\n\n| Key | Default | Meaning |\n|---|---|---|\n" + "".join(rows)


def _rows(model: type[Section]) -> list[str]:
    return [
        f"| `{key}` | {_default(field)} | {_meaning(key, field)} |\n"
        for key, field in model.model_fields.items()
        if field.description or not _section_of(field)
    ]


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required():
        return "required"
    if value in (None, {}, []) or isinstance(value, Section):
        return ""
    if isinstance(value, SecretStr):
        value = value.get_secret_value()
    return f"`{json.dumps(str(value) if isinstance(value, Address) else value)}`"


def _meaning(key: str, field: FieldInfo) -> str:
    if not field.description:
        raise ValueError(f"the setting {key} has no docstring")
    sentences = [" ".join(field.description.split())]
    parts = list(_parts(field.annotation))
    choices = [f"`{e}`" for part in parts if get_origin(part) is Literal for e in get_args(part)]
    if not all(each in field.description for each in choices):
        sentences.append(f"One of {', '.join(choices)}.")
    bounds = [
        f"{words} {getattr(limit, name):,}"
        for name, words in _BOUNDS.items()
        for limit in field.metadata
        if hasattr(limit, name)
    ]
    if bounds:
        sentences.append(", ".join(bounds).capitalize() + ".")
    if section := _section_of(field):
        sentences.append(f"Its keys: {', '.join(f'`{each}`' for each in section.model_fields)}.")
    if SecretStr in parts:
        sentences.append("[Secret](#secrets).")
    return " ".join(sentences)


def _section_of(field: FieldInfo) -> type[Section] | None:
    classes = (each for each in _parts(field.annotation) if isinstance(each, type))
    return next((each for each in classes if issubclass(each, Section)), None)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for each in get_args(annotation):
        yield from _parts(each)


if __name__ == "__main__":
    PAGE.write_text(fresh_page(), encoding="utf-8", newline="\n")
    print(f"Wrote docs/{PAGE.name}")
