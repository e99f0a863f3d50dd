"""Kinds of value that several settings share."""

import codecs
import os
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, SecretStr

from minorunit.money import currency_code


class ConfigError(Exception):
    """A wrong setting. The message is one line that names it."""


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False
    )


def read_text(path: Path) -> str:
    """A text file as editors save it: UTF-8, or whatever its byte-order mark says."""
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    return data.decode("utf-8-sig")


def resolve_secret(written: str) -> str:
    """The secret itself, or the one that `env:NAME` or `file:PATH` points to."""
    scheme, _, place = written.partition(":")
    if scheme == "env":
        if place not in os.environ:
            raise ValueError(f"the environment variable {place} is not set")
        secret, where = os.environ[place], f"the environment variable {place}"
    elif scheme == "file":
        try:
            secret, where = read_text(Path(place).expanduser()), f"the file {place}"
        except OSError as error:
            raise ValueError(f"cannot read {place}: {error.strerror}") from None
        except UnicodeError:
            raise ValueError(f"the file {place} is not UTF-8 text") from None
    else:
        secret, where = written, "the secret"
    if not secret.strip():
        raise ValueError(f"{where} is empty")
    return secret.strip()


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def parse_address(value: object) -> Address:
    if isinstance(value, Address):
        return value
    host, _, port = str(value).strip().rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"must be host:port, not {value!r}")
    return Address(host.strip("[]"), int(port))


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _lower(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _upper(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


Secret = Annotated[
    SecretStr, AfterValidator(lambda written: SecretStr(resolve_secret(written.get_secret_value())))
]
Listen = Annotated[Address, BeforeValidator(parse_address)]
Currency = Annotated[str, BeforeValidator(currency_code)]
OneOrMany = BeforeValidator(_as_list)
Lower = BeforeValidator(_lower)
Upper = BeforeValidator(_upper)
