import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.reports.tab import Tab


# For a module at a time, since Playwright keeps an event loop running that other tests must not inherit.
@pytest.fixture(scope="module")
def chromium():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        assert "CI" not in os.environ, "CI must have Chromium"
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic"]
        # Scroll bars take room from the page, as they do for most readers.
        browser = playwright.chromium.launch(
            executable_path=program, args=flags, ignore_default_args=["--hide-scrollbars"]
        )
        yield browser
        browser.close()


@pytest.fixture
def tab(chromium):
    with chromium.new_context() as context:
        context.set_default_timeout(120_000)
        tab = Tab(context)
        yield tab
    assert tab.complaints == []
