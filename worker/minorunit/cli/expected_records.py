"""`minorunit expected set`, `show` and `withdraw`."""

from typing import Annotated

import typer

from minorunit.cli.common import (
    ConfigOption,
    JsonOption,
    YesOption,
    confirm,
    plain,
    print_json,
    print_table,
    warn,
)
from minorunit.cli.dlq_options import ByOption, OptionalNote, actor
from minorunit.cli.repairing import with_prices
from minorunit.ops.dlq import views
from minorunit.ops.dlq.inputs import optional_note, typed_amount
from minorunit.ops.orders import records
from minorunit.ops.orders.prices import parse_record

_Reference = Annotated[str, typer.Argument(metavar="REFERENCE")]


def set_record(
    reference: _Reference,
    amount: Annotated[str, typer.Option(metavar="NUMBER", help="In major units: 49.99.")],
    currency: Annotated[str, typer.Option(metavar="CODE", help="Such as USD.")],
    kind: Annotated[
        str, typer.Option("--kind", metavar="KIND", help="payment or payout.")
    ] = "payment",
    ids: Annotated[
        list[str] | None,
        typer.Option(
            "--provider-payment-id",
            metavar="ID",
            help="For callbacks with no reference. Repeat it for several.",
        ),
    ] = None,
    account: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only its ids lead to the order.")
    ] = None,
    recurring: Annotated[
        bool, typer.Option("--recurring", help="This price, any number of times.")
    ] = False,
    basis: Annotated[
        str,
        typer.Option(
            "--basis", metavar="BASIS", help="total, or subtotal: before tax and shipping."
        ),
    ] = "total",
    allow_partial: Annotated[
        bool, typer.Option("--allow-partial", help="It may be paid in parts.")
    ] = False,
    fx_currency: Annotated[
        str | None, typer.Option(metavar="CODE", help="It may be paid in this currency too.")
    ] = None,
    fx_rate: Annotated[
        str | None, typer.Option(metavar="NUMBER", help="Of that, for one of --currency.")
    ] = None,
    fx_source: Annotated[str | None, typer.Option(metavar="NAME", help="Who quoted it.")] = None,
    fx_captured_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="When: 2026-03-01T14:30:00Z.")
    ] = None,
    note: OptionalNote = None,
    by: ByOption = None,
    as_json: JsonOption = False,
    config_path: ConfigOption = None,
) -> None:
    """Publish one order's expected record, in place of the one that it had."""
    price, who, why = typed_amount(amount, currency), actor(by), optional_note(note)
    fx = {"currency": fx_currency, "rate": fx_rate, "source": fx_source}
    fx = {name: value for name, value in (fx | {"captured_at": fx_captured_at}).items() if value}
    expected = parse_record(
        {
            "reference": reference,
            "amount_minor": price.minor,
            "currency": price.currency,
            "kind": kind,
            "provider_payment_id": ids[0] if ids else None,
            "provider_payment_ids": ids and ids[1:],
            "account": account,
            "recurring": recurring,
            "basis": basis,
            "allow_partial": allow_partial,
            "fx": fx or None,
        }
    )
    change = with_prices(config_path, lambda each: each.set(expected, who, why), needs_store=False)
    if as_json:
        return print_json(change.to_json())
    print(plain(f"{change.reference} is expected at {change}."))
    for each in change.statuses:
        print(each)
    if change.open_letters:
        print(f"Replay its dead letters with: minorunit dlq replay {' '.join(change.open_letters)}")
    return warn(change.warnings)


def show(
    reference: _Reference, as_json: JsonOption = False, config_path: ConfigOption = None
) -> None:
    """Show what an order's payments are compared with, and who changed that."""
    shown = with_prices(config_path, lambda each: records.show(each.store, each.source, reference))
    if as_json:
        return print_json(shown.to_json())
    for record in shown.records:
        print(plain(f"{shown.reference}  {record}"))
        for name, text in records.other_fields(record.expected).items():
            print(plain(f"  {name:<22}{text}"))
    if shown.history:
        print()
        rows = [(views.time_text(e.at_ms), e.actor, *views.history_words(e)) for e in shown.history]
        print_table(("When (UTC)", "Who", "What", "Note"), rows)
    return warn(shown.warnings)


def withdraw(
    reference: _Reference,
    is_sure: YesOption = False,
    note: OptionalNote = None,
    by: ByOption = None,
    as_json: JsonOption = False,
    config_path: ConfigOption = None,
) -> None:
    """Stop expecting an order. What it has been paid stays on record."""
    who, why = actor(by), optional_note(note)
    if not is_sure:
        shown = with_prices(config_path, lambda e: records.show(e.store, e.source, reference))
        confirm(plain(f"Withdraw {shown.reference} ({'; '.join(map(str, shown.records))})?"), False)
    change = with_prices(config_path, lambda each: each.withdraw(reference, who, why))
    if as_json:
        return print_json(change.to_json())
    print(plain(f"{change.reference} is withdrawn. It {change}."))
    return warn(change.warnings)
