"""Runs review servers, and talks to them as the page does and through a browser."""

import http.client
import json
import shutil
import threading
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest

from ecgfast.review.library import Library
from ecgfast.review.server import ReviewServer
from tests.batches import start

LAPTOP = {"width": 1366, "height": 768}


class Refused(Exception):
    """The server's status and message."""


class Client:
    """Asks the server at `address` about the recording `name`."""

    def __init__(self, address, name="holter"):
        self.address, self.name = address, name
        self.host, self.port, self.root = (
            getattr(urlsplit(address), part) for part in ("hostname", "port", "path")
        )

    def request(self, path, body=None, **headers):
        """The status, headers and content for a path that is sent just as it is."""
        connection = http.client.HTTPConnection(self.host, self.port, timeout=300)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            return response.status, response.headers, response.read()
        finally:
            connection.close()

    def path(self, place, **parameters):
        return f"{self.root}{place}?{urlencode({'name': self.name} | parameters)}"

    def ask(self, question, **parameters):
        return self._answer(self.path(f"api/{question}", **parameters))

    def order(self, **order):
        return self._answer(self.path("api/order"), json.dumps(order))

    def _answer(self, path, body=None):
        status, _, content = self.request(path, body)
        if status != 200:
            raise Refused(f"{status} {content.decode()}")
        end = 4 + int.from_bytes(content[:4], "little")
        values, layout = json.loads(content[4:end])
        for name, kind, size in layout:
            end += -end % 8
            values[name] = np.frombuffer(content, kind, size, end)
            end += values[name].nbytes
        return values


@contextmanager
def serving(out, name="holter", signals=()):
    """A server in this process. When the block has ended, the results follow the corrections."""
    server = ReviewServer(Library(out, signals))
    thread = threading.Thread(target=server.run)
    thread.start()
    try:
        yield Client(server.address, name)
    finally:
        server.stop()
        thread.join()


@contextmanager
def review_command(out, name, *options):
    """`ecgfast review` as a process, and a client of the address in its first line."""
    with start("review", out, "--no-browser", *options) as process:
        try:
            yield process, Client(process.stdout.readline().split()[-1], name)
        finally:
            process.terminate()
            process.communicate()


@contextmanager
def chromium():
    """The system's Chromium if there is one, and else Playwright's own."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        program = shutil.which("chromium") or playwright.chromium.executable_path
        if not Path(program).exists():
            pytest.skip("install Chromium, such as Debian's package chromium")
        browser = playwright.chromium.launch(executable_path=program)
        yield browser
        browser.close()


def settle(page):
    """Waits until the page has drawn the outcome of all that it was asked to do."""
    page.wait_for_selector("body[aria-busy=false]", timeout=120_000)


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)
    settle(page)
