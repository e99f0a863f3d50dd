"""An expected record from flat columns, as a spreadsheet, a query or a mapped reply has them."""

from collections.abc import Mapping
from typing import Any

from minorunit.contracts.expected import Expected, expected_from_fields

FX_COLUMNS = ("fx_currency", "fx_rate", "fx_source", "fx_captured_at")
OPTIONAL_COLUMNS = ("kind", "provider_payment_id", "allow_partial", *FX_COLUMNS)


def expected_from_columns(columns: Mapping[str, Any]) -> Expected:
    """An empty value counts as absent. Raises `Refusal`."""
    fields = {name: value for name, value in columns.items() if value not in (None, "")}
    quote = {name.removeprefix("fx_"): fields.pop(name) for name in FX_COLUMNS if name in fields}
    return expected_from_fields({**fields, "fx": quote or None})
