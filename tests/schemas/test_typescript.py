import json
import random
import shutil
import subprocess

import pytest

from minorunit.contracts.common import amount_json
from minorunit.money import EXPONENTS, MAJOR, MAX_MINOR, Money, MoneyError
from tools.schemas.files import FOLDER

CALLER = """
const module = require("./minorunit.js");
const calls = JSON.parse(require("node:fs").readFileSync(0, "utf8"));
console.log(JSON.stringify(calls.map(([name, ...values]) => {
  try { return module[name](...values); }
  catch (error) { if (error instanceof RangeError) return null; throw error; }
})));
"""


@pytest.fixture(scope="module")
def call(node_tools, tmp_path_factory):
    """Compiles the module, with each example record assigned to its type."""
    folder = tmp_path_factory.mktemp("typescript")
    shutil.copy(FOLDER / "minorunit.ts", folder)
    lines = ['import type { DeadLetter, Event } from "./minorunit.js";']
    for name, file in (("Event", "event"), ("DeadLetter", "dead-letter")):
        examples = json.loads((FOLDER / f"{file}.schema.json").read_text())["examples"]
        lines.append(f"export const of{name}: {name}[] = {json.dumps(examples)};")
    (folder / "use.ts").write_text("\n".join(lines))
    options = [
        "--strict",
        "--noUncheckedIndexedAccess",
        "--target",
        "es2020",
        "--module",
        "node16",
        "use.ts",
    ]
    tsc = node_tools / "node_modules" / ".bin" / "tsc"
    done = subprocess.run([tsc, *options], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr

    def call(calls):
        command = ["node", "-e", CALLER]
        return json.loads(
            subprocess.check_output(command, cwd=folder, input=json.dumps(calls).encode())
        )

    return call


def test_it_agrees_with_python_for_every_currency(call):
    chance = random.Random(1)
    amounts = [
        Money(minor, currency)
        for currency in EXPONENTS
        for minor in (0, 1, -1, 5995, MAX_MINOR, -MAX_MINOR, chance.randrange(MAX_MINOR))
    ]
    texts = [f"{each.major:f}" for each in amounts]
    assert call([("formatAmount", amount_json(each)) for each in amounts]) == texts
    parsed = call([("parseAmount", f"{each.major:f}", each.currency) for each in amounts])
    assert parsed == [amount_json(each) for each in amounts]


def test_it_refuses_what_python_refuses(call):
    def in_python(text, currency):
        try:
            return amount_json(MAJOR.from_wire(text, currency, signed=True))
        except MoneyError:
            return None

    texts = ["1.005", "100.00", ".5", "5.", "", "-", "-0", " 7 ", "1e3", "1,5", "NaN", "0x10"]
    texts += ["90071992547409.92", "9007199254740993", "1.00001", "--1", "+1"]
    currencies = [*EXPONENTS, "usd", "XAU", "ZZZ", "constructor", "__proto__"]
    cases = [(text, currency) for text in texts for currency in currencies]
    assert call([("parseAmount", *each) for each in cases]) == [in_python(*each) for each in cases]


def test_a_locale_keeps_every_digit(call):
    amounts = [Money(500, "USD"), Money(MAX_MINOR, "USD"), Money(5995, "IQD"), Money(-5000, "JPY")]
    texts = call([("formatAmount", amount_json(each), "en-US") for each in amounts])
    assert texts == ["$5.00", "$90,071,992,547,409.91", "IQD\xa05.995", "-¥5,000"]
