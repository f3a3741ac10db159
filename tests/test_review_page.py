"""The review page in a real Chromium, used as a technician uses it."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

import ecgfast
from ecgfast.corrections.edits import CLEARABLE_KINDS, SETTABLE_KINDS
from ecgfast.report import drawing, paper
from tests.batches import analyze, counts, rows, write_record
from tests.reviewing import (
    chromium,
    cursor_s,
    drag,
    go_to,
    press,
    review_command,
    saved,
    serving,
    settle,
    sign,
    tile,
    visit,
)

expect.set_options(timeout=60_000)
MARGIN_PX, PX_A_S, LABELS_Y = 40, 100, 14  # of the strip at 25 mm/s


@pytest.fixture
def out(tmp_path):
    analyze(write_record(tmp_path / "holter", counts(150)), tmp_path / "out")
    return tmp_path / "out"


def beat_times(out):
    return ecgfast.load_results(out).beats.to_table()["time_s"].to_numpy()


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_the_whole_job_on_record_208(browser, data, tmp_path):
    analyze(data / "mitdb/208", tmp_path, report=True)
    automatic = json.loads((tmp_path / "208/summary.json").read_text())
    run = next(each for each in automatic["episodes"] if each["kind"] == "ventricular_run")

    with (
        review_command(tmp_path, "208") as (_, client),
        visit(browser, client, listing=True) as page,
    ):
        expect(page.locator("#rows")).to_contain_text("Automatic")
        page.keyboard.press("Enter")
        page.wait_for_selector("#desk")
        settle(page)
        press(page, "t")
        while page.input_value("#kind") != "ventricular_run":
            press(page, "t")
        press(page, "j")
        assert cursor_s(page) == pytest.approx(run["start_s"], abs=0.011)
        assert re.match("Ventricular|Fusion", page.inner_text("#target"))

        listed = client.ask("families")["families"]
        place, family = max(enumerate(listed), key=lambda pair: pair[1]["labels"][2])
        press(page, "3", *["ArrowLeft"] * len(listed), *["ArrowRight"] * place, "s")
        assert automatic["ventricular_beats"] - tile(page, "PVCs") > 0.9 * family["labels"][2] > 400
        assert tile(page, "PACs") > 0.9 * family["beats"]
        changed = family["beats"] - family["labels"][1]

        go_to(page, "10:00")
        press(page, "ArrowRight", *"......", "Shift+A")
        assert tile(page, "Beats") == automatic["beats"] + 1
        press(page, "ArrowRight", "d", "ArrowRight", "d")
        assert tile(page, "Beats") == automatic["beats"] - 1
        press(page, "u")
        assert tile(page, "Beats") == automatic["beats"]
        pvcs = tile(page, "PVCs")
        expect(page.locator("#saved")).to_contain_text("In progress")
        sign(page)

    row = rows(tmp_path)["208"]
    assert (row["reviewed"], int(row["ventricular_beats"])) == ("True", pvcs)
    changed_beats = int(row["changed_beats"])
    assert changed_beats in (changed + 1, changed + 2)  # the deleted beat may be of the family
    sentence = f"{changed_beats:,} beats changed"
    assert sentence in (tmp_path / "208/report.html").read_text("utf-8")

    with (
        review_command(tmp_path, "208") as (_, client),
        visit(browser, client, listing=True) as page,
    ):
        expect(page.locator("#rows")).to_contain_text("Signed by A. Reviewer")
        page.get_by_role("link", name="208").click()
        expect(page.locator("#saved")).to_contain_text(sentence)
        assert (tile(page, "PVCs"), page.locator("#edits li").count()) == (pvcs, 5)
        with page.context.expect_page() as report:
            page.keyboard.press("Shift+R")
        expect(report.value.locator("body")).to_contain_text(sentence)


def test_the_mouse_adds_moves_and_deletes_by_box(browser, out):
    times_s = beat_times(out)
    x = MARGIN_PX + PX_A_S * (times_s + 0.12)  # the strip starts a little before the recording
    with serving(out) as client, visit(browser, client) as page:
        drag(page, "#strip", (x[2] - 30, 150), (x[4] + 30, 300))
        expect(page.locator("#target")).to_contain_text("3 beats")
        page.get_by_role("button", name="Delete D").click()
        settle(page)
        page.locator("#strip").click(position={"x": x[3] + 4, "y": LABELS_Y})
        settle(page)
        drag(page, "#strip", (x[7], LABELS_Y), (x[7] + 20, LABELS_Y))
        page.get_by_role("button", name="Calipers").click()
        drag(page, "#strip", (x[5], 150), (x[6], 150))
        assert len(saved(out)) == 3
    expected_s = np.delete(times_s + 0.2 * (times_s == times_s[7]), [2, 4])
    np.testing.assert_allclose(beat_times(out), expected_s, atol=0.012)


def test_the_keys_mark_stretches_and_pick_beats_of_a_family(browser, out):
    times_s = beat_times(out)
    with serving(out) as client, visit(browser, client) as page:
        press(page, "x")
        expect(page.locator("#toast")).to_contain_text("Select a stretch first")
        press(page, "ArrowRight", "Shift+ArrowRight", "Shift+ArrowRight", "v", "End", "k")
        assert page.inner_text(".episode[aria-selected=true] b") == "Idioventricular"
        press(
            page, "Enter", "n", "w", "Shift+W", "+", "]", "l", "z", "ArrowDown", "c", "c", "Escape"
        )
        go_to(page, "0:20")
        press(page, "2", "Shift+ArrowDown", "x", "i")
        go_to(page, 140)
        page.keyboard.press("e")
        page.wait_for_selector("dialog[open]")
        page.route("**/order?*", lambda route: (page.wait_for_timeout(200), route.continue_()))
        press(
            page, "a", "3", "Enter", "ArrowRight", "Shift+ArrowRight", "f", "Enter", "m", ".", "m"
        )
        assert page.get_attribute("[data-command=strip]", "aria-pressed") == "true"
    run, undone, noise, af, picked, moved = saved(out)
    assert run["times_s"] == undone["times_s"] == pytest.approx(times_s[1:4], abs=1e-3)
    assert [run["label"], undone["label"], picked["label"]] == ["V", "N", "F"]
    ends_s = [edit[end] for edit in (noise, af) for end in ("start_s", "stop_s")]
    assert ends_s == pytest.approx([20, 80, 80, 140], abs=0.02)
    assert (noise["noisy"], af["kind"], af["present"]) == (True, "af", True)
    assert len(picked["times_s"]) == 2
    assert moved["from_s"] == pytest.approx(picked["times_s"][1], abs=1e-3)
    assert moved["to_s"] - moved["from_s"] == pytest.approx(0.02, abs=1e-3)


def test_each_kind_is_set_and_cleared_in_noise(browser, out):
    names = {"w": "Mobitz I", "b": "Mobitz II or 2:1 block", "c": "Complete AV block"}
    with serving(out) as client, visit(browser, client) as page:

        def mark(*keys):
            go_to(page, 20)
            press(page, "i")
            go_to(page, 30)
            page.keyboard.press(keys[0])
            if keys[1:]:
                page.wait_for_selector("dialog[open]")
                assert page.locator("dialog button").count() == len(
                    SETTABLE_KINDS + CLEARABLE_KINDS
                )
            press(page, *keys[1:])

        for key, name in (names | {"y": "Possible asystole"}).items():
            page.get_by_role("button", name="Episodes", exact=True).click()
            listed = page.locator(".episode").get_by_text(name, exact=True)
            mark("x")
            mark("e", key)
            expect(listed).to_have_count(1)
            mark("e", f"Shift+{key.upper()}")
            expect(listed).to_have_count(0)


def test_a_second_tab_follows_and_a_lost_server_is_told(browser, out):
    with serving(out) as client, visit(browser, client) as page:
        other = page.context.new_page()
        other.goto(page.url)
        settle(other)
        press(other, "v")
        expect(page.locator("#saved")).to_contain_text("1 beat changed")
        page.bring_to_front()  # a tab behind another gets few frames
        press(page, "u")
        expect(other.locator("#saved")).to_have_text("Automatic, not reviewed")
        page.context.set_offline(True)
        press(page, "v")
        expect(page.locator("#toast")).to_contain_text("Not saved")
        expect(page.locator("#saved")).to_have_text("Nothing can be saved")
        changes = "import('./state.js').then(({ state }) => state.changes)"
        before = page.evaluate(changes)
        for _ in range(2):
            page.wait_for_event("requestfailed", lambda request: "brief" in request.url)
        assert page.evaluate(changes) == before  # an outage is drawn once, not at every poll


def test_names_stay_text_and_the_list_sorts_by_any_figure(browser, tmp_path):
    name, lead = "<img src=x>&#%41 é", "<b>II</b>"
    (tmp_path / "in").mkdir()
    for stem, seconds in (name, 8), ("long", 12), ("middle", 10):
        path = tmp_path / f"in/{stem}.csv"
        np.savetxt(path, counts(seconds), "%d", ",", header=f"{lead},V5", comments="")
    analyze(tmp_path / "in", tmp_path / "out", fs=360, leads=[lead, "V5"])
    with serving(tmp_path / "out") as client, visit(browser, client, listing=True) as page:
        page.select_option("#figure", "nn_intervals")
        assert page.locator("#rows a").all_inner_texts() == ["long", "middle", name]
        press(page, "o")
        assert page.locator("#rows a").all_inner_texts() == [name, "middle", "long"]
        page.keyboard.press("Enter")
        expect(page.locator("#facts")).to_contain_text(lead)
        assert page.inner_text("#name") == name
        assert page.locator("img, #facts b").count() == 0

        settle(page)
        (tmp_path / f"in/{name}.csv").unlink()
        page.reload()
        expect(page.locator("#notice")).to_contain_text(f"{name}.csv: the recording is no longer")


def test_the_page_has_the_reports_colours():
    sheet = (Path(ecgfast.__file__).parent / "review/static/base.css").read_text("utf-8")
    names = ("INK", "MUTED", "RULE", "ACCENT", "AF", "VF", "PAUSE", "NOISY", "UNUSABLE")
    reports = {name.lower(): getattr(drawing, name) for name in names}
    reports |= drawing.LABEL_COLORS | paper.WAVE_COLORS
    assert reports.items() <= dict(re.findall(r"--(\w+): (#\w+);", sheet)).items()
