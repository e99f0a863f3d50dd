import os
import subprocess

import pytest

from tests.support.installation import MINORUNIT


@pytest.fixture
def minorunit(tmp_path):
    """Runs the command in an empty folder."""

    def run(*arguments, input=b"", **environment):
        done = subprocess.run(
            [*MINORUNIT, *map(str, arguments)],
            input=input,
            capture_output=True,
            cwd=tmp_path,
            env={**os.environ, **environment},
        )
        return done.returncode, done.stdout.decode(), done.stderr.decode()

    return run
