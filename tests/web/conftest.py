import os
import threading

import pytest

from tests.support import BROWSER
from viscometer.web.server import PageServer


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "lab").mkdir()

    return tmp_path / "lab"


class Serving:
    """A server of the test's own, which can be stopped and started again."""

    def __init__(self, folder):
        self._folder, self.address = folder, ""
        self.start()

    def start(self):
        self._server = PageServer(self._folder, 0, self.address)
        self._thread = threading.Thread(target=self._server.serve_page, args=[False])
        self._thread.start()
        self.address = self._server.address

    def stop(self):
        self._server.should_exit = True
        self._thread.join()


@pytest.fixture
def serving(folder):
    server = Serving(folder)
    yield server
    server.stop()


@pytest.fixture
def address(serving):
    """Of a server of its own, on an empty folder."""
    return serving.address


@pytest.fixture(scope="module")
def browser():
    if BROWSER is None:
        assert not os.environ.get("NEEDS_BROWSER"), "Chromium is not installed"
        pytest.skip("no Chromium was found, so the page is not tested in a browser")

    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=BROWSER, args=["--disable-background-networking"]
        )


@pytest.fixture
def new_tab(browser, address):
    """A fault of a script or the server, a breach of policy or a foreign request fails the test.

    Plots are slow, so they are drawn only if they are asked for.
    """
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.set_default_timeout(20_000)
    own = (address, "data:", "blob:")

    def opened(plots=False):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("dialog", faults.append)
        page.on("console", lambda said: "Policy" in said.text and faults.append(said.text))
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        page.on("response", lambda got: got.status < 500 or faults.append(got.url))
        if not plots:
            page.route("**/plots", lambda route: route.fulfill(json={}))
        page.goto(address)

        return page

    yield opened

    context.close()
    assert faults == []
