"""`export` writes any recording, or a stretch of it, as a WFDB record that can be shared."""

from datetime import time

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast.io import find_recordings, open_source
from tests.batches import contents, counts, run, write_record
from tests.test_archive_files import write_edf, write_interrupted_edf
from tests.test_every_format import folder

__all__ = ["folder"]


def test_every_format_reads_the_same_without_its_date(folder, tmp_path):
    assert run("export", folder, "-o", tmp_path).exit_code == 0
    originals = list(map(ecgfast.read, find_recordings(folder)))
    assert any(original.start for original in originals)
    for original in originals:
        copy = ecgfast.read(tmp_path / original.name)
        for name in ("leads", "fs", "start_time", "units"):
            assert getattr(copy, name) == getattr(original, name)
        assert (copy.start, copy.lossy) == (None, None)
        assert_allclose(copy.signal(), original.signal(), rtol=1e-6, atol=2e-6)


def test_a_stretch_of_an_archive_has_its_own_time_and_no_comments(tmp_path):
    header = write_record(tmp_path / "a", comment="# Jane Roe, born 1931")
    header.write_text(header.read_text().replace("3600", "3600 23:59:58 31/12/2019"))
    run("compress", header, "-o", tmp_path)
    arguments = tmp_path / "a.ecgz", "-o", tmp_path / "out", "--start=0:02.5", "--duration=4"
    assert run("export", *arguments).stdout.startswith("a: a.hea, 00:00:04\n")
    assert "1 skipped" in run("export", *arguments).stdout
    record = wfdb.rdrecord(tmp_path / "out/a", physical=False)
    assert (record.base_time, record.base_date) == (time(0, 0, 0, 500_000), None)
    assert (record.comments, contents(tmp_path / "out").keys()) == ([], {"a.hea", "a.dat"})
    assert_array_equal(record.d_signal, counts()[900:2340])


@pytest.mark.parametrize("leads", [None, ["ECG II"]])
def test_a_stretch_across_a_gap_with_slower_channels(tmp_path, leads):
    path, out = write_interrupted_edf(tmp_path), tmp_path / "out"
    ecgfast.export_many(path, out, start_s=7.5, duration_s=100, leads=leads)
    labels = [channel.label for channel in open_source(out / "a").channels]
    assert labels == (leads or ["EEG Fz", "ECG II", "SpO2"])
    wanted = ecgfast.read(path).signal(2700)
    assert np.isnan(wanted).any()
    assert_allclose(ecgfast.read(out / "a").signal(0, len(wanted)), wanted, atol=2e-6)
    assert not any(b"Roe" in data or b"lights" in data for data in contents(out).values())


def test_a_table_s_dates_and_numbers_of_patients_stay_behind(tmp_path):
    ecg, rows = counts()[:, 0], np.arange(3600)
    table = np.c_[
        ecg, np.rint(90 * np.sin(rows / 200)), rows * 0 + 19310719, 20200101 + rows // 1800
    ]
    np.savetxt(tmp_path / "a.csv", table, "%d", ",", header="ECG,Resp,born,visit", comments="")
    [outcome] = ecgfast.export_many(tmp_path / "a.csv", tmp_path / "out", fs=360, gain=200)
    source = open_source(outcome.figures["header"])
    assert [channel.label for channel in source.channels] == ["ECG", "Resp"]
    assert sum("is left out" in warning for warning in outcome.warnings) == 2
    assert_allclose(ecgfast.read(tmp_path / "out/a").signal()[:, 0], ecg / 200)


def test_a_start_past_the_end_is_refused(tmp_path):
    result = run("export", write_edf(tmp_path), "-o", tmp_path / "out", "--start=10")
    assert (result.exit_code, contents(tmp_path / "out")) == (1, {})
    assert "a.edf: --start is past its end, which is at 00:00:10" in result.stderr


def test_it_never_replaces_its_source(tmp_path):
    header, before = write_record(tmp_path / "a"), contents(tmp_path)
    result = run("export", header, "-o", tmp_path, "--duration=1", "--overwrite")
    assert (result.exit_code, contents(tmp_path)) == (1, before)
