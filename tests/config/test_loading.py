import codecs
import re
from pathlib import Path

import pytest

from minorunit.config import ConfigError, Settings, load_config

ACCOUNT = '[accounts.stripe-eu]\nprovider = "stripe"\nsecrets = ["sécret"]\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[kafak]\ngroup_id = 'a'", "unknown key kafak"),
        ("[kafka]\ngroup = 'a'", "unknown key kafka.group"),
        (ACCOUNT + "verfy = false", "unknown key accounts.stripe-eu.verfy"),
        (ACCOUNT + "automatic_capture = true", "unknown key accounts.stripe-eu.automatic_capture"),
        ("[accounts.a]\nsecrets = ['s']", "accounts.a.provider is missing"),
        ("[accounts.a]\nprovider = 'strype'", "accounts.a.provider: "),
        ("[matching]\nwait_seconds = -1", "matching.wait_seconds: "),
        ("[matching]\nwait_seconds = nan", "matching.wait_seconds: "),
        ("[matching]\ntolerance_minor = { UDS = 1 }", "matching.tolerance_minor.UDS"),
        ("[http]\nlisten = '8080'", "http.listen: must be host:port"),
        ("[http.operators]\nops = 'short'", "the token of ops is under 16 characters"),
        ("[store]\nurl = 'sqlite:///:memory:'", "store.url: must name a file"),
        ("[kafka]\nretry_topic = 'payments.raw'", "must have different names"),
        ("[kafka]\nsecurity_protocol = 'SASL_SSL'", "needs sasl_username and sasl_password"),
        (ACCOUNT + "topics = 'payments.normalized'", "payments.normalized already has another use"),
        ("kafka = 1", "kafka: "),
        ("[kafka\n", "minorunit.toml is not valid TOML"),
    ],
)
def test_a_wrong_setting_is_named_in_one_line(load, text, message):
    with pytest.raises(ConfigError, match=re.escape(message)) as raised:
        load(text)
    assert "\n" not in str(raised.value)


def test_the_default_file_may_be_absent_but_a_named_one_may_not(load):
    config = load(None)
    assert config.settings == Settings()
    with pytest.raises(ConfigError, match="no account is configured"):
        config.require_accounts()
    with pytest.raises(ConfigError, match=r"cannot read other\.toml"):
        load_config(Path("other.toml"))


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_a_file_reads_the_same_however_an_editor_saved_it(load, mark, encoding, line_end):
    config = load(mark + ACCOUNT.replace("\n", line_end).encode(encoding))
    assert config.accounts.get("stripe-eu").secrets == ("sécret",)


def test_an_unmarked_encoding_is_not_guessed(load):
    with pytest.raises(ConfigError, match="save it as UTF-8"):
        load(ACCOUNT.encode("cp1252"))


def test_choices_and_currencies_match_in_any_letter_case(load):
    settings = load(
        "[kafka]\nsecurity_protocol = 'ssl'\n[matching]\ntolerance_minor = { usd = 1 }\n"
        "[accounts.a]\nprovider = 'Stripe'\nsecrets = 's'\nmode = 'TEST'"
    ).settings
    assert settings.kafka.security_protocol == "SSL"
    assert settings.matching.tolerance_minor == {"USD": 1}
    assert (settings.accounts["a"].provider, settings.accounts["a"].mode) == ("stripe", "test")


def test_a_variable_overrides_one_key_and_leaves_the_rest(load):
    config = load(
        "[kafka]\ngroup_id = 'file'\nraw_topic = 'raw'\n" + ACCOUNT,
        MINORUNIT_KAFKA__GROUP_ID="123",
        MINORUNIT_MATCHING__WAIT_SECONDS="1.5",
        MINORUNIT_ACCOUNTS__STRIPE_EU__VERIFY="false",
    )
    kafka, (account,) = config.settings.kafka, config.accounts
    assert (kafka.group_id, kafka.raw_topic) == ("123", "raw")
    assert config.settings.matching.wait_seconds == 1.5
    assert (account.name, account.verify, account.secrets) == ("stripe-eu", False, ("sécret",))


def test_variables_alone_are_a_configuration(load):
    (account,) = load(
        None,
        MINORUNIT_ACCOUNTS__SHOP_EU__PROVIDER="stripe",
        MINORUNIT_ACCOUNTS__SHOP_EU__SECRETS="007",
    ).accounts
    assert (account.name, account.secrets) == ("shop_eu", ("007",))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("MINORUNIT_KAFKA__GRUOP_ID", "unknown key kafka.gruop_id"),
        ("MINORUNIT_KAFKA__GROUP_ID__MORE", "MINORUNIT_KAFKA__GROUP_ID__MORE: group_id is a value"),
    ],
)
def test_a_wrong_variable_is_named(load, name, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        load("[kafka]\ngroup_id = 'a'", **{name: "x"})


def test_the_variables_that_kubernetes_sets_for_a_service_are_passed_over(load):
    config = load(None, MINORUNIT_PORT="tcp://192.0.2.1:80", MINORUNIT_RECEIVER_SERVICE_PORT="80")
    assert config.settings == Settings()
