import re

from tools.config_reference import PAGE, fresh_page


def test_the_tables_are_fresh():
    page = PAGE.read_text(encoding="utf-8")
    assert '| `group_id` | `"minorunit"` |' in page
    assert page == fresh_page(), "run python -m tools.config_reference"


def test_the_pages_file_and_variables_load(load):
    page = PAGE.read_text(encoding="utf-8")
    (file,) = re.findall(r"```toml\n(.*?)```", page, re.DOTALL)
    variables = dict(re.findall(r"`(MINORUNIT_\w+)='?(.*?)'?`", page))
    config = load(file, **variables)
    account = config.accounts.get("stripe-eu")
    assert (account.mode, account.secrets) == ("test", ("new", "old"))
    assert config.settings.kafka.bootstrap_servers == "a:9092,b:9092"
    assert config.settings.matching.tolerance_minor == {"USD": 1}
