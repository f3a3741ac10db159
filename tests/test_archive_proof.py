"""An archive gets its name only if it gives back its source, whatever goes wrong in making it."""

from dataclasses import replace

import numpy as np
import pytest

import ecgfast
from ecgfast import codec
from ecgfast.archive import storing
from ecgfast.io import ReadOptions
from tests.batches import contents, counts, round_trip, run, write_record
from tests.test_archive_tables import write_table

SOURCES = {"WFDB": lambda at: write_record(at / "a"), "text": lambda at: write_table(at / "a.csv")}
BOUNDS = [(), ("--max-error=25",), ("--max-prdn=5",), ("--max-prd=5",)]


def assert_refused(path, *options):
    out = path.parent / "out"
    result = run("compress", path, "-o", out, "--recordings-only", *options)
    assert (result.exit_code, contents(out)) == (1, {})
    assert f"{path}: its archive failed its proof" in result.stderr


@pytest.mark.parametrize("bound", BOUNDS)
@pytest.mark.parametrize("kind", SOURCES)
def test_a_wrong_sample_gives_no_archive(tmp_path, monkeypatch, kind, bound):
    write = codec.Writer.write

    def write_wrongly(writer, track, samples):
        samples = samples.copy()
        samples[1000, 0] += 2000 if bound else 1
        write(writer, track, samples)

    monkeypatch.setattr(codec.Writer, "write", write_wrongly)
    assert_refused(SOURCES[kind](tmp_path), *bound)


@pytest.mark.parametrize("bound", BOUNDS[:2])
def test_a_wrong_byte_gives_no_archive(tmp_path, monkeypatch, bound):
    write = codec.Writer.write_bytes
    monkeypatch.setattr(codec.Writer, "write_bytes", lambda w, n, data: write(w, n, data.upper()))
    assert_refused(write_record(tmp_path / "a"), *bound)


@pytest.mark.parametrize("fault", [lambda *_: [b"nonsense"], lambda *_: [][0]])
def test_a_file_whose_model_fails_is_kept_as_plain_bytes(tmp_path, monkeypatch, fault):
    monkeypatch.setattr(storing, "split_file", fault)
    path = write_table(tmp_path / "a.csv")
    assert (round_trip(path, tmp_path)[1] / "a.csv").read_bytes() == path.read_bytes()


def test_a_bound_holds_for_the_samples_that_a_skew_leaves(tmp_path):
    samples = counts().copy()
    samples[:40] *= 30  # stored, and so part of the codec's sums, but no part of the leads
    header = write_record(tmp_path / "a", samples)
    header.write_text(header.read_text().replace("dat 16", "dat 16:40"))
    _, back = round_trip(header, tmp_path, max_prdn=5)
    pair = [ecgfast.read(at / "a").digital(0, len(samples) - 40) for at in (tmp_path, back)]
    assert 0 < max(ecgfast.metrics.prdn(*(each[:, n] for each in pair)) for n in range(2)) <= 5


@pytest.mark.parametrize("bound", BOUNDS[:2])
def test_text_that_is_replaced_while_it_is_parsed_gives_no_archive(tmp_path, monkeypatch, bound):
    path, read = write_table(tmp_path / "a.csv"), ReadOptions.open

    def read_and_replace(reading, path):
        record = read(reading, path)
        write_table(path, cells={50: "0.5"})
        return record

    monkeypatch.setattr(ReadOptions, "open", read_and_replace)
    result = run("compress", path, "-o", tmp_path / "out", *bound)
    assert "changed while it was read" in result.stderr
    assert contents(tmp_path / "out") == {}


def test_rates_that_wfdb_cannot_hold_take_no_bound(tmp_path, monkeypatch):
    np.save(path := tmp_path / "a.npy", counts())
    read = ReadOptions.open

    def read_with_an_odd_rate(reading, path):
        record = read(reading, path)
        first, second = record.source.channels
        record.source.channels = (first, replace(second, fs=0.0123457))
        record.channels = (0,)
        return record

    monkeypatch.setattr(ReadOptions, "open", read_with_an_odd_rate)
    assert contents(round_trip(path, tmp_path, fs=360)[1]) == {"a.npy": path.read_bytes()}
    result = run("compress", path, "-o", tmp_path / "lossy", "--fs=360", "--max-prdn=5")
    assert "without a bound" in result.stderr
