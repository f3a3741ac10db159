"""The trends of each lead, and the intervals of all leads together."""

import csv
import json

import numpy as np
import pyarrow.parquet
import pytest

import ecgfast
from ecgfast import _core
from ecgfast.analysis import lead_trends
from ecgfast.analysis.engine import Job
from ecgfast.analysis.given_beats import GivenBeats
from ecgfast.io import as_record
from tests.batches import analyze, released_results, write_record

INTERVALS = ("pr_ms", "qrs_ms", "qt_ms", "qtc_fridericia_ms")


def analysis_of(signal, fs, **options):
    return ecgfast.analyze(signal, fs=fs, unit="mV", threads=1, **options)


@pytest.fixture(scope="module")
def ecg():
    return ecgfast.simulate(65, fs=500, leads=2, ventricular_ectopy=0.05, seed=4)


@pytest.mark.parametrize("fs", [128, 360, 1000])
def test_each_lead_has_its_own_row_in_each_ten_seconds(fs):
    plain = ecgfast.simulate(240, fs=fs, leads=3, noise=0)
    shifted = ecgfast.simulate(240, fs=fs, leads=3, st_shifts=[(0, 240, 0.3, 0, -0.15)])
    before, trends = (
        analysis_of(it.signal, fs, leads=it.leads, start_s=65, stop_s=180).lead_trends
        for it in (plain, shifted)
    )
    assert trends.column_names == ["start_s", "lead", "st_level_mv", "qrs_ms", "qt_ms"]
    assert trends["start_s"].to_pylist()[::3] == [65, *range(70, 180, 10)]
    assert trends["lead"].to_pylist() == list(plain.leads) * 12
    rises = (trends["st_level_mv"].to_numpy() - before["st_level_mv"].to_numpy()).reshape(-1, 3)
    np.testing.assert_allclose(rises, [[0.3, 0, -0.15]] * 12, atol=0.03)
    for name, last, error_ms in ("qrs_ms", plain.qrs_offset, 20), ("qt_ms", plain.t_offset, 25):
        true_ms = np.nanmedian(last - plain.qrs_onset) * 1000 / fs
        np.testing.assert_allclose(before[name].to_numpy(), true_ms, atol=error_ms)


def test_the_summary_reaches_from_the_earliest_onset_to_the_latest_end(ecg):
    apart = np.column_stack([ecg.signal[:, 0], np.roll(ecg.signal[:, 0], 15)])  # by 30 ms
    level, spread = analysis_of(ecg.signal[:, [0, 0]], 500), analysis_of(apart, 500)
    for name in "qrs_ms", "qt_ms":
        assert 15 < spread.summary[name] - level.summary[name] <= 32, name
        assert np.nanmedian(spread.column(name)) == pytest.approx(level.summary[name], abs=6)
        assert spread.windows(100)[name][0].as_py() == pytest.approx(spread.summary[name])
    assert spread.summary["pr_ms"] == pytest.approx(level.summary["pr_ms"], abs=6)
    other = analysis_of(apart, 500, wave_lead=1 - spread.wave_lead).summary
    assert [other[name] for name in INTERVALS] == [spread.summary[name] for name in INTERVALS]


def test_a_dead_or_noisy_lead_widens_nothing(ecg):
    noise = np.random.default_rng(0).normal(0, 0.3, len(ecg.signal))
    plain, spoilt = (
        analysis_of(signal, 500) for signal in (ecg.signal, np.c_[ecg.signal, noise, 0 * noise])
    )
    for name in INTERVALS:
        assert spoilt.summary[name] == pytest.approx(plain.summary[name], abs=2), name
    assert set(spoilt.lead_trends["qt_ms"].to_pylist()[3::4]) == {None}


def test_a_moved_point_moves_the_summary(ecg):
    analysis = analysis_of(ecg.signal, 500)
    for family, moved_ms in (0, 20), (1, 0):
        rows = np.flatnonzero(analysis.column("family") == family)
        moved = lead_trends.with_moved_point(analysis.observations, rows, "t_offset", 20)
        qt_ms = ecgfast.Analysis.of(moved).summary["qt_ms"]
        assert qt_ms == pytest.approx(analysis.summary["qt_ms"] + moved_ms)


@pytest.mark.parametrize("name", ["106", "200", "223"])
def test_a_flat_t_wave_in_one_of_two_leads_does_not_shorten_qt(data, name):
    analysis = ecgfast.analyze(data / "mitdb" / name)
    trends = analysis.lead_trends.to_pandas()
    assert analysis.summary["qt_ms"] > trends.groupby("lead").qt_ms.median().max() - 5


def test_bundle_branch_blocks_are_wide_and_normal_strips_are_not(data):
    with (data / "ptbxl/labels.csv").open() as file:
        statements = {row["record"]: set(row["statements"].split()) for row in csv.DictReader(file)}

    def are_wide(names):
        summaries = (ecgfast.analyze(data / f"ptbxl/{it}.ecgz", threads=1).summary for it in names)
        return [summary["qrs_ms"] >= 120 for summary in summaries]

    blocks = are_wide(name for name, its in statements.items() if its & {"CLBBB", "CRBBB"})
    assert (len(blocks), sum(blocks) >= 48) == (51, True)
    assert sum(are_wide([name for name, its in statements.items() if "NORM" in its][:100])) <= 3


@pytest.mark.parametrize("format", ["parquet", "csv"])
def test_a_leads_name_stays_text(tmp_path, format):
    header = write_record(tmp_path / "a")
    header.write_text(header.read_text().replace("II", "=II+1").replace("V5", "V5 ä"), "utf-8")
    analyze(header, tmp_path / "out", format=format, leads=[0, 1])
    names = ecgfast.load_results(tmp_path / "out").lead_trends.to_table()["lead"].to_pylist()
    assert names == ["'" * (format == "csv") + "=II+1", "V5 ä"]
    assert ecgfast.load_analysis(tmp_path / "out/a").lead_trends["lead"][0].as_py() == "=II+1"


def test_every_table_carries_the_version_and_the_settings(tmp_path):
    header, criteria = write_record(tmp_path / "a"), ecgfast.Criteria(pause_s=3)
    analyze(header, tmp_path / "out", criteria=criteria, wave_method="area", start_s=1)
    loaded = ecgfast.load_analysis(tmp_path / "out/a")
    tables = [loaded.beats, loaded.episodes, loaded.stretches, loaded.lead_trends, loaded.windows()]
    files = sorted((tmp_path / "out/a").glob("*.parquet"))
    expected = {"version": ecgfast.__version__, "wave_method": "area", "method": "default"}
    expected |= {"criteria_pause_s": 3, "analysed_from_s": 1}
    assert len(files) == 4
    for schema in *(it.schema for it in tables), *map(pyarrow.parquet.read_schema, files):
        assert json.loads(schema.metadata[b"ecgfast"]).items() >= expected.items()
    assert ecgfast.load_results(tmp_path / "out").summary.to_pylist()[0].items() >= expected.items()


def test_a_releases_results_have_no_trends_and_no_verdict_on_st(tmp_path):
    _, out = released_results(tmp_path, layout=2)
    analysis = ecgfast.load_analysis(out / "holter")
    assert (len(analysis.lead_trends), analysis.summary["st_elevation_episodes"]) == (0, None)
    assert (
        analysis.summary["qt_ms"] == json.loads((out / "holter/summary.json").read_text())["qt_ms"]
    )
    assert ecgfast.load_results(out).lead_trends.count_rows() == 0


@pytest.mark.parametrize("fs", [100, 257.3, 8000])
def test_the_engine_takes_any_samples_and_any_beats(fs):
    rng = np.random.default_rng(0)
    for _ in range(25):
        length, scale = rng.integers(1, 12 * fs), 10.0 ** rng.choice([-300, 0, 0, 0, 30, 300])
        signal = scale * np.sin(np.arange(length) * (8 / fs))[:, np.newaxis] ** rng.integers(
            1, 99, 2
        )
        signal[rng.integers(length, size=rng.integers(3))] = rng.choice([np.nan, np.inf])
        beats = np.arange(0, length, rng.choice([1 + fs // 50, fs * np.pi / 4])).astype(np.int64)
        start, stop = np.sort(rng.integers(length + 1, size=2)).tolist()
        given = GivenBeats("beats", beats) if rng.random() < 0.7 else None
        record = as_record(signal, fs=fs, leads=["I", "II"])
        job = Job(record, (start, stop), given=given)
        job.read_whole_s = rng.integers(9)
        with np.errstate(over="ignore"):
            starts, samples, ends, _ = _core.analyzer.observe([job], {}, 2)[0]["windows"]
        assert starts[:1].tolist() == [start] * int(start < stop)
        assert np.all(np.diff(starts, append=stop) > 0)
        assert given is None or set(samples) <= {-1, *beats}
        assert not np.any(np.diff(ends) <= 0)
