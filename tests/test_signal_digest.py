"""The digest that ties results and corrections to a signal."""

import gzip

import numpy as np
import pytest

import ecgfast
from ecgfast.io.digest import signal_digest
from tests.batches import round_trip
from tests.format_writers import edf_signal, random_counts, write_edf, write_wfdb


def digest(path, **options):
    return signal_digest(ecgfast.read(path, **options))


def test_neither_name_nor_leads_nor_storage_format_change_it(tmp_path):
    samples = random_counts((3000, 2))
    samples[100:110, 0] = -2048
    write_wfdb(tmp_path / "a", samples, fmt=212)
    write_wfdb(tmp_path / "b", np.where(samples == -2048, -32768, samples), labels=("I", "V1"))
    assert digest(tmp_path / "a") == digest(tmp_path / "a", leads=[1]) == digest(tmp_path / "b")


def test_every_sample_counts_and_so_do_rate_and_gain(tmp_path):
    samples = random_counts((300_000, 2))
    samples[200_000] = 0
    write_wfdb(tmp_path / "a", samples)
    write_wfdb(tmp_path / "rate", samples, fs=250)
    write_wfdb(tmp_path / "gain", samples, gain="100")
    write_wfdb(tmp_path / "short", samples[:-1])
    for name, at, value in [("first", 0, 3000), ("last", -1, 3000), ("hole", 200_000, -32768)]:
        changed = samples.copy()
        changed[at, 1] = value
        write_wfdb(tmp_path / name, changed)
    assert len({digest(path, leads=[0]) for path in tmp_path.glob("*.hea")}) == 7


@pytest.mark.parametrize("name", ["gaps.edf", "gaps.edf.gz", "floats.csv"])
def test_a_lossless_archive_has_that_of_its_source(tmp_path, name):
    signals = [
        edf_signal("ECG", random_counts(750), 250),
        edf_signal("Resp", random_counts(30), 10),
    ]
    write_edf(tmp_path / "gaps.edf", signals, onsets=[0, 1, 5000])
    (tmp_path / "gaps.edf.gz").write_bytes(gzip.compress((tmp_path / "gaps.edf").read_bytes()))
    table = np.c_[np.r_[:900, 1000:1900] / 250, np.random.default_rng(0).normal(size=1800)]
    np.savetxt(tmp_path / "floats.csv", table, delimiter=",", header="time,ECG", comments="")
    archive, _ = round_trip(tmp_path / name, tmp_path)
    assert digest(archive) == digest(tmp_path / name) == digest(tmp_path / name.removesuffix(".gz"))
