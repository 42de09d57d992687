"""The live page's routes, and a real browser."""

import contextlib
import http.client
import json
from urllib.parse import urlsplit

from tests.support.brokers import tool
from tests.support.commands import wait_until


def start_live(cli, *arguments):
    """The process, and the address that it printed."""
    process = cli.start("run", "--live", *arguments)
    while (line := process.stderr.readline()).startswith("["):  # the progress of a build
        pass
    assert line.startswith("Live page: "), line + process.stderr.read()
    return process, line.split()[-1]


class Api:
    def __init__(self, url):
        self.port, self.token = urlsplit(url).port, url.partition("#token=")[2]

    def request(self, path, body=None, **headers):
        headers = {"Authorization": f"Bearer {self.token}"} | headers
        with contextlib.closing(
            http.client.HTTPConnection("127.0.0.1", self.port, timeout=30)
        ) as server:
            if body is None:
                server.request("GET", f"/{path}", headers=headers)
            else:
                server.request(
                    "POST",
                    f"/{path}",
                    json.dumps(body),
                    {"Content-Type": "application/json"} | headers,
                )
            response = server.getresponse()
            return response.status, response.read()

    def status(self, path, body=None, **headers):
        return self.request(path, body, **headers)[0]

    def post(self, name, **body):
        assert self.status(f"api/{name}", body) == 204

    def state(self):
        return json.loads(self.request("api/state")[1])

    def step_in_time(self, steps=1):
        """Of nodes."""
        for _ in range(steps):
            before = self.state()["time_s"]
            self.post("step")
            wait_until(lambda then=before: self.state()["time_s"] > then, "a step")
        return self.state()

    def step(self, slots=1):
        target = self.state()["slot"] + slots
        for _ in range(slots):
            self.post("step")
        return self.wait_for(target)

    def wait_for(self, slot):
        wait_until(lambda: self.state()["slot"] == slot, f"slot {slot}")
        return self.state()


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=tool("chromium"), args=["--disable-gpu", "--disable-quic"]
        )
        try:
            yield browser
        finally:
            browser.close()


def fits_a_phone(page):
    page.set_viewport_size({"width": 390, "height": 800})
    return wait_until(
        lambda: page.evaluate("document.documentElement.scrollWidth") <= 390, "a fit", 5
    )
