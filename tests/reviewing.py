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
_PLOT_MARGINS_PX = 44, 14, 20, 30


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

    def sign(self, name="A. Reviewer", **more):
        return self.order(action="sign", name=name, revision=self.ask("status")["revision"], **more)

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


def fill_in(page, key, **values):
    """Opens a dialog with `key`, and answers it."""
    page.keyboard.press(key)
    for name, value in values.items():
        page.fill(f"dialog[open] [name={name}]", value)
    press(page, "Control+Enter")


def sign(page, name="A. Reviewer", **more):
    fill_in(page, "r", name=name, **more)


@contextmanager
def visit(browser, client, *, listing=False):
    """A tab that must have no error, and must ask for nothing but the server's own."""
    faults = []
    with browser.new_context(viewport=LAPTOP) as context:
        context.set_default_timeout(120_000)
        context.on("weberror", lambda error: faults.append(error.error.stack))
        context.on("request", lambda it: it.url.startswith(client.address) or faults.append(it.url))
        page = context.new_page()
        page.goto(client.address + ("" if listing else f"recording.html?name={client.name}"))
        settle(page)
        yield page
    assert faults == []


def tile(page, title):
    text = page.locator("#tiles button", has_text=title).locator("b").first.inner_text()
    return int(text.replace(",", ""))


def go_to(page, time):
    fill_in(page, "g", time=str(time))


def cursor_s(page):
    hours, minutes, seconds = map(float, page.inner_text("#moment").split(":"))
    return 3600 * hours + 60 * minutes + seconds


def saved(out, name="holter"):
    lines = (out / name / "corrections.jsonl").read_text().splitlines()
    return [json.loads(line) for line in lines[1:]]


def place_of(page, plot, ends, value):
    """Where a value lies on either axis of a plot."""
    box, share = page.locator(plot).bounding_box(), (value - ends[0]) / (ends[1] - ends[0])
    left, right, top, bottom = _PLOT_MARGINS_PX
    width, height = box["width"] - left - right, box["height"] - top - bottom
    return left + share * width, top + (1 - share) * height


def drag(page, canvas, start, stop):
    box = page.locator(canvas).bounding_box()
    page.mouse.move(box["x"] + start[0], box["y"] + start[1])
    page.mouse.down()
    page.mouse.move(box["x"] + stop[0], box["y"] + stop[1], steps=2)
    page.mouse.up()
    settle(page)
