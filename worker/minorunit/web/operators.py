"""Who is asking. A session is signed with its operator's token, so every worker can check it."""

import hmac
import secrets
from collections.abc import Mapping
from hashlib import sha256
from typing import Literal

from pydantic import SecretStr

from minorunit.clock import now_ms
from minorunit.config.settings import HttpSettings

SESSION_MS = 12 * 3_600_000

_LINK_MS = 3_600_000

Purpose = Literal["session", "link"]


class Operators:
    def __init__(self, tokens: Mapping[str, SecretStr]) -> None:
        self._tokens = {name: _digest(token.get_secret_value()) for name, token in tokens.items()}

    def with_token(self, token: str) -> str | None:
        given = _digest(token.strip())
        names = [name for name, own in self._tokens.items() if hmac.compare_digest(own, given)]
        return names[0] if names else None

    def ticket(self, purpose: Purpose, name: str, lifetime_ms: int) -> str:
        claim = f"{name.encode().hex()}.{now_ms() + lifetime_ms}.{secrets.token_hex(4)}"
        return f"{claim}.{self._signature(name, purpose, claim)}"

    def with_ticket(self, purpose: Purpose, ticket: str) -> str | None:
        claim, _, signature = ticket.rpartition(".")
        for name in self._tokens:
            if claim.startswith(f"{name.encode().hex()}.") and same(
                signature, self._signature(name, purpose, claim)
            ):
                return name if int(claim.split(".")[1]) > now_ms() else None
        return None

    def form_token(self, name: str, session: str) -> str:
        """Goes in every form. Another site can make a browser send the cookie, but not this."""
        return self._signature(name, "form", session)

    def _signature(self, name: str, purpose: str, text: str) -> str:
        return hmac.digest(self._tokens[name], _digest(f"{purpose}\n{text}"), "sha256").hex()[:32]


def login_link(http: HttpSettings, operator: str) -> str:
    """Logs that operator in for the next hour. It does not hold the token."""
    ticket = Operators(http.operators).ticket("link", operator, _LINK_MS)
    return f"http://{http.listen}/login?ticket={ticket}"


def same(left: str, right: str) -> bool:
    return hmac.compare_digest(_digest(left), _digest(right))


def _digest(text: str) -> bytes:
    return sha256(text.encode("utf-8", "surrogatepass")).digest()
