"""Fixtures that every Python test shares."""
import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


class Bacos:
    """Runs the built command; `path` is the executable."""

    def __init__(self, path):
        self.path = path

    def run(self, *arguments, expect=0, timeout=120, **options):
        done = subprocess.run([self.path, *map(str, arguments)], capture_output=True, text=True,
                              timeout=timeout, **options)
        assert expect is None or done.returncode == expect, done.stdout + done.stderr
        return done

    def json(self, *arguments, **options):
        return json.loads(self.run(*arguments, "--json", **options).stdout)


@pytest.fixture(scope="session")
def bacos():
    return Bacos(Path(os.environ.get("BACOS_BIN", ROOT / "build" / "bacos")).resolve())


@pytest.fixture(scope="session")
def samples():
    if not os.environ.get("BACOS_SAMPLES"):
        pytest.skip("BACOS_SAMPLES is not set")
    return Path(os.environ["BACOS_SAMPLES"])
