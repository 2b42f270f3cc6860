import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.reports.tab import Tab


# For a module at a time, since Playwright keeps an event loop running that other tests must not inherit.
@pytest.fixture(scope="module")
def open_tab():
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
        yield Tab(browser.new_context())
        browser.close()


@pytest.fixture
def tab(open_tab):
    open_tab.complaints.clear()
    open_tab.requests.clear()
    yield open_tab
    assert open_tab.complaints == []
