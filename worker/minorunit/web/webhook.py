"""From a provider's HTTP request to a callback, and whether that is authentic."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import unquote

from aiohttp import web

from minorunit.contracts.callback import ROUTES, Callback, Route
from minorunit.contracts.reasons import Reason, Refusal
from minorunit.money import DigitsLost, MoneyError
from minorunit.pipeline.lookups import Lookups
from minorunit.providers.kit.clear_secrets import url_parts
from minorunit.providers.kit.lookup import LookupNeeded, Reply, Request, TryLater
from minorunit.providers.kit.provider import Account, Delivery

# On the raw topic's other form these speak for the gateway, so no caller may leave one behind.
_INTERNAL_HEADERS = frozenset(
    ("account", "provider", "route", "url", "method", "received_at", "received-at")
)
_MOST_LOOKUPS = 4


@dataclass(frozen=True, slots=True)
class Target:
    account: Account
    route: Route
    segments: list[str]
    """What follows the account in the path, as written."""


def target_of(request: web.Request, account: Account) -> Target | None:
    """None for a segment that is neither a route nor a token: a typo must not mean `payment`."""
    segments = [each for each in request.rel_url.raw_path.split("/")[3:] if each]
    named = next((each for each in ROUTES if segments and segments[0].lower() == each), None)
    takes_token = account.provider.authentication.url_token and "token" not in request.query
    if len(segments) > bool(named) + takes_token:
        return None
    return Target(account, named or "payment", segments)


def callback_of(request: web.Request, target: Target, body: bytes, received_at_ms: int) -> Callback:
    headers: dict[str, str] = {}
    for raw_name, raw_value in request.raw_headers:
        name, value = raw_name.decode("latin-1").lower(), raw_value.decode("utf-8", "replace")
        if name not in _INTERNAL_HEADERS:
            headers[name] = f"{headers[name]},{value}" if name in headers else value
    url = _url(request, target).encode("utf-8", "surrogateescape").decode("utf-8", "replace")
    return Callback(
        body, received_at_ms, headers, target.account.name, None, url, request.method, target.route
    )


def _url(request: web.Request, target: Target) -> str:
    account, (_, has_query, query) = target.account, request.raw_path.partition("?")
    if not account.url:
        return f"{request.scheme}://{request.host}{request.rel_url.raw_path}{has_query}{query}"
    # A token in the configured URL must not vouch for a caller who did not send it.
    origin, segments, _ = url_parts(account.url)
    kept = [each for each in segments if not {each, unquote(each)} & set(account.secrets)]
    path = "/".join(kept)
    if target.segments:
        path = "/".join([path.rstrip("/"), *target.segments])
    return f"{origin}{path}{has_query}{query}"


async def verify(callback: Callback, account: Account, lookups: Lookups) -> None:
    """Raises `Refusal`, or `TryLater` if it cannot be told now."""
    replies: dict[Request, Reply] = {}
    exact = False
    while account.verify:
        try:
            return _verify_any_item(callback, account, replies, exact)
        except DigitsLost:
            if exact:
                raise
            exact = True
        except LookupNeeded as need:
            if len(replies) >= _MOST_LOOKUPS:
                raise TryLater(f"it needs over {_MOST_LOOKUPS} look-ups") from None
            replies[need.request] = await lookups.fetch(need.request)
        except MoneyError as error:
            raise Refusal(Reason.INVALID_SIGNATURE, str(error)) from None
    return None


def _verify_any_item(
    callback: Callback, account: Account, replies: Mapping[Request, Reply], exact: bool
) -> None:
    """The worker verifies each item again, and dead-letters those that fail."""
    refusal = Refusal(Reason.MALFORMED, "the batch has no items")
    whole = Delivery(callback, account, replies, exact)
    for item in (whole,) if account.provider.signs_whole_batch else account.provider.split(whole):
        try:
            return account.provider.verify(item)
        except Refusal as error:
            refusal = error
    raise refusal
