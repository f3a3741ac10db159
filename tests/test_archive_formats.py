"""`compress` takes any format that is read, with or without a bound."""

import gzip
import json
import zipfile

import numpy as np
import pytest
import scipy.io
from numpy.testing import assert_allclose

import ecgfast
from ecgfast.io import find_recordings
from ecgfast.io.digest import samples_digest, signal_digest
from tests.batches import channel_values, contents, counts, round_trip, run, write_record
from tests.test_archive_files import write_212, write_edf, write_interrupted_edf
from tests.test_every_format import MV, folder

__all__ = ["folder"]


def assert_same_recording(copy, original, *, bound_mv=0.0):
    for name in ("leads", "fs", "start", "units"):
        assert getattr(copy, name) == getattr(original, name)
    assert_allclose(copy.signal(), original.signal(), rtol=1e-6, atol=bound_mv + 2e-6)


def test_every_format_comes_back_byte_for_byte_and_nothing_else(folder, tmp_path):
    packed = run("compress", folder, "-o", tmp_path / "packed")
    assert packed.exit_code == 0
    assert [line for line in packed.stderr.splitlines() if line[0] != "["] == []  # only progress
    assert run("decompress", tmp_path / "packed", "-o", tmp_path / "back").exit_code == 0
    assert contents(folder) == contents(tmp_path / "back")
    for original in map(ecgfast.read, find_recordings(folder)):
        archived = ecgfast.read(tmp_path / f"packed/{original.name}.ecgz")
        assert_same_recording(archived, original)
        assert samples_digest(archived.source) == signal_digest(archived) == signal_digest(original)


def test_every_format_keeps_a_bound(folder, tmp_path):
    outcomes = ecgfast.compress_many(
        folder, tmp_path, max_error_uv=25, unit="uV", all_files=False, jobs=1
    )
    assert [path.name for path in outcomes.left_out] == ["bids_physio.json"]
    assert run("decompress", tmp_path, "-o", tmp_path / "back").exit_code == 0
    for outcome in outcomes:
        original = ecgfast.read(outcome.source)
        restored = ecgfast.read(tmp_path / "back" / outcome.record)
        assert 0 < outcome.figures["max_error_uv"] <= 25
        assert (restored.leads, signal_digest(restored)) == (
            original.leads,
            signal_digest(original),
        )
        per_mv = 1 if original.units[0] == "mV" else 1000
        assert_allclose(restored.signal() * per_mv, original.signal(), atol=0.025002 * per_mv)


@pytest.mark.parametrize("bound", [None, 25])
def test_floats_with_an_outlier_among_other_arrays(tmp_path, bound):
    ecg = MV[:, 0] + np.random.default_rng(0).normal(0, 1e-3, len(MV))
    ecg[700] = 9.9e37
    arrays = {"ecg": ecg, "resp": np.sin(np.arange(1700) / 99), "fs": 500, "ecg_unit": "mV"}
    scipy.io.savemat(path := tmp_path / "a.mat", arrays)
    archive, back = round_trip(path, tmp_path, max_error_uv=bound)
    assert bound or (back / "a.mat").read_bytes() == path.read_bytes()
    lead, breathing = channel_values(archive)
    assert_allclose(lead[:, 0], ecg, rtol=0, atol=(bound or 1e-3) / 1000)
    assert_allclose(breathing[:, 0], arrays["resp"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("bound", [None, 25])
@pytest.mark.parametrize(
    "write", [write_212, write_interrupted_edf, lambda folder: write_edf(folder, ".bdf")]
)
def test_a_recording_in_a_zip_file(tmp_path, write, bound):
    (tmp_path / "in").mkdir()
    original = ecgfast.read(write(tmp_path / "in"))
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as packed:
        for name, data in contents(tmp_path / "in").items():
            if name != "a.atr":
                packed.writestr(name, data)
    archive, back = round_trip(path, tmp_path, max_error_uv=bound)
    assert bound or (back / "a.zip").read_bytes() == path.read_bytes()
    for copy in (archive, back / ("a.hea" if bound else "a.zip")):
        assert_same_recording(ecgfast.read(copy), original, bound_mv=(bound or 0.1) / 1000)


def test_a_sidecar_that_a_study_shares_is_named_or_kept(tmp_path):
    study = tmp_path / "study"
    (study / "sub-1").mkdir(parents=True)
    rows = "".join(f"{value}\n" for value in MV[:, 0])
    (study / "sub-1/sub-1_task-a_physio.tsv.gz").write_bytes(gzip.compress(rows.encode()))
    described = {"SamplingFrequency": 500, "Columns": ["ecg"]}
    (study / "task-a_physio.json").write_text(json.dumps(described))
    [outcome] = outcomes = ecgfast.compress_many(study, tmp_path / "packed", all_files=False)
    assert (outcome.error, outcomes.left_out) == (None, [study / "task-a_physio.json"])
    ecgfast.compress_many(study, tmp_path / "packed", all_files=True)
    ecgfast.decompress_many(tmp_path / "packed", tmp_path / "back", jobs=1)
    assert contents(study) == contents(tmp_path / "back")


@pytest.mark.parametrize("others", [{}, {"a.atr": b"\0\0"}, {"diary.txt": b"dizzy at noon"}])
def test_a_bound_loses_nothing_else_that_a_zip_file_holds(tmp_path, others):
    write_record(tmp_path / "in/a", comment="# 69 M")
    with zipfile.ZipFile(path := tmp_path / "a.zip", "w") as packed:
        for name, data in (contents(tmp_path / "in") | others).items():
            packed.writestr(name, data)
    _, back = round_trip(path, tmp_path, max_error_uv=25)
    if others:
        assert contents(back) == {"a.zip": path.read_bytes()}
    else:
        assert "# 69 M\n" in (back / "a.hea").read_text()
        assert ecgfast.read(back / "a").lossy == "max error 25 µV"


@pytest.mark.parametrize("bound", [None, 25])
def test_an_archive_keeps_the_reading_options_that_it_was_made_with(tmp_path, bound):
    rows = "".join(f"{count},5|{count % 7}\n" for count in counts()[:, 0])
    (path := tmp_path / "a.txt").write_text("ЭКГ|x\n" + rows, "cp1251")
    options = {"encoding": "cp1251", "separator": "|", "decimal": ",", "gain": 200, "fs": 360}
    original = ecgfast.read(path, leads=[0], **options)
    archive, back = round_trip(path, tmp_path, max_error_uv=bound, leads=[0], **options)
    assert original.units == ("mV",)
    assert bound or contents(back) == {"a.txt": path.read_bytes()}
    for copy in map(ecgfast.read, [archive, back / "a.hea"] if bound else [archive]):
        assert_same_recording(copy, original, bound_mv=(bound or 0) / 1000)
        assert not bound or abs(copy.signal() - original.signal()).max() > 0.02
    assert run("compress", archive, "-o", tmp_path / "copy", "--max-error=25").exit_code == 0


@pytest.mark.parametrize(("gain", "unit"), [(None, None), (200, "mV")])
@pytest.mark.filterwarnings("ignore::ecgfast.EcgfastWarning")
def test_counts_that_are_called_millivolts_are_not_archived_as_such(tmp_path, gain, unit):
    np.savetxt(path := tmp_path / "a.csv", counts()[:, 0], "%d", header="ECG (mV)", comments="")
    archived = ecgfast.read(round_trip(path, tmp_path, fs=360, gain=gain)[0])
    assert archived.units == (unit,)
    assert_allclose(archived.signal()[:, 0], counts()[:, 0] / (gain or 1))
