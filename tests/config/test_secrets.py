import os
import re
import subprocess
from pathlib import Path

import pytest

from minorunit.config import ConfigError
from tests.support.installation import MINORUNIT

ACCOUNT = "[accounts.shop]\nprovider = 'stripe'\n"
SECRET = "hunter2-hunter2-hunter2"

# Each kind of place that takes a secret, and how to get it back.
PLACES = {
    "account": (ACCOUNT + "secrets = ['{}']", lambda c: c.settings.accounts["shop"].secrets[0]),
    "option": (
        "[accounts.shop]\nprovider = 'mollie'\nsecrets = ['s']\napi_key = '{}'",
        lambda c: c.accounts.get("shop").options.api_key,
    ),
    "operator": ("[http.operators]\nops = '{}'", lambda c: c.settings.http.operators["ops"]),
    "kafka": (
        "[kafka]\nsecurity_protocol = 'SASL_SSL'\nsasl_username = 'u'\nsasl_password = '{}'",
        lambda c: c.settings.kafka.sasl_password,
    ),
    "header": (
        "[expected.http]\nurl = 'https://example.com/{{reference}}'\nunit = 'minor'\n"
        "headers.Authorization = '{}'",
        lambda c: c.settings.expected.http.headers["Authorization"],
    ),
}


@pytest.mark.parametrize("written", [SECRET, "env:THE_SECRET", "file:secret.txt"])
@pytest.mark.parametrize("place", PLACES)
def test_a_secret_is_text_a_variable_or_a_file(load, place, written):
    text, find = PLACES[place]
    Path("secret.txt").write_text(f"{SECRET}\n")
    config = load(text.format(written), THE_SECRET=SECRET)
    assert find(config).get_secret_value() == SECRET


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_secrets_file_may_come_from_windows(load, encoding):
    Path("secret.txt").write_bytes(f"{SECRET}\r\n".encode(encoding))
    config = load(ACCOUNT + "secrets = 'file:secret.txt'")
    assert config.accounts.get("shop").secrets == (SECRET,)


def test_a_variable_may_point_to_a_secret_too(load):
    Path("url").write_text("postgresql://u:p@host/db\n")
    store = load(None, MINORUNIT_STORE__URL="file:url").settings.store
    assert store.url.get_secret_value() == "postgresql://u:p@host/db"


@pytest.mark.parametrize(
    ("written", "message"),
    [
        ("env:NOT_SET", "the environment variable NOT_SET is not set"),
        ("env:BLANK", "the environment variable BLANK is empty"),
        ("file:absent", "cannot read absent"),
        ("file:blank", "the file blank is empty"),
        ("file:binary", "the file binary is not UTF-8 text"),
        ("", "the secret is empty"),
    ],
)
@pytest.mark.parametrize("place", PLACES)
def test_a_secret_that_cannot_be_had_is_an_error(load, place, written, message):
    Path("blank").write_text("\n")
    Path("binary").write_bytes(b"\x80")
    with pytest.raises(ConfigError, match=re.escape(message)):
        load(PLACES[place][0].format(written), BLANK=" ")


@pytest.mark.parametrize("secrets", ["", "secrets = []"])
def test_an_account_without_a_secret_starts_only_if_it_says_so(load, secrets):
    with pytest.raises(ConfigError, match=r"accounts\.shop: it has no secrets"):
        load(ACCOUNT + secrets)
    assert load(f"{ACCOUNT}{secrets}\nverify = false").accounts.get("shop").verify is False


def test_commands_that_verify_nothing_need_no_accounts_secret_or_token(load):
    text = ACCOUNT + "secrets = 'env:NOT_SET'\ntopics = 'own'\n[http.operators]\nops = 'file:no'"
    assert load(text, with_accounts=False).settings.raw_topics == ["own", "payments.raw"]


@pytest.mark.parametrize(
    "text",
    [
        ACCOUNT + f"secret = '{SECRET}'",
        ACCOUNT + f"secrets = [['{SECRET}']]",
        ACCOUNT + f"secrets = {{ a = '{SECRET}' }}",
        ACCOUNT + f"secrets = ['{SECRET}'",
        ACCOUNT + f"secrets = [{SECRET}]",
        ACCOUNT + f"secrets = ['{SECRET}']\nmode = 'lively'",
        ACCOUNT + f"secrets = ['s']\nurl = 'example.com/{SECRET}'",
        f"[accounts.shop]\nprovider = 'mollie'\napi_key = ['{SECRET}']",
        f"[store]\nurl = 'mysql://u:{SECRET}@host/db'",
        f"[kafka]\nsecurity_protocol = 'SASL_SSL'\nsasl_password = '{SECRET}'",
        f"[http.operators]\na = '{SECRET}'\nb = '{SECRET}'",
        f"[http]\noperators = ['{SECRET}']",
        f"[expected.sql]\nurl = 'mysql://u:{SECRET}@host/db'\nunit = 'minor'\nquery = '$1'",
        f"[expected.http]\nunit = 'minor'\nurl = 'https://u:{SECRET}@host/{{reference}}'",
    ],
)
def test_no_error_shows_a_secret(load, text):
    with pytest.raises(ConfigError) as raised:
        load(text)
    assert "hunter2" not in str(raised.value)
    assert raised.value.__cause__ is None


@pytest.mark.parametrize(("more", "status"), [("", 0), ("mode = 'lively'", 2)])
def test_config_check_prints_no_secret(load, more, status):
    store = f"[store]\nurl = 'postgresql://u:{SECRET}@host/db'\n"
    Path("minorunit.toml").write_text(f"{store}{ACCOUNT}secrets = 'env:THE_SECRET'\n{more}")
    environment = os.environ | {"THE_SECRET": SECRET}
    done = subprocess.run([*MINORUNIT, "config", "check"], env=environment, capture_output=True)
    assert done.returncode == status
    assert b"shop" in done.stdout + done.stderr
    assert b"hunter2" not in done.stdout + done.stderr
