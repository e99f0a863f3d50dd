"""Named rounding modes, and decimal arithmetic that never rounds by itself."""

import decimal
from decimal import Decimal
from typing import Literal

from minorunit.money.errors import MoneyError, shown

Rounding = Literal["half_even", "half_up", "half_down", "up", "down", "ceiling", "floor"]

_MODES = {
    "half_even": decimal.ROUND_HALF_EVEN,
    "half_up": decimal.ROUND_HALF_UP,
    "half_down": decimal.ROUND_HALF_DOWN,
    "up": decimal.ROUND_UP,
    "down": decimal.ROUND_DOWN,
    "ceiling": decimal.ROUND_CEILING,
    "floor": decimal.ROUND_FLOOR,
}

# Our own context, so that the precision a host program has set cannot change an amount.
EXACT = decimal.Context(prec=decimal.MAX_PREC, Emax=decimal.MAX_EMAX, Emin=decimal.MIN_EMIN)


def round_to_whole(value: Decimal, rounding: Rounding) -> int:
    if rounding not in _MODES:
        raise MoneyError(f"{shown(rounding)} is not a rounding mode; use {', '.join(_MODES)}")
    return int(value.to_integral_value(_MODES[rounding], EXACT))
