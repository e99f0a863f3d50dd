"""The one table of exponents."""

from collections.abc import Mapping
from types import MappingProxyType

import iso4217

from minorunit.money.errors import UnknownCurrency, shown

# Late refunds and replays still carry these. None is relabelled as its successor.
WITHDRAWN: Mapping[str, int] = MappingProxyType({"ANG": 2, "BGN": 2, "HRK": 2, "SLL": 2, "ZWL": 2})

_CURRENT = {each.code: each.exponent for each in iso4217.Currency if each.exponent is not None}

EXPONENTS: Mapping[str, int] = MappingProxyType(dict(sorted({**WITHDRAWN, **_CURRENT}.items())))

_USUAL_SPELLINGS = {spelling: code for code in EXPONENTS for spelling in (code, code.lower())}


def currency_code(value: object) -> str:
    """The ISO 4217 code that `value` spells, in any letter case."""
    if type(value) is str and value in _USUAL_SPELLINGS:
        return _USUAL_SPELLINGS[value]
    if isinstance(value, str) and value.isascii():
        code = value.strip().upper()
        if code in EXPONENTS:
            return code
    raise UnknownCurrency(f"{shown(value)} is not an ISO 4217 currency with a minor unit")
