import json
import subprocess
import sys
from collections import Counter
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path

import pytest
from beancount import loader
from beancount.core.data import Custom, Transaction

from minorunit import Money
from minorunit.contracts.common import amount_json
from minorunit.money import MAX_MINOR
from minorunit.money.sums import major_units
from minorunit.ops.reconcile.days import reconcile_days
from minorunit.ops.reconcile.scope import parse_scope
from tests.support import traffic
from tests.support.desk import movement as told
from tests.support.desk import paid, refunded
from tests.support.installation import MINORUNIT, installation
from tools.schemas.files import FOLDER

EXAMPLE = json.loads((FOLDER / "event.schema.json").read_text())["examples"][0]
STRIPE = "Assets:Providers:Stripe"
QUOTED = {"source": "ecb", "captured_at": "2026-03-01T00:00:00Z"}


def event(type_, minor, currency="USD", *, day=1, movement="m", **more):
    kind, status = type_.split(".")
    time = f"2026-03-{day:02}T12:00:00Z"
    return {
        **EXAMPLE,
        "net_change_minor": None,
        "id": f"{movement}.{type_}",
        "type": type_,
        "kind": kind,
        "status": status,
        "provider_movement_id": movement,
        "occurred_at": time,
        "received_at": time,
        "amount": money(minor, currency),
        **more,
    }


def money(minor, currency="USD"):
    return amount_json(Money(minor, currency))


def in_euros(minor, difference_minor=0, **more):
    """Towards an order of 100.00 USD, which is 92.15 EUR."""
    fx = {
        "original": money(10000),
        "rate": "0.921483",
        "rounding": "half_even",
        "remainder_minor": "-0.17",
    }
    check = {
        "result": "matched",
        "expected": money(9215, "EUR"),
        "difference_minor": difference_minor,
    }
    return event("payment.succeeded", minor, "EUR", fx=fx | QUOTED, check=check, **more)


def run(events, *options):
    lines = "".join(json.dumps(each) + "\n" for each in events)
    command = [*MINORUNIT, "journal", "-", *options]
    return subprocess.run(command, input=lines, capture_output=True, encoding="utf-8")


def loaded(done):
    assert done.returncode == 0, done.stderr
    entries, errors, _ = loader.load_string(done.stdout)
    assert errors == []
    return entries


def balances(done):
    """As Beancount reads them. Each transaction must sum to exactly zero in each currency."""
    totals = Counter()
    for entry in loaded(done):
        if isinstance(entry, Transaction):
            own = Counter()
            for posting in entry.postings:
                own[posting.units.currency] += posting.units.number
                totals[posting.account, posting.units.currency] += posting.units.number
            assert not any(own.values())
    return {
        f"{account} {currency}": total for (account, currency), total in totals.items() if total
    }


def decimals(texts):
    return {name: Decimal(text) for name, text in texts.items()}


def test_each_movement_is_booked_once():
    payment = event(
        "payment.succeeded", 10000, fee=money(30, "JPY"), tip=money(500), surcharge=money(70)
    )
    events = [
        payment,
        {"outcome": "event", "event": payment},
        {"outcome": "ignored"},
        event("payment.authorized", 10000, fee=money(1)),
        event("payment.failed", 10000),
        event("refund.succeeded", 2500, fee=money(-10, "JPY")),
        event("payout.succeeded", 1000),
    ]
    assert balances(run(events)) == decimals(
        {
            f"{STRIPE}:Captured USD": "100",
            f"{STRIPE}:Tips USD": "5",
            f"{STRIPE}:Surcharges USD": "0.70",
            f"{STRIPE}:Refunded USD": "-25",
            f"{STRIPE}:PaidOut USD": "-10",
            f"{STRIPE}:Fees JPY": "-20",
            "Income:Sales USD": "-100",
            "Income:Tips USD": "-5",
            "Income:Surcharges USD": "-0.70",
            "Income:Refunds USD": "25",
            "Expenses:Payouts USD": "10",
            "Expenses:Fees JPY": "20",
        }
    )


@pytest.mark.parametrize(
    "events",
    [
        [in_euros(9215)],
        [in_euros(3071, -6144, movement="a"), in_euros(3072, -3072, movement="b"), in_euros(3072)],
    ],
    ids=["whole", "in parts"],
)
def test_a_conversion_goes_through_the_holding_account(events):
    assert balances(run(events)) == decimals(
        {
            f"{STRIPE}:Captured EUR": "92.15",
            "Equity:FX:Holding EUR": "-92.1483",
            "Income:FX:Rounding EUR": "-0.0017",
            "Equity:FX:Holding USD": "100",
            "Income:Sales USD": "-100",
        }
    )


def test_a_reversal_undoes_all_but_the_fee():
    events = [
        event("payment.failed", 9215, "EUR", day=2, reversal=True),
        in_euros(9215, tip=money(100, "EUR"), fee=money(30, "EUR")),
        event("refund.succeeded", 500),
        event("refund.failed", 500, reversal=True),
    ]
    assert balances(run(events)) == decimals(
        {f"{STRIPE}:Fees EUR": "-0.30", "Expenses:Fees EUR": "0.30"}
    )


@pytest.mark.parametrize(
    ("outcomes", "expense"),
    [
        ([event("dispute.won", 500)], None),
        ([event("dispute.lost", 500)], 5),
        ([event("dispute.lost", 500), event("dispute.won", 500, day=2)], None),
        ([event("dispute.won", 500), event("dispute.lost", 500, day=2)], 5),
        ([event("dispute.lost", 500), event("dispute.won", 500, day=2, movement="other")], 5),
        (
            [
                event("dispute.won", 500, day=2),
                event("dispute.lost", 500, received_at="2026-03-03T00:00:00Z"),
            ],
            None,
        ),
    ],
)
def test_a_dispute_costs_only_if_its_last_word_is_lost(outcomes, expense):
    found = balances(run([event("dispute.opened", 500), *outcomes]))
    assert (found.get("Expenses:Disputes USD"), found["Equity:Memo:Disputed:Stripe USD"]) == (
        expense,
        5,
    )


async def test_what_the_payer_moves_is_the_net_change_and_test_money_is_apart(desk):
    await desk.expect(5000)
    lost = told("dispute.lost", "d1", 3000, may_be_refund=True)
    await desk.tell(lost, paid(5000, tip=Money(200, "USD")), refunded(3000))
    await desk.tell(paid(5000, "t1", livemode=False))
    found = balances(run(each.model_dump(mode="json") for each in desk.events))
    assert [each.net_change_minor for each in desk.events] == [5200, -3000, 0, 5000]
    assert sum(total for name, total in found.items() if name.startswith(STRIPE)) == 22
    assert found["Assets:Test:Providers:Stripe:Captured USD"] == 50


def test_text_stays_text_and_the_largest_amount_is_exact():
    reference = 'é\\"\n2026-01-01 open Assets:X'
    done = run(
        [event("payment.succeeded", MAX_MINOR, "CLF", reference=reference, provider="mtn_momo")]
    )
    assert loaded(done)[-1].meta["reference"] == reference.replace("\n", " ")
    assert balances(done)["Assets:Providers:MtnMomo:Captured CLF"] == Decimal("900719925474.0991")


def test_a_bad_record_is_named_and_the_rest_is_booked():
    done = run([{"id": 1}, event("payment.succeeded", 500), event("payment.succeeded", 600)])
    assert done.returncode == 1
    assert "line 1: it is not an event" in done.stderr and "but was 5.00 USD" in done.stderr
    assert "5.00 USD" in done.stdout


def gains(events, rates, tmp_path):
    (tmp_path / "rates").write_text(rates, encoding="utf-8-sig")
    done = run(events, "--rates", tmp_path / "rates", "--reporting-currency", "usd")
    if done.returncode:
        assert done.stdout == ""
        return done.stderr
    notes = (each for each in loaded(done) if isinstance(each, Custom))
    return {f"{each.type} {each.values[0].value}": each.values[1].value.number for each in notes}


RATES = """; comment
2026-03-01 price EUR 1.10 USD
2026-03-02 price EUR 1.20 USD
2026-03-03 price USD 0.8 EUR
2026-03-09 price EUR 1.00 USD
"""


@pytest.mark.parametrize(
    ("refund_minor", "realized", "unrealized"),
    # 200 EUR cost 1.15 each. They leave at 1.25, and the rest, held or owed, is valued at 1.00.
    [(5000, "5", "-22.50"), (30000, "20", "25")],
)
def test_gains_by_average_cost(tmp_path, refund_minor, realized, unrealized):
    events = [
        event("payment.succeeded", 10000, "EUR", day=1, movement="a"),
        event("payment.succeeded", 10000, "EUR", day=2, movement="b"),
        event("refund.succeeded", refund_minor, "EUR", day=4),
        event("payment.succeeded", 777),
    ]
    right = {"fx-realized EUR": realized, "fx-unrealized EUR": unrealized}
    assert gains(events, RATES, tmp_path) == decimals(right)


def test_a_locked_quote_against_the_days_rate_is_realized(tmp_path):
    # 92.1483 EUR at 1.10 is 101.36 USD, for an order of 100.00.
    assert gains([in_euros(9215)], RATES, tmp_path)["fx-realized EUR"] == Decimal("1.36")


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        ("2026-03-02 price EUR 1.1 USD", "no price of EUR in USD on or before 2026-03-01"),
        ("2026-03-01,EUR,1.1", "line 1: it is not like"),
        (RATES + "2026-03-01 price EUR 1.3 USD", "line 6: EUR already has 1.10"),
        ("2026-03-01 price USD 0 EUR", "above zero"),
    ],
)
def test_a_rate_is_never_guessed(tmp_path, rates, words):
    assert words in gains([in_euros(9215)], rates, tmp_path)


async def test_the_journal_of_a_run_passes_bean_check_and_equals_reconcile(broker, tmp_path):
    noon = datetime.now(UTC).replace(hour=12)
    at = {"at": noon.timestamp()}
    orders = [
        ("a", 999, "USD", 1492, "JPY", "149.32"),
        ("b", 100000, "JPY", 252530, "BHD", "0.0025253"),
        ("c", 12345, "CLF", 5093, "USD", "41.25871234"),
        ("d", 5990, "BHD", 3851, "CLF", "0.06429"),
    ]
    async with installation(tmp_path, broker.bootstrap_servers) as site:
        await site.start_worker()
        for reference, minor, currency, paid_minor, paid_currency, rate in orders:
            fx = {"currency": paid_currency, "rate": rate, **QUOTED}
            await site.expect(traffic.expected(reference, minor, currency, fx=fx))
            payment = traffic.payment(reference, paid_minor, paid_currency, **at)
            refund = traffic.refund(f"pi_{reference}", f"re_{reference}", 100, paid_currency, **at)
            await site.send(payment, payment, refund)
        dispute = {
            "id": "dp_1",
            "object": "dispute",
            "amount": 1000,
            "currency": "usd",
            "payment_intent": "pi_c",
        }
        for type_, status in (("created", "needs_response"), ("closed", "lost")):
            body = traffic.stripe_event(f"charge.dispute.{type_}", {**dispute, "status": status})
            await site.send(traffic.signed(body, **at))
        await site.settle()
        assert await site.dead_letters() == []
        done = await site.cli("journal")
        async with site.open_store() as store:
            scope = parse_scope(site.settings, day=str(noon.date()))
            report = await reconcile_days(site.settings, store, scope, 10)

    (tmp_path / "books.beancount").write_text(done.stdout)
    subprocess.run(
        [Path(sys.executable).with_name("bean-check"), tmp_path / "books.beancount"], check=True
    )
    accounts = {"captured": (f"{STRIPE}:Captured", 1), "refunded": (f"{STRIPE}:Refunded", -1)}
    accounts |= {"lost": (f"{STRIPE}:Lost", -1), "disputed": ("Equity:Memo:Disputed:Stripe", 1)}
    sums = {
        f"{accounts[name][0]} {currency}": major_units(accounts[name][1] * minor, currency)
        for (_, currency), by_name in report.sums_minor.items()
        for name, minor in by_name.items()
        if name != "net"
    }
    found = balances(done)
    assert len(sums) == 10
    assert {name: each for name, each in found.items() if ":Stripe" in name} == sums
    assert found["Income:Sales CLF"] == Decimal("-1.2345")
