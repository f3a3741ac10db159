"""The report's page, also in a real browser, and `plot`."""

import dataclasses
import json
import re
import shutil
import subprocess
from urllib.parse import unquote

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.image import imread

import ecgfast
from ecgfast.cli import main
from ecgfast.report import median_beat, paper, render_report
from ecgfast.report.clock import Clock, duration
from ecgfast.report.drawing import INK, LABEL_COLORS, UNUSABLE
from tests.recordings import saved, seconds

MARKUP = '<script>document.title="ran"</script>'

# Appended to a page, it leaves in its place what the browser made of it.
PROBE = """<script>addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const page = document.body.getBoundingClientRect();
  const seen = {
    title: document.title,
    text: document.body.innerText,
    scripts: all("script").length - 1,
    fetched: performance.getEntriesByType("resource").length,
    hours: all("#hours tbody tr").length,
    overflowing: all("svg, table, .tile, h1").filter(
      (element) => element.getBoundingClientRect().right > page.right).length,
    firstSheetMm: (all("#overview")[0].getBoundingClientRect().bottom
      - all("header")[0].getBoundingClientRect().top) * 25.4 / 96,
    pictures: all("svg").map((svg) => ({
      name: svg.getAttribute("aria-label"),
      height: svg.getBoundingClientRect().height,
      empty: [...svg.querySelectorAll("path")].filter((path) => !path.getTotalLength()).length,
    })),
  };
  document.body.textContent = encodeURIComponent(JSON.stringify(seen));
})</script>"""


@pytest.fixture(scope="module")
def analysis(tmp_path_factory):
    signal = ecgfast.simulate(600, leads=2, ventricular_ectopy=0.05, pauses=[(200, 3)]).signal
    signal[seconds(400, 460)] = np.nan
    record = saved(
        tmp_path_factory.mktemp("report"),
        signal,
        leads=["II", MARKUP],
        start="23:55:00 28/02/2021",
        comments=["Name: Erika Mustermann, born 1964-08-12"],
    )
    return ecgfast.analyze(record, wave_lead=0)


@pytest.fixture
def browser(tmp_path):
    """Runs headless Chromium on a page, with more arguments, and gives what it prints."""
    program = shutil.which("chromium") or shutil.which("google-chrome")
    if not program:
        pytest.skip("install Chromium, such as Debian's package chromium")

    def run(page, *arguments):
        path = tmp_path / "report.html"
        path.write_text(page, encoding="utf-8")
        quiet = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        alone = ["--headless", "--no-sandbox", f"--user-data-dir={tmp_path / 'profile'}"]
        command = [program, *alone, *quiet, *arguments, path.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=180).stdout.decode()

    return run


def test_a_browser_shows_the_whole_page_and_runs_nothing_from_it(analysis, browser):
    named = dataclasses.replace(analysis, summary={**analysis.summary, "record": MARKUP})
    dump = browser(render_report(named) + PROBE, "--dump-dom", "--window-size=900,1200")
    seen = json.loads(unquote(re.search(r"<body>(.*?)</body>", dump, re.DOTALL)[1]))
    assert seen["title"] == f"ECG report: {MARKUP}"
    assert (seen["scripts"], seen["fetched"], seen["overflowing"], seen["hours"]) == (0, 0, 0, 3)
    assert seen["firstSheetMm"] < 273
    assert seen["text"].count(MARKUP) == 3  # the name, the list of leads, the ST trend
    for words in (
        "not a diagnosis",
        "Highest rate",
        "Lowest rate",
        "Pause of 3 to 6 s: 1",
        "28 Feb 23:58:19",
    ):
        assert words in seen["text"]
    assert f"All beats\t{analysis.summary['beats']}" in seen["text"]
    kinds = [picture["name"].split()[0] for picture in seen["pictures"]]
    expected = ["Timeline", "ECG", "The", "Trends", "Histogram", "Poincaré", "Median"]
    assert list(dict.fromkeys(kinds)) == expected
    assert all(picture["height"] > 25 and not picture["empty"] for picture in seen["pictures"])


def test_it_prints_on_a_few_sheets(analysis, browser, tmp_path):
    browser(render_report(analysis), f"--print-to-pdf={tmp_path / 'report.pdf'}")
    sheets = re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())
    assert 4 <= len(sheets) <= 5


def test_the_page_names_no_patient_and_no_address(analysis):
    page = render_report(analysis)
    assert not re.search(r"Mustermann|1964-08|https?:|src=|url\(|@import", page)
    assert "Mustermann" not in json.dumps(analysis.summary)
    assert f'fill="{UNUSABLE}"' in page


@pytest.mark.parametrize(
    ("duration_s", "options"),
    [
        (0.01, {}),
        (1, {}),
        (12, {"leads": 12, "fs": 8000, "noise": 0.3}),
        (14, {"heart_rate": 20}),
        (90, {"pauses": [(30, 25)]}),
        (300, {"leads": 3, "fs": 1000, "noise": 0.35, "rhythm": "fibrillation"}),
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:.*no beat was found in its 0.01")
def test_any_recording_gives_a_small_page_without_stray_values(tmp_path, duration_s, options):
    ecg = ecgfast.simulate(duration_s, **options)
    page = render_report(ecgfast.analyze(saved(tmp_path, ecg.signal, ecg.fs)))
    assert len(page.encode()) < 1_000_000
    assert not re.search(r"\b(nan|None|inf)\b", page)
    assert 'aria-label="ECG from' in page


def test_a_recording_that_is_all_missing_says_so(tmp_path):
    with pytest.warns(ecgfast.EcgfastWarning, match="none of its signal is usable"):
        page = render_report(ecgfast.analyze(saved(tmp_path, np.full((36_000, 2), np.nan))))
    assert re.search("none of its signal is usable.*asystole and fine fibrillation", page)


def test_a_strip_is_at_true_scale_with_its_marks_on_the_beats(analysis):
    drawing = paper.strip(analysis, 3600, 7200, [0])
    (trace,) = (shape.points for shape in drawing.shapes if len(shape.points) == 3600)
    assert drawing.note == "25 mm/s, 10 mm/mV"
    assert np.ptp(trace[:, 0]) == pytest.approx(250, abs=0.1)
    lead = analysis.record.signal(3600, 7200)[:, 0]
    np.testing.assert_allclose(trace[0, 1] - trace[:, 1], 10 * (lead - lead[0]), atol=1e-6)

    drawing = paper.strip(analysis, 0, 36_000, [0])
    times_s = analysis.column("time_s")[analysis.column("label") == "V"]
    marks = [
        label.x - paper.MARGIN_MM for label in drawing.labels if label.color == LABEL_COLORS["V"]
    ]
    assert marks
    np.testing.assert_allclose(marks, 25 * times_s[times_s < 100], atol=0.5)


def test_thinning_a_fast_signal_keeps_a_spike_of_one_sample():
    signal = np.zeros((8000, 1))
    signal[4321] = 2
    drawing = paper.Paper(signal, 8000, ["II"], first_sample=0, in_mv=True).finish("")
    (trace,) = (shape.points for shape in drawing.shapes if shape.color == INK)
    assert len(trace) <= 500
    assert np.ptp(trace[:, 1]) == pytest.approx(20)


@pytest.mark.parametrize(("family", "height_mm"), [(0, 12), (1, 17)])
def test_a_median_beat_has_its_familys_height_and_waves(analysis, family, height_mm):
    drawing = median_beat.median_beat(analysis, family, [0])
    (trace,) = (s.points for s in drawing.shapes if s.color == INK)
    assert np.median(trace[:, 1]) - trace[:, 1].min() == pytest.approx(height_mm, abs=1)
    marked = [
        wave
        for wave, color in paper.WAVE_COLORS.items()
        if color in {s.color for s in drawing.shapes}
    ]
    assert marked == ["p", "qrs", "t"][family:]


def test_clocks_and_durations(analysis, tmp_path):
    assert Clock(analysis.record).moment(301) == "1 Mar 00:00:01"
    assert Clock(saved(tmp_path, np.zeros((1, 1)))).moment(90_061) == "25:01:01"
    lengths = [duration(length_s) for length_s in (9.96, 59.99, 3599.7, 86_399, 864_000)]
    assert lengths == ["10.0 s", "1 min 0 s", "1 h 0 min", "24 h 0 min", "10 d 0 h"]


def texts(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_a_stretch_alone_is_marked_as_in_the_whole_analysis(analysis):
    stretch = {"start_s": 195, "duration_s": 20}
    alone = texts(ecgfast.plot(analysis.record, wave_lead=0, **stretch))
    assert alone == texts(ecgfast.plot(analysis, **stretch))
    assert f"{analysis.summary['longest_rr_s'] * 1000:.0f}" in alone
    assert alone.count("II") == 2


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ({"start_s": 600}, "ends at 600 s"),
        ({"start_s": -1}, "start_s"),
        ({"duration_s": 0}, "must hold a sample"),
        ({"wave_lead": 1}, "already marked"),
    ],
)
def test_a_bad_stretch_is_refused(analysis, option, words):
    with pytest.raises(ecgfast.ArgumentError, match=words):
        ecgfast.plot(analysis, **option)


def test_too_many_lanes_are_refused(tmp_path):
    with pytest.raises(ecgfast.ArgumentError, match="fewer leads"):
        ecgfast.plot(saved(tmp_path, np.zeros((40_000, 12))), duration_s=1e300)


def test_the_command_writes_a_picture(tmp_path):
    saved(tmp_path, ecgfast.simulate(80).signal, leads=["ECG $\\bad{$"])
    out = tmp_path / "new" / "strip.png"

    def run(*arguments):
        return CliRunner().invoke(main, ["plot", str(tmp_path / "ecg"), *map(str, arguments)])

    assert run("-o", out, "--start", "1:05").exit_code == 0
    pixels = imread(out)
    assert pixels.shape[1] == pytest.approx(8 * 270, abs=1)
    assert 0.002 < (pixels[..., :3].max(axis=2) < 0.3).mean() < 0.05

    late = run("-o", out, "--start", "0:01:20")
    assert (late.exit_code, late.stderr.count("\n")) == (1, 1)
    assert run("-o", out, "--start", "soon").exit_code == 2
    assert run("-o", tmp_path / "strip.txt").exit_code == 2
