import os

import pytest

from minorunit.config import load_config


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Loads text or bytes as minorunit.toml of an empty folder, with these variables set."""
    monkeypatch.chdir(tmp_path)
    for name in [each for each in os.environ if each.startswith("MINORUNIT_")]:
        monkeypatch.delenv(name)

    def loaded(content, with_accounts=True, **environment):
        if content is not None:
            data = content if isinstance(content, bytes) else content.encode()
            (tmp_path / "minorunit.toml").write_bytes(data)
        for name, value in environment.items():
            monkeypatch.setenv(name, value)
        return load_config(None, with_accounts=with_accounts)

    return loaded
