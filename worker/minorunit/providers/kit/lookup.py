"""A look-up at a provider's API, as data. An adapter performs it."""

from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Request:
    url: str
    method: str = "GET"
    headers: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    body: bytes | None = field(default=None, repr=False)
    cache_seconds: int = 0
    """How long a 200 reply may be reused."""


@dataclass(frozen=True, slots=True)
class Reply:
    status: int
    body: bytes = field(repr=False)


class LookupNeeded(Exception):
    """Reading stops here, and starts again once the reply is at hand."""

    def __init__(self, request: Request) -> None:
        super().__init__(request.url)
        self.request = request


class TryLater(Exception):
    """An API gave no usable answer. The callback waits and is read again."""
