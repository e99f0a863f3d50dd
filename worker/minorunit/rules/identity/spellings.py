"""The ways in which a callback's reference may be written on its order."""

from unicodedata import normalize

from minorunit.contracts.identifiers import Pattern
from minorunit.contracts.movement import Movement


def spellings(movement: Movement, pattern: Pattern | None) -> tuple[str, ...]:
    """In the order in which they are tried. The last is the one to use if no order has any."""
    given = movement.reference
    if not given:
        return ()
    if pattern is None and not movement.typed_reference and given.isascii():
        return (given,)
    written = [given]
    if movement.typed_reference:
        written.append("".join(given.upper().split()))
    matches = filter(None, map(pattern.search, written)) if pattern else ()
    groups = [group for match in matches if (group := (match.group(1) or "").strip())]
    forms = (
        form
        for text in (*written, *groups)
        for form in (text, normalize("NFC", text), normalize("NFD", text))
    )
    return (*dict.fromkeys(filter(None, forms)), groups[0] if groups else given)
