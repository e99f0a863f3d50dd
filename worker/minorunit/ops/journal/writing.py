"""Entries as Beancount text."""

from collections.abc import Iterator

from minorunit.ops.journal.entries import Entry
from minorunit.ops.journal.gains import Gain
from minorunit.ops.journal.rates import Rates


def journal_lines(entries: list[Entry]) -> Iterator[str]:
    yield 'option "title" "Payments"'
    opened = {each.account: entry.day for entry in reversed(entries) for each in entry.postings}
    yield ""
    for account, day in sorted(opened.items()):
        yield f"{day} open {account}"
    for entry in entries:
        yield ""
        yield from _transaction(entry)


def valuation_lines(rates: Rates, gains: list[Gain]) -> Iterator[str]:
    """The prices let Beancount value any account. The gains are notes, and move no balance."""
    reporting = rates.reporting_currency
    yield from ("", f'option "operating_currency" "{reporting}"', "")
    for day, base, rate, quote in rates.prices:
        yield f"{day} price {base} {rate} {quote}"
    yield ""
    for gain in gains:
        for name, major in (("realized", gain.realized), ("unrealized", gain.unrealized)):
            yield f'{gain.valued_on} custom "fx-{name}" "{gain.currency}" {major:f} {reporting}'


def _transaction(entry: Entry) -> Iterator[str]:
    event = entry.event
    narration = f"{event.kind} reversed" if event.reversal else f"{event.kind} {event.status}"
    tag = " #test" if event.livemode is False else ""
    yield f"{entry.day} * {_quoted(event.account)} {_quoted(narration)}{tag}"
    notes = {
        "event_id": event.id,
        "reference": event.reference,
        "provider_payment_id": event.provider_payment_id,
        "merchant_id": event.merchant_id,
        "correction": event.correction,
        "fx_rate": event.fx.rate if event.fx else None,
        "fx_source": event.fx.source if event.fx else None,
    }
    for name, text in notes.items():
        if text:
            yield f"  {name}: {_quoted(text)}"
    for account, major, currency in entry.postings:
        yield f"  {account:<42} {major:>16f} {currency}"


def _quoted(text: str) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return '"' + printable.replace("\\", "\\\\").replace('"', '\\"') + '"'
