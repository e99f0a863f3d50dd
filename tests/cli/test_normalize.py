import gzip
import json

import pytest

from minorunit.config import Config
from minorunit.config.accounts import UnverifiedAccounts
from minorunit.store.store import scratch_store
from tests.support import cases, traffic
from tests.support.desk import Desk, desk_config

CONFIG = f'[accounts.{traffic.ACCOUNT}]\nprovider = "stripe"\nsecrets = ["env:STRIPE_SECRET"]\n'


def lines(*values):
    return "".join(json.dumps(each) + "\n" for each in values)


def outcomes(printed):
    return [json.loads(line) for line in printed.splitlines()]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_every_input_gets_one_line_and_waits_end_with_the_input(minorunit, tmp_path, encoding):
    (tmp_path / "minorunit.toml").write_text(CONFIG, encoding)
    (tmp_path / "orders.jsonl").write_text(lines(traffic.expected("ord-1", 4999)), encoding)
    paid = traffic.payment("ord-1", 4999)
    told = lines(traffic.payment("ord-2", 1), traffic.refund("pi_ord-1", "re_1", 99), paid, paid)
    text = f"{told}\r\n{lines(traffic.ignorable())}not json"
    status, printed, errors = minorunit(
        "normalize",
        "--expected",
        "orders.jsonl",
        input=text.encode(encoding),
        STRIPE_SECRET=traffic.SECRET,
    )
    assert status == 0
    assert errors.startswith("Read 6 callback(s): 2 event(s), 1 duplicate(s), 1 ignored, 2 dead")
    assert "1 unknown_reference" in errors
    payment, refund, duplicate, ignored, garbage, unknown = outcomes(printed)
    assert payment["event"]["check"]["result"] == "matched"
    totals = {"captured_minor": 4999, "refunded_minor": 99, "net_minor": 4900}
    assert refund["event"]["totals"] == totals
    assert (duplicate["outcome"], duplicate["id"]) == ("duplicate", payment["event"]["id"])
    assert (ignored["outcome"], ignored["provider_event_type"]) == ("ignored", "customer.created")
    assert garbage["dead_letter"]["source"] == {"topic": "-", "partition": 0, "offset": 7}
    assert unknown["dead_letter"]["reason"] == "unknown_reference"


def test_a_correction_is_printed_as_an_event_and_counted(minorunit, tmp_path):
    (tmp_path / "orders.jsonl").write_text(lines(traffic.expected("plan", 900, recurring=True)))
    invoice = {
        "id": "in_1",
        "amount_paid": 900,
        "currency": "usd",
        "metadata": {"order_id": "plan"},
    }
    paid_by = {"type": "payment_intent", "payment_intent": "pi_plan"}
    tie = {"id": "inpay_1", "invoice": "in_1", "amount_paid": 900, "currency": "usd"}
    told = lines(
        traffic.stripe_event("invoice.paid", invoice),
        traffic.payment_body("plan", 900),
        traffic.stripe_event("invoice_payment.paid", tie | {"payment": paid_by}),
    )
    arguments = ("normalize", "--no-verify", "--provider=stripe", "--expected=orders.jsonl")
    _, printed, said = minorunit(*arguments, input=told.encode())
    events = [each["event"] for each in outcomes(printed)]
    told = [(each["correction"], each["net_change_minor"]) for each in events]
    assert told == [(None, 900), (None, 900), ("tie", -900)]
    assert "Corrections among the printed events: 1 tie." in said


@pytest.mark.parametrize("config", [None, CONFIG], ids=["no config", "its secret unset"])
def test_a_raw_body_needs_no_secret_without_verification(minorunit, tmp_path, config):
    if config:
        (tmp_path / "minorunit.toml").write_text(config)
    (tmp_path / "body.json").write_text(json.dumps(traffic.payment_body("ord-1", 500000, "isk")))
    status, printed, _ = minorunit("normalize", "--no-verify", "--provider", "Stripe", "body.json")
    (outcome,) = outcomes(printed)
    assert (status, outcome["event"]["verified"]) == (0, False)
    assert outcome["event"]["amount"] == {"minor": 5000, "currency": "ISK", "exponent": 0}
    assert outcome["event"]["check"]["result"] == "unchecked"


def test_an_empty_file_of_orders_still_turns_the_check_on(minorunit, tmp_path):
    (tmp_path / "none.jsonl").touch()
    told = lines(traffic.payment("ord-1", 1)).encode()
    _, printed, said = minorunit("normalize", "--no-verify", "--expected", "none.jsonl", input=told)
    assert "holds no record" in said
    assert outcomes(printed)[0]["dead_letter"]["reason"] == "unknown_reference"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["normalize"], "--no-verify"),
        (["normalize", "--no-verify", "absent.jsonl"], "absent.jsonl"),
        (["normalize", "--no-verify", "--provider", "strype"], "stripe"),
        (["run"], "no account is configured"),
        (["--config", "absent.toml", "run"], "absent.toml"),
        (["config", "check", "--config", "absent.toml"], "absent.toml"),
        (["reconcile", "--date", "18/12/2026"], "YYYY-MM-DD"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(minorunit, arguments, words):
    status, printed, errors = minorunit(*arguments)
    assert (status, printed, errors.count("\n")) == (2, "", 1)
    assert words in errors


def test_providers_are_listed_with_their_units(minorunit):
    listed = {each["name"]: each for each in outcomes(minorunit("providers", "--json")[1])}
    assert listed["stripe"]["wire_exponents"]["UGX"] == 2
    assert listed["paystack"]["wire_unit"] == "hundredths"


@pytest.mark.parametrize("row", cases.parameters("public.jsonl", "reports.jsonl"))
async def test_a_reference_case_keeps_its_result_through_the_rules(row):
    # Look-ups are off here, so a body that needs one cannot be read. tests/providers makes them.
    wanted = {"outcome": "dead_letter"} if "lookup_reply" in row else row["expect"]
    envelope = {name: row.get(name) for name in ("provider", "body", "route", "url", "headers")}
    config = Config(desk_config().settings, UnverifiedAccounts([], {}))
    async with scratch_store() as store:
        desk = Desk(store, config, checks_amounts=False)
        (result,) = await desk.tell(envelope)
        if result == "waiting":
            # For a callback that ties it to an invoice. The command ends waits with its input.
            (result,) = await desk.end_waits()
        if "also_delivered" in row:
            assert await desk.tell(envelope | {"body": row["also_delivered"]}) == ["duplicate"]
    if desk.events:
        event, amount = desk.events[0], desk.events[0].amount
        assert wanted == {
            "outcome": "event",
            "kind": event.kind,
            "status": event.status,
            "amount_minor": amount and amount.minor,
            "currency": amount and amount.currency,
            "reference": event.reference,
        }
    else:
        assert wanted == {"outcome": "dead_letter" if desk.letters else result}


def test_a_raw_body_is_verified_with_its_header(minorunit, tmp_path):
    (tmp_path / "minorunit.toml").write_text(CONFIG)
    signed = traffic.payment("ord-1", 4999)
    flags = [f"--header={name}: {value}" for name, value in signed["headers"].items()]
    arguments = ("normalize", "--account", traffic.ACCOUNT, *flags)
    _, printed, _ = minorunit(
        *arguments, input=signed["body"].encode(), STRIPE_SECRET=traffic.SECRET
    )
    assert outcomes(printed)[0]["event"]["verified"] is True


def test_each_files_trouble_is_named_and_the_rest_goes_through(minorunit, tmp_path):
    paid = [traffic.payment(f"ord-{each}", 1) for each in (1, 2)]
    (tmp_path / "body.json").write_text(json.dumps(traffic.payment_body("a", 1), indent=2))
    (tmp_path / "cut.json").write_text(json.dumps(paid)[:-5])
    (tmp_path / "long.gz").write_bytes(gzip.compress(b"x" * 5_000_000 + b"\n{}"))
    status, printed, said = minorunit(
        "normalize", "--no-verify", "body.json", "cut.json", "long.gz"
    )
    results = [each.get("dead_letter", {}).get("reason") for each in outcomes(printed)]
    assert (status, results) == (1, ["unknown_account", None, "too_large", "unknown_account"])
    assert "body.json has 1 raw" in said and "--provider" in said
    assert "cut.json: line 1: the JSON" in said
