"""Slips that would otherwise pass without a word."""

import pytest

from minorunit.config import ConfigError, load_config

ACCOUNT = '[accounts.a-b]\nprovider = "stripe"\n'


@pytest.mark.parametrize(
    ("text", "environment", "words"),
    [
        (ACCOUNT + 'secrets = "${HOOK}"', {}, "not expanded"),
        (ACCOUNT + 'secrets = " ENV:NO_SUCH_HOOK"', {}, "NO_SUCH_HOOK is not set"),
        (ACCOUNT + 'secrets = "file:~nobody-at-all/x"', {}, "cannot read"),
        (ACCOUNT, {"MINORUNIT_ACCOUNTS__A_B__SECRETS": "['new','old']"}, "is not JSON"),
        (ACCOUNT + "[accounts.a_b]", {"MINORUNIT_ACCOUNTS__A_B__MODE": "test"}, "a-b or a_b"),
        (ACCOUNT + "wire_exponents = {USD = true}", {}, "cannot be true or false"),
        ("matching.wait_seconds = true", {}, "cannot be true or false"),
        ("", {"MINORUNIT_STORE_URL": "postgresql://db"}, "MINORUNIT_STORE__URL"),
        ('kafka.bootstrap_servers = "me:hunter2@host:9092"', {}, "no user or password"),
    ],
)
def test_it_is_refused_by_name(tmp_path, monkeypatch, text, environment, words):
    (tmp_path / "c.toml").write_text(text)
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(ConfigError, match=words) as raised:
        load_config(tmp_path / "c.toml")
    assert "hunter2" not in str(raised.value)


def test_a_command_that_verifies_nothing_needs_no_secret_of_the_orders_database(tmp_path):
    (tmp_path / "c.toml").write_text(
        'expected.sql = {url = "env:UNSET", query = "$1", unit = "minor"}'
    )
    assert load_config(tmp_path / "c.toml", with_accounts=False).settings.expected.sql is None
