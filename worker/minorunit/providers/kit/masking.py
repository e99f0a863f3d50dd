"""Hides the secrets in a callback that is about to be written anywhere."""

import base64
import binascii
import json
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from urllib.parse import unquote, unquote_plus

from minorunit.contracts.callback import ROUTES, Callback
from minorunit.providers.kit.clear_secrets import (
    BLANK,
    MASK,
    body_text,
    fingerprint,
    mask_of,
    url_parts,
)
from minorunit.providers.kit.declarations import Authentication
from minorunit.providers.kit.provider import Account
from minorunit.providers.kit.registry import providers

_CREDENTIAL_WORDS = (
    *("authorization", "cookie", "secret", "password", "credential", "credentials"),
    *("apikey", "api-key", "api_key", "jwt", "jwt-assertion"),
    *(
        f"{each}-token"
        for each in ("auth", "access", "security", "session", "refresh", "id", "csrf")
    ),
)
_CREDENTIAL_HEADER = rf"[\w-]{{0,40}}(?:{'|'.join(_CREDENTIAL_WORDS)})"
_URL_HEADER = re.compile(r"referer|:path|(?:.*-)?ur[il]|.*-path")
_QUERY_SECRETS = ("token", "secret", "key", "api_key", "apikey", "access_token", "password")
_SCHEME = re.compile(r"\s*(?:(?:bearer|basic) +)?", re.IGNORECASE)
_ENVELOPE_KEY = re.compile(r"""["'](?:body|body_base64|headers)["']\s*:""")
_SHORTEST_LIKELY_TOKEN = 8
_SHA512 = re.compile("[0-9A-Fa-f]{128}")

# An envelope's body is JSON inside a JSON string, so a quote may come with backslashes. A record
# that was cut short may lack the closing one.
_QUOTE = r"""\\{0,7}["']"""
_SPACE = r"(?:\s|\\{1,4}[nrt]){0,200}+"
_STRING = rf"(?P<quote>{_QUOTE})(?P<value>.*?)(?=(?<!\\)(?P=quote)|\Z)"

Mask = Callable[[str], str]


@dataclass(frozen=True, slots=True)
class _Places:
    """Where any provider's secrets may be."""

    signature_headers: frozenset[str | None]
    url_signature_headers: frozenset[str | None]
    secret_headers: frozenset[str]
    plain_segments: frozenset[str]
    header: re.Pattern[str]
    header_words: tuple[str, ...]
    fields: tuple[str, ...]
    signature_schemes: tuple[str, ...]


def masked(callback: Callback, account: Account | None) -> Callback:
    """The callback with a mask in place of each secret, right or wrong. It still verifies.

    Other providers' secrets are masked too, in case it came to the wrong account, but never in a
    body or URL that a signature may cover.
    """
    masking = _Masking(callback, account)
    text, encoding = body_text(callback.body)
    blanked = masking.body(text, _keeping_masks(lambda _: BLANK))
    # Most callbacks have no secret, and need no fingerprint.
    this_callback: bytes | None = None

    def masking_of(value: str) -> str:
        nonlocal this_callback
        this_callback = this_callback or fingerprint(blanked, callback.route)
        return mask_of(value, this_callback)

    mask = _keeping_masks(masking_of)
    return replace(
        callback,
        body=callback.body if blanked == text else masking.body(text, mask).encode(encoding),
        headers={name: masking.header(name, text, mask) for name, text in callback.headers.items()},
        url=callback.url and masking.url(callback.url, mask),
    )


class _Masking:
    def __init__(self, callback: Callback, account: Account | None) -> None:
        self._places = places = _places()
        self._own = account.provider.authentication if account else Authentication()
        self._secrets = account.secrets if account else ()
        names = (callback.account, callback.provider, account and account.name)
        self._names = names
        headers, own = callback.headers, self._own
        is_own_signed = own.signature_header in headers
        self._is_signed = is_own_signed or not places.signature_headers.isdisjoint(headers)
        signs_url = (
            is_own_signed and own.signs_url
        ) or not places.url_signature_headers.isdisjoint(headers)
        # A configured URL is the one that gets verified, whatever the callback's says.
        self._url_is_signed = signs_url and not (own.url_token or (account and account.url))
        self._has_header_proof = self._is_signed or any(
            name in places.secret_headers or name in own.secret_headers for name in headers
        )
        self._is_unknown = account is None
        self._is_unnamed = not any(names)

    def header(self, name: str, text: str, mask: Mask) -> str:
        name = name.lower()
        if name == "authorization" and text.lstrip().startswith(self._places.signature_schemes):
            return text
        if (
            _is_credential(name)
            or name in self._own.secret_headers
            or text.strip() in self._secrets
        ):
            return _after_scheme(text, mask)
        return self.url(text, mask) if _URL_HEADER.fullmatch(name) else text

    def url(self, url: str, mask: Mask) -> str:
        if self._url_is_signed:
            return url
        origin, segments, pairs = url_parts(url)
        origin = re.sub(r"(?<=://).*(?=@)", lambda user: mask(user[0]), origin, count=1)
        last = max((index for index, each in enumerate(segments) if each), default=0)
        in_query = any(pair.startswith("token=") for pair in pairs)
        for index, segment in enumerate(map(unquote, segments)):
            is_likely = index == last and not in_query and self._may_be_token(segment)
            if is_likely or segment in self._secrets:
                segments[index] = mask(segment)
        for index, pair in enumerate(pairs):
            key, _, value = pair.partition("=")
            if value and (key.lower() in _QUERY_SECRETS or unquote(value) in self._secrets):
                pairs[index] = f"{key}={mask(unquote(value))}"
        return origin + "/".join(segments) + ("?" + "&".join(pairs) if pairs else "")

    def _may_be_token(self, segment: str) -> bool:
        if segment in self._places.plain_segments or segment in self._names:
            return False
        if self._own.url_token:
            return True
        return not self._has_header_proof and (
            self._is_unknown or len(segment) >= _SHORTEST_LIKELY_TOKEN
        )

    def body(self, text: str, mask: Mask) -> str:
        own = self._own.secret_fields
        text = _mask_fields(text, own, mask)
        if not self._is_signed:
            text = self._anyones_fields(text, mask)
        may_be_envelope = self._is_unknown and not self._is_signed
        if may_be_envelope and (self._is_unnamed or _ENVELOPE_KEY.search(text)):
            text = self._envelope(text, mask)
        return text

    def _anyones_fields(self, text: str, mask: Mask) -> str:
        # A merchant's own metadata may have a key named "hash" too.
        text = _mask_fields(text, ("hash",), mask, only=_SHA512)
        return _mask_fields(
            text, tuple(name for name in self._places.fields if name != "hash"), mask
        )

    def _envelope(self, text: str, mask: Mask) -> str:
        # The patterns for headers are slow on a large record, which seldom has any.
        lowered = text.lower()
        if any(word in lowered for word in self._places.header_words):
            text = self._envelope_headers(text, mask)
        text = _replace_values(
            _json_field(["url"]), text, lambda url: self.url(url.replace("\\/", "/"), mask)
        )
        return _replace_values(
            _json_field(["body_base64"]), text, lambda encoded: self._base64(encoded, mask)
        )

    def _envelope_headers(self, text: str, mask: Mask) -> str:
        name = self._places.header.pattern
        # As an object, as a pair, as a name and a value, or as a line of HTTP.
        joint = rf"[:,]{_SPACE}(?:{_QUOTE}value{_QUOTE}{_SPACE}:{_SPACE})?(?:\[{_SPACE})?"
        for pattern in (
            rf"""["']{name}{_QUOTE}{_SPACE}{joint}{_STRING}""",
            rf"""["']{name}{_QUOTE}{_SPACE}:{_SPACE}(?P<value>[0-9]+)""",
            rf"""(?:^|["'\n]|\\n){name}: *+(?P<value>[^"\\\r\n]+)""",
        ):
            text = _replace_values(f"(?i){pattern}", text, lambda each: _after_scheme(each, mask))
        return text

    def _base64(self, encoded: str, mask: Mask) -> str:
        digits = re.sub(r"\\[nr]|[^A-Za-z0-9+/]", "", encoded)
        try:
            body = base64.b64decode(digits[: -1 if len(digits) % 4 == 1 else None] + "==")
        except binascii.Error:
            return encoded
        text, encoding = body_text(body)
        hidden = self._anyones_fields(text, mask)
        return encoded if hidden == text else base64.b64encode(hidden.encode(encoding)).decode()


@cache
def _places() -> _Places:
    schemes = tuple(provider.authentication for provider in providers().values())
    headers = [name for each in schemes for name in each.secret_headers]
    return _Places(
        frozenset(each.signature_header for each in schemes),
        frozenset(each.signature_header for each in schemes if each.signs_url),
        frozenset(headers),
        frozenset((*ROUTES, *providers(), "webhook", "webhooks")),
        re.compile(f"(?:{'|'.join([*map(re.escape, headers), _CREDENTIAL_HEADER])})"),
        (*headers, *_CREDENTIAL_WORDS),
        tuple(name for each in schemes for name in each.secret_fields),
        tuple(each.authorization_scheme for each in schemes if each.authorization_scheme),
    )


@lru_cache(maxsize=256)
def _is_credential(header_name: str) -> bool:
    return bool(_places().header.fullmatch(header_name))


def _keeping_masks(mask: Mask) -> Mask:
    return lambda value: (
        value if not value.strip() or MASK.fullmatch(value) else mask(value.strip())
    )


def _after_scheme(text: str, mask: Mask) -> str:
    scheme = match[0] if (match := _SCHEME.match(text)) else ""
    return scheme + mask(text[len(scheme) :].strip())


def _mask_fields(
    text: str, names: tuple[str, ...], mask: Mask, only: re.Pattern[str] | None = None
) -> str:
    if not any(name.rstrip("]").rpartition("[")[2] in text for name in names):
        return text

    def hiding(decode: Mask) -> Mask:
        return lambda value: value if only and not only.fullmatch(value) else mask(decode(value))

    text = _replace_values(_json_field(names), text, hiding(_unescaped))
    keys = "|".join(map(re.escape, names))
    keys = keys.replace(r"\[", r"(?:\[|%5[Bb])").replace(r"\]", r"(?:\]|%5[Dd])")
    form_field = rf"""(?:^|[&"'\s\xbf]|\\u0026)(?:{keys})=(?P<value>[^&"'\\\s]+)"""
    return _replace_values(form_field, text, hiding(unquote_plus))


def _json_field(names: Iterable[str]) -> str:
    keys = "|".join(map(re.escape, names))
    return rf"""["'](?:{keys}){_QUOTE}{_SPACE}:{_SPACE}{_STRING}"""


def _replace_values(pattern: str, text: str, change: Mask) -> str:
    def replaced(match: re.Match[str]) -> str:
        return match[0][: match.start("value") - match.start()] + change(match["value"])

    return re.sub(pattern, replaced, text, flags=re.DOTALL)


def _unescaped(value: str) -> str:
    try:
        return str(json.loads(f'"{value}"'.encode("latin-1")))
    except ValueError:
        return value
