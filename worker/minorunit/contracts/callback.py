"""A provider's HTTP request, as the rest of the code sees it."""

from dataclasses import dataclass, field
from typing import Literal, get_args

Route = Literal["payment", "refund", "payout", "validation"]
ROUTES: tuple[Route, ...] = get_args(Route)


@dataclass(slots=True)
class Callback:
    body: bytes
    received_at_ms: int
    headers: dict[str, str] = field(default_factory=dict)
    """Names are in lower case. A repeated header's values are joined by commas."""
    account: str | None = None
    provider: str | None = None
    url: str | None = None
    method: str = "POST"
    route: Route = "payment"
