import re

import pytest
from playwright.sync_api import expect

from tests.support.live import chromium

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def page(browser):
    """Fails the test on a script error, a dialog, or a request beyond this machine."""
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request", lambda r: re.match("http://127.0.0.1:|file:|data:", r.url) or trouble.append(r)
    )
    yield page
    page.close()
    assert trouble == []
