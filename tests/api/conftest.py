import contextlib

import pytest

from tests.api.browser import chromium
from tests.api.serving import simulated_daemon


@pytest.fixture
def serve(bacos, tmp_path):
    """Starts a daemon, given options of `bacos-simulate serve`, for the length of the test.

    At the default speed a proposal outlasts the test. A fast daemon finishes rollouts, but may
    replace a proposal at any moment.
    """
    simulator = bacos.path.with_name("bacos-simulate")
    with contextlib.ExitStack() as stack:
        yield lambda *options, speed=5: stack.enter_context(
            simulated_daemon(simulator, tmp_path, "--speed", speed, *options))


@pytest.fixture(scope="module")
def shared_browser():
    with chromium() as started:
        yield started


@pytest.fixture
def browser(shared_browser):
    shared_browser.driver.get("about:blank")
    shared_browser.errors()
    shared_browser.set_theme("light")
    return shared_browser
