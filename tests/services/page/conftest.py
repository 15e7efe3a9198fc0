from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.support.browser import DESKTOP, chromium
from tests.support.live import PATIENCE

expect.set_options(timeout=1000 * PATIENCE / 3)


# Not for the session: while Playwright runs, no other test in the process can start an event loop.
@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def open_tab(browser):
    """Each on a device of its own. The test fails if a script throws, an alert opens, or another machine is asked."""
    faults = []

    def check_request(request):
        if request.url.startswith("http") and urlsplit(request.url).hostname != "127.0.0.1":
            faults.append(f"asked for {request.url}")

    def open_tab(viewport=DESKTOP, **options):
        context = browser.new_context(viewport=viewport, timezone_id="America/Lima", reduced_motion="reduce", **options)
        devices.enter_context(context).set_default_timeout(1000 * PATIENCE / 3)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append("an alert opened"), dialog.dismiss()))
        page.on("console", lambda line: "Content Security Policy" in line.text and faults.append(line.text))
        page.on("request", check_request)
        return page

    with ExitStack() as devices:
        yield open_tab
    assert not faults


@pytest.fixture
def page(open_tab):
    return open_tab()
