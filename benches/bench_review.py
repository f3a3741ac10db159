"""The review page in Chromium: two weeks opened, browsed and corrected, and a day corrected.

Each time runs in the browser from the load or the key to the frame that shows all of its outcome.
The server's processor time stands beside it, which a busy machine does not lengthen.
"""

import re
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest

import ecgfast
from benches.commands import write_repeated
from tests.batches import wait_until
from tests.reviewing import LAPTOP, chromium, drag, go_to, place_of, press, review_command, settle

_DAY_S = 86_400
_STRIPS, _EDITS, _MANY_BEATS = 40, 5, 5000
_STOPWATCH = """
addEventListener("keydown", () => (window.pressed = performance.now()), true);
new MutationObserver(() => {
  if (document.body.ariaBusy === "false") window.took = performance.now() - (window.pressed ?? 0);
}).observe(document, { subtree: true, attributeFilter: ["aria-busy"] });
"""


@pytest.fixture
def analysed(data, ecg, tmp_path):
    """Makes the results of some days: all of MIT-BIH end to end is one, with its arrhythmias."""
    if data:
        headers = sorted((data / "mitdb").glob("[12]??.hea"))
        ecg = np.concatenate([ecgfast.read(header).signal(dtype=np.float32) for header in headers])

    def analyse(days):
        header = write_repeated(tmp_path / "holter", ecg, days * _DAY_S)
        [outcome] = ecgfast.analyze_many(header, tmp_path / "results")
        assert outcome.error is None
        return tmp_path / "results"

    yield analyse
    (tmp_path / "holter.dat").unlink()


def test_two_weeks(analysed, add_row):
    measure_two_weeks(analysed(14), add_row)


def test_a_day(analysed, add_row):
    measure_a_day(analysed(1), add_row)


class Stopwatch:
    """A page, and for each job the ms that each try took in all and of the server's processor."""

    def __init__(self, browser, process, add_row):
        self.page = browser.new_page(viewport=LAPTOP)
        self.page.add_init_script(_STOPWATCH)
        self.page.set_default_timeout(120_000)
        self._server, self._add_row, self._tries = psutil.Process(process.pid), add_row, []

    @contextmanager
    def timing(self):
        before_s = sum(self._server.cpu_times()[:2])
        yield
        spent_s = sum(self._server.cpu_times()[:2]) - before_s
        self._tries.append((self.page.evaluate("window.took"), 1000 * spent_s))

    def press(self, key):
        with self.timing():
            press(self.page, key)

    def report(self, job, goal_ms=None):
        (usual_ms, _), (most_ms, cpu_ms) = np.median(self._tries, 0), np.max(self._tries, 0)
        ours = f"{usual_ms:,.0f} ms" + f", at most {most_ms:,.0f}" * (len(self._tries) > 1)
        goal = ("the goal", f"{goal_ms:,} ms", f"{most_ms / goal_ms:.2f} of it") if goal_ms else ()
        self._add_row(f"review, {job}", f"{ours} (server: {cpu_ms:,.0f})", *goal)
        self._tries = []


def measure_two_weeks(out, add_row):
    with review_command(out, "holter") as (process, client), chromium() as browser:
        watch = Stopwatch(browser, process, add_row)
        page = _opened(watch, client)
        watch.report("14 days: the page opens", 2000)
        for at_s in np.random.default_rng(0).uniform(0, 14 * _DAY_S, _STRIPS):
            with watch.timing():
                go_to(page, f"{at_s:.0f}")
        watch.report("14 days: a strip", 100)
        watch.press("4")
        watch.report("14 days: the plots of all beats", 1000)
        for view in "2351":
            press(page, view)
        _add_memory(add_row, "review, 14 days: the server while browsing", process)
        _edit(watch)
        watch.report("14 days: figures after an edit")
        client.order(write=True)
        wait_until(lambda: any(out.glob("holter/.*.partial")), timeout_s=600)
        press(page, "u")  # an edit in the midst of the writing
        client.order(write=True)
        page.get_by_text("updating the results").wait_for(state="hidden", timeout=600_000)
        _add_memory(add_row, "review, 14 days: the server, with edits and new results", process)


def measure_a_day(out, add_row):
    with review_command(out, "holter") as (process, client), chromium() as browser:
        watch = Stopwatch(browser, process, add_row)
        page = _opened(watch, client)
        watch.report("a day: the page opens")
        _edit(watch)
        watch.report("a day: figures after an edit", 500)

        press(page, "1", "4")
        plots = client.ask("timing", choice="{}")
        percent = plots["percents"][0] + 1 + plots["all_bars"].cumsum().searchsorted(_MANY_BEATS)
        x, _ = place_of(page, "#histogram", plots["percents"], percent)
        drag(page, "#histogram", (5, 60), (x, 60))
        for label in "svnsv":
            watch.press(label)
        beats = client.ask("status")["edits"][-1]["beats"]
        assert beats >= _MANY_BEATS
        watch.report(f"a day: figures and plots after an edit of {beats:,} beats", 500)
        watch.press("o")
        watch.report("a day: all beats sorted by likeness")


def _opened(watch, client):
    """The recording's page, reached through the list as a person reaches it."""
    page = watch.page
    page.goto(client.address)
    settle(page)
    with watch.timing():
        page.get_by_role("link", name="holter").click()
        page.wait_for_selector("#desk")
        settle(page)
    return page


def _edit(watch):
    """Relabels, deletes and adds PVCs, undoes that, and relabels a family."""
    for keys in [*["p n", "p d", "a", "u"] * _EDITS, "p 3 f"]:
        *way_there, edit = keys.split()
        press(watch.page, *way_there)
        revision = watch.page.inner_text("#edits")
        watch.press(edit)
        assert watch.page.inner_text("#edits") != revision


def _add_memory(add_row, job, process):
    """The peak so far, which Linux keeps."""
    status = Path(f"/proc/{process.pid}/status").read_text()
    peak_mb = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
    add_row(job, f"{peak_mb:.0f} MB", "the goal", "600 MB", f"{peak_mb / 600:.2f} of it")
