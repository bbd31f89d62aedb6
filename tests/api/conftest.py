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


@pytest.fixture
def troubled(serve, tmp_path):
    """Like `serve`. The daemon's `suffer(*lines)` replaces the troubles of its cluster."""
    troubles = tmp_path / "troubles.txt"

    def suffer(*lines):
        troubles.with_suffix(".new").write_text("\n".join(lines))
        troubles.with_suffix(".new").replace(troubles)

    def start(*options, **settings):
        suffer()
        daemon = serve("--troubles", troubles, *options, **settings)
        daemon.suffer = suffer
        return daemon
    return start


@pytest.fixture(scope="session")
def shared_browser():
    with chromium() as started:
        yield started


@pytest.fixture
def browser(shared_browser):
    shared_browser.errors()
    shared_browser.set_theme("light")
    shared_browser.set_width(1280)
    yield shared_browser
    shared_browser.driver.get("about:blank")
