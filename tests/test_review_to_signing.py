"""A technician's way from opening a recording to signing it, in a real Chromium."""

import json

import numpy as np
import pytest
import wfdb
from playwright.sync_api import expect

import ecgfast
from tests.batches import analyze, counts, rows, write_record
from tests.reviewing import (
    chromium,
    cursor_s,
    drag,
    fill_in,
    go_to,
    place_of,
    press,
    saved,
    serving,
    settle,
    sign,
    visit,
)

# Each key, click, drag and choice in a menu is one action, and so is the typing of one field.
COUNTER = """
window.actions = 0;
const count = () => (window.actions += 1);
addEventListener("keydown", ({ key }) => ["Shift", "Control"].includes(key) || count(), true);
for (const type of ["pointerdown", "input"]) addEventListener(type, count, true);
"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def reference_s(record, symbol):
    labelled = wfdb.rdann(str(record), "atr")
    return labelled.sample[np.array(labelled.symbol) == symbol] / labelled.fs


def near(times_s, others_s):
    return np.abs(np.subtract.outer(times_s, others_s)).min(axis=1, initial=1) < 0.15


def labelled_s(out, name, label):
    analysis = ecgfast.load_analysis(out / name)
    return analysis.column("time_s")[analysis.column("label") == label]


def test_the_pacs_of_822_come_back_in_15_actions(browser, data, tmp_path):
    analyze(record := data / "svdb/822", tmp_path)
    pacs_s = reference_s(record, "S")
    with serving(tmp_path, "822") as client:
        spoilt_s = [*pacs_s, *labelled_s(tmp_path, "822", "S")]
        client.order(action="relabel", label="N", times_s=spoilt_s)
        assert client.ask("figures")["supraventricular_beats"] == 0
        with visit(browser, client) as page:
            page.evaluate(COUNTER)
            press(page, "4", "t")
            # The drag ends in the histogram's valley between the early beats and the rest.
            plots = client.ask("timing", choice="{}")
            bars, first = plots["all_bars"], plots["percents"][0]
            valley = 88 + bars[88 - first : 100 - first].argmin()
            x, _ = place_of(page, "#histogram", plots["percents"], valley + 1)
            drag(page, "#histogram", (5, 60), (x, 60))
            press(page, "s")
            sign(page)
            actions = page.evaluate("window.actions")
    found_s = labelled_s(tmp_path, "822", "S")
    back, false = near(pacs_s, found_s).mean(), 1 - near(found_s, pacs_s).mean()
    print(f"822: {actions} actions with the signing, {back:.1%} back, {false:.1%} false")
    assert (actions <= 15, back >= 0.95, false <= 0.03) == (True, True, True)
    assert rows(tmp_path)["822"]["review_state"] == "signed"


def test_the_svt_of_865_is_mended_in_5_actions(browser, data, tmp_path):
    analyze(record := data / "svdb/865", tmp_path)
    svt_s, pvcs_s = reference_s(record, "S"), reference_s(record, "V")
    kept = near(pvcs_s, labelled_s(tmp_path, "865", "V")).mean()
    with serving(tmp_path, "865") as client:
        client.order(action="relabel", label="V", times_s=svt_s.tolist())
        with visit(browser, client) as page:
            expect(page.locator("#queue .item").first).to_contain_text("Sustained VT")
            page.evaluate(COUNTER)
            press(page, "4")
            page.select_option("#plotted", "0")  # the commonest shape, which is not the PVCs'
            # The SVT is a cloud of its own, in the corner of short intervals before and after.
            ends_ms = client.ask("timing", choice="{}")["ends_ms"]
            corners = [place_of(page, "#lorenz", ends_ms, ms) for ms in (520, ends_ms[0])]
            drag(page, "#lorenz", *corners)
            press(page, "s")
            actions = page.evaluate("window.actions")
            expect(page.locator("#queue")).not_to_contain_text("Sustained VT")
            expect(page.locator("#queue")).to_contain_text("Sustained SVT")
            sign(page)
    back = near(svt_s, labelled_s(tmp_path, "865", "S")).mean()
    still = near(pvcs_s, labelled_s(tmp_path, "865", "V")).mean()
    print(f"865: {actions} actions, {back:.1%} back; PVCs {kept:.1%}, then {still:.1%}")
    assert (actions <= 5, back >= 0.95) == (True, True)
    assert still > kept - 0.05
    assert rows(tmp_path)["865"]["review_state"] == "signed"


def test_one_key_answers_each_item_of_the_queue(browser, data, tmp_path):
    analyze(data / "mitdb/208", tmp_path)
    with serving(tmp_path, "208") as client, visit(browser, client) as page:
        client.order(action="relabel", label="V", between_s=[100, 140])
        expect(page.locator("#queue .item").first).to_contain_text("Sustained VT")
        press(page, "Enter")
        assert cursor_s(page) == pytest.approx(100, abs=2)
        press(page, "PageDown", "s")
        assert page.inner_text("#target b") == "NSVT"
        before = client.ask("figures")["ventricular_runs"]
        press(page, "n", "x")
        assert client.ask("figures")["ventricular_runs"] == before - 2
        while "beats" not in page.inner_text("#target b").split()[-1:]:
            press(page, "Shift+Enter" if "All like it" in page.inner_text("#answers") else "Enter")
        group = next(it for it in client.ask("queue")["items"] if it["part"] == "beats")
        left = int(page.inner_text("#left"))
        assert page.inner_text("#members-title").endswith(f"of {group['beats']}")
        press(page, "q")
        assert len(saved(tmp_path, "208")[-1]["times_s"]) == group["beats"]
        assert int(page.inner_text("#left")) < left
        figures = client.ask("figures")
        while page.inner_text("#left") != "0":
            press(page, "Enter")
        assert client.ask("figures") == figures
        expect(page.locator("#queue")).to_contain_text("Nothing is left")


def test_an_st_episode_is_shown_at_its_peak_and_cleared(browser, data, tmp_path):
    analyze(data / "edb/e0103", tmp_path)
    before = int(rows(tmp_path)["e0103"]["st_elevation_episodes"])
    episodes = ecgfast.load_analysis(tmp_path / "e0103").episodes.to_pylist()
    largest = max(episodes, key=lambda episode: episode["st_change_mv"] or 0)
    with serving(tmp_path, "e0103") as client, visit(browser, client) as page:
        page.locator("#queue .item", has_text="ST elevation").first.click()
        settle(page)
        assert cursor_s(page) == pytest.approx(largest["peak_s"], abs=0.011)
        expect(page.locator("#target")).to_contain_text(f"mV in {largest['lead']}")
        press(page, "n")
    assert int(rows(tmp_path)["e0103"]["st_elevation_episodes"]) == before - 1


def test_marks_strips_and_symptoms_reach_the_signed_report_as_text(browser, tmp_path):
    text = '<img src=x>"&\\</style>'
    header = write_record(tmp_path / "holter", counts(150))
    header.with_suffix(".diary.csv").write_text("0:01:40,<i>dizzy</i>\nlater,<i>tired</i>\n")
    analyze(header, out := tmp_path / "out", report=True)
    qt_ms = json.loads((out / "holter/summary.json").read_text())["qt_ms"]
    with serving(out) as client, visit(browser, client) as page:
        press(page, "Shift+J")
        assert cursor_s(page) == 100
        fill_in(page, "Shift+D", note=f"note {text}", time="0:30")
        go_to(page, 60)
        fill_in(page, "Shift+S", caption=f"caption {text}")
        page.get_by_label("In the report: Lowest rate").click()
        settle(page)
        press(page, "5", "m", *"." * 9, "Enter")
        sign(page, text, conclusion=f"conclusion {text}\nsecond line")
        expect(page.locator("#saved")).to_contain_text(f"Signed by {text}")
        expect(page.locator("#report-lines")).to_contain_text("<i>tired</i>")
        assert page.locator("img, i").count() == 0
        page.goto(client.address)
        expect(page.locator("#rows")).to_contain_text(f"Signed by {text}")

    assert float(rows(out)["holter"]["qt_ms"]) == pytest.approx(qt_ms + 25, abs=0.01)
    report = (out / "holter/report.html").read_text("utf-8")
    assert ecgfast.report.render_report(ecgfast.load_analysis(out / "holter")) == report
    with browser.new_page() as page:
        page.set_content(report)
        assert page.locator("img, main i:not(.key i)").count() == 0
        assert page.inner_text("#conclusion p") == f"conclusion {text}\nsecond line"
        assert f"caption {text}" in page.inner_text("#strips")
        assert "Lowest rate" not in page.inner_text("#strips")
        entries = [row.split("\t") for row in page.locator("#symptoms tbody tr").all_inner_texts()]
        assert [row[1:3] for row in entries] == [
            ["0:00:30", f"note {text}"],
            ["0:01:40", "<i>dizzy</i>"],
            ["–", "<i>tired</i>"],
        ]
        assert page.locator("#strips [id^=symptom_]").count() == 2
        for words in "QT (ms)", "Strips left out: Lowest rate", f"Signed by {text} on 20":
            assert words in page.inner_text("#review")
