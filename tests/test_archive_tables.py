"""Text and arrays come back byte for byte, or under a bound as a WFDB record that is right."""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast.archive.modelling import splitting
from ecgfast.archive.modelling.columns import Tracks
from ecgfast.archive.modelling.joining import Joiner
from ecgfast.archive.reading import Archive
from ecgfast.io import find_recordings, open_source
from tests.batches import GAIN, analyze, contents, counts, round_trip, run, write_record

MV = counts(30)[:, 0] / GAIN
TIMES = np.arange(len(MV)) / 360
MIDNIGHT = datetime(2024, 3, 1)
TITLES = "time_s,II (mV)"


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


def as_wfdb(source, **options):
    """The archive of the folder `source`, and its record: restored if it is lossy, or exported."""
    archive, back = round_trip(source, source.parent, **options)
    if any(options.values()):
        return archive, back
    assert ecgfast.export_many(archive, source.parent / "exported")[0].error is None
    return archive, source.parent / "exported"


def write_table(path, row="{:.4f},{:.3f}".format, titles=TITLES, cells=None, encoding="utf-8"):
    """`cells` replace the signal's in some rows."""
    lines = [row(*pair) for pair in zip(TIMES.tolist(), MV.tolist(), strict=True)]
    for at, cell in (cells or {}).items():
        lines[at] = f"{TIMES[at]:.4f},{cell}"
    path.write_bytes("\n".join([titles, *lines, ""]).encode(encoding))
    return path


LAYOUTS = {
    "fixed places": {},
    "shortest floats": {"row": "{!r},{!r}".format},
    "a product's last bits": {
        "row": lambda t, v: f"{round(t * 360) * (1 / 360)},{round(v * GAIN) * 0.005}"
    },
    "savetxt": {"row": "{:.18e},{:.18e}".format},
    "%g": {"row": "{:g},{:g}".format},
    "padded and signed": {"row": "{:10.4f} {:+8.3f}\r".format, "titles": "time_s II"},
    "decimal commas in UTF-16": {
        "row": lambda t, v: f"{t:.4f}\t{v:.3f}".replace(".", ","),
        "titles": "Zeit (s)\tEKG (mV)",
        "encoding": "utf-16",
    },
    "dates": {
        "row": lambda t, v: f"{MIDNIGHT + timedelta(seconds=t - 9):%Y-%m-%dT%H:%M:%S.%f},{v:.3f}",
        "titles": "time,II",
    },
    "notes": {
        "row": lambda t, v: f"{t:.4f},{v:.3f}," + "müde, 2 Stufen".join('""') * (t in (1, 20)),
        "titles": f"{TITLES},note",
        "encoding": "cp1252",
    },
    "empty and spoilt cells": {"cells": {5: "", 900: "NaN", 901: "-0.000", 4000: "#N/A"}},
    "outliers": {"cells": {7: "9.9e37", 5000: "2147483647", 5001: "-1e308"}},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_text_comes_back_byte_for_byte_for_little_more_than_its_samples(
    source, monkeypatch, layout
):
    monkeypatch.setattr(splitting, "PIECE_BYTES", 150_000)
    path = write_table(source / "a.csv", **LAYOUTS[layout])
    archive, back = round_trip(source, source.parent)
    assert contents(back) == {"a.csv": path.read_bytes()}
    samples_alone, _ = round_trip(path, source.parent / "values", max_prdn=1e-9)
    assert Path(archive).stat().st_size < 1.15 * Path(samples_alone).stat().st_size
    pair = (ecgfast.read(each).signal(dtype=np.float64) for each in (archive, path))
    np.testing.assert_allclose(*pair, rtol=1e-9)


def test_a_table_of_many_leads_is_told_from_its_samples(source):
    leads = np.column_stack([np.roll(MV, 50 * shift)[:2000] for shift in range(40)])
    np.savetxt(source / "a.csv", leads, "%.3f", ",")
    exact, _ = round_trip(source, source.parent, fs=360)
    samples_alone, _ = round_trip(source, source.parent / "values", fs=360, max_prdn=1e-9)
    assert Path(exact).stat().st_size < 1.15 * Path(samples_alone).stat().st_size


ARRAYS = {
    "int16": lambda: counts(),
    "big-endian, by column": lambda: np.asfortranarray(counts().astype(">i4")),
    "uint64": lambda: (counts().astype(np.int64) + 2**60).astype(np.uint64),
    "float16": lambda: MV.astype(np.float16),
    "float32": lambda: MV.astype(np.float32),
    "times first": lambda: np.array([TIMES, MV]),
    "noise": lambda: np.random.default_rng(0).normal(size=(2000, 2)),
    "tiny": lambda: MV * 1e-300,
    "huge": lambda: MV * 1e300,
    "every bit pattern": lambda: np.frombuffer(np.random.default_rng(0).bytes(16_000)),
    "not numbers": lambda: np.append(MV, [np.nan, -np.nan, np.inf, -0.0, 5e-324, 9.9e37]),
    "flat": lambda: np.append(np.full(2000, 0.125), 9.9e37),
}


@pytest.mark.parametrize("kind", ARRAYS)
def test_an_array_comes_back_byte_for_byte_whatever_it_holds(source, kind):
    np.save(source / "a.npy", ARRAYS[kind]())
    archive, back = round_trip(source, source.parent, fs=360)
    assert contents(source) == contents(back)
    assert Archive(Path(archive)).manifest.modelled == (0,)
    assert open_source(archive).channels[0].fs == 360
    if kind in ("float32", "times first", "not numbers"):
        assert Path(archive).stat().st_size < len(MV) * 5 / 8


WORDS = [
    "0.145",
    "-0.000",
    "12",
    "1e-05",
    "9.9E+37",
    "1e+999",
    ".5",
    "007",
    "",
    "é",
    "\0",
    "9" * 30,
]


@given(
    st.lists(st.sampled_from(WORDS), min_size=2, max_size=2),
    st.dictionaries(st.integers(0, 199), st.sampled_from(WORDS) | st.text(max_size=5)),
    st.sampled_from(["utf-8", "utf-16", "utf-16-be"]),
    st.binary(max_size=3),
)
def test_any_text_is_joined_from_its_pieces(tmp_path_factory, usual, others, encoding, tail):
    cells = (others.get(at, usual[at % 2]) + ",\n"[at % 2] for at in range(200))
    data, path = "".join(cells).encode(encoding) + tail, tmp_path_factory.getbasetemp() / "any.txt"
    path.write_bytes(data)
    tracks, source = Tracks(lambda *_: np.empty(0), []), ecgfast.io.as_record(MV, fs=360).source
    pieces = b"".join(splitting.split_file(path, len(data), source, tracks, []))
    assert b"".join(Joiner(lambda a, b: pieces[a:b], tracks).content(len(data))) == data


@pytest.mark.parametrize("outlier", ["9.9e37", "2147483647", "-32768"])
@pytest.mark.parametrize("bound", [{}, {"max_error_uv": 25}, {"max_prdn": 5}])
def test_an_outlier_neither_flattens_the_signal_nor_breaks_a_bound(source, outlier, bound):
    write_table(source / "a.csv", cells={3000: outlier})
    archive, back = as_wfdb(source, **bound)
    archived = ecgfast.read(archive).signal(dtype=np.float64)[:, 0]
    assert archived[3000] == float(outlier)
    for signal in (archived, wfdb.rdrecord(f"{back}/a").p_signal[:, 0]):
        errors = np.delete(signal - MV, 3000)
        if "max_prdn" in bound:
            assert np.sqrt(np.mean(errors**2)) <= 0.05 * MV.std()
        else:
            assert abs(errors).max() <= bound.get("max_error_uv", 0) / 1000 + 1e-9
    write = ecgfast.compress_many if bound else ecgfast.export_many
    [outcome] = write(source, source.parent / "again", **bound)
    assert "far from its others" in outcome.warnings[0]


@pytest.mark.parametrize("bound", [None, 25])
@pytest.mark.parametrize("name", ["a", "patient 1", "Müller, 2", "x" * 80])
def test_the_record_has_the_values_a_plain_unit_and_the_name_of_its_file(source, name, bound):
    row = "{:.4f},{:.0f}".format
    write_table(source / f"{name}.csv", lambda t, v: row(t, 1000 * v), "time_s,II (мкВ)", {9: ""})
    _, back = as_wfdb(source, max_error_uv=bound)
    [header] = back.glob("*.hea")
    assert header.read_bytes().isascii()
    assert header.read_text().split()[0] == header.stem
    assert (header.stem == name) == (name == "a")
    record = wfdb.rdrecord(str(header.with_suffix("")))
    assert (record.fs, record.sig_name, record.units) == (360, ["II"], ["uV"])
    expected = np.where(np.arange(len(MV)) == 9, np.nan, 1000 * MV)
    np.testing.assert_allclose(record.p_signal[:, 0], expected, rtol=0, atol=(bound or 0) + 1e-6)
    assert find_recordings(back) == [header]


def write_opensignals(path, sensor):
    device = f'"sampling rate": 360, "sensor": ["{sensor}"], "label": ["CH1"]'
    lines = [
        "# OpenSignals Text File Format",
        '# {"00:07": {' + device + ', "column": ["nSeq", "DI", "CH1"]}}',
        "# EndOfHeader",
        *(f"{at}\t0\t{value + 512}\t" for at, value in enumerate(counts()[:, 0])),
    ]
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize("bound", [None, 5])
def test_the_record_has_the_leads_of_its_source(source, bound):
    path = write_opensignals(source / "a.txt", "ECG")
    _, back = as_wfdb(source, max_prdn=bound)
    assert ecgfast.read(back / "a.hea").leads == ecgfast.read(path).leads == ("CH1",)
    [outcome] = analyze(back, source.parent / "results")
    assert outcome.figures["beats"] == ecgfast.analyze(path).summary["beats"] > 5


def test_a_source_without_an_ecg_has_none_when_archived_or_restored(source):
    write_opensignals(source / "a.txt", "EDA")
    archive, back = as_wfdb(source)
    for path in (archive, back / "a.hea"):
        with pytest.raises(ecgfast.FormatError, match="no channel looks like an ECG"):
            ecgfast.read(path)


def test_the_record_takes_no_name_of_another_file(source, tmp_path):
    write_table(source / "a.dat")
    write_table(source / "b.csv")
    header = write_record(source / "b")
    header.rename(source / "c.hea")  # which still names b.dat
    ecgfast.compress_many(source, tmp_path / "packed", max_error_uv=25, jobs=1)
    assert run("decompress", tmp_path / "packed", "-o", tmp_path / "back").exit_code == 0
    names = [path.name for path in find_recordings(tmp_path / "back")]
    assert names == ["a.hea", "b_wfdb.hea", "c.hea"]


def test_a_restored_file_is_not_done_again_and_hides_no_replacement(source, tmp_path):
    write_table(source / "a.csv")
    archive, back = round_trip(source, tmp_path)
    assert "1 skipped" in run("decompress", archive, "-o", back).stdout
    assert "1 skipped, 0 failed" in run("compress", back, "-o", tmp_path / "packed").stdout
    write_table(back / "a.csv", cells={5: "0.999"})
    assert find_recordings(back) == [back / "a.csv"]
    assert "--overwrite" in run("compress", back, "-o", tmp_path / "packed").stderr


def test_a_lossless_archive_of_text_can_be_copied_or_made_lossy(source, tmp_path):
    write_table(source / "a.csv", cells={3000: "9.9e37"})
    archive, back = round_trip(source, tmp_path)
    assert contents(round_trip(archive, tmp_path / "copy")[1]) == contents(back)
    lossy = [
        round_trip(each, tmp_path / str(n), max_prdn=5) for n, each in enumerate((archive, source))
    ]
    assert contents(lossy[0][1]) == contents(lossy[1][1])


def test_a_jump_of_the_clock_costs_no_space(source):
    write_table(source / "a.csv", lambda t, v: f"{t + 30 * 86_400 * (t >= 10):.4f},{v:.3f}")
    archive, back = as_wfdb(source)
    assert Path(archive).stat().st_size < len(MV)
    assert sum(map(len, contents(back).values())) < 2 * (source / "a.csv").stat().st_size
    with pytest.warns(ecgfast.EcgfastWarning, match="jumps by 30 days"):
        restored = ecgfast.read(back / "a.hea")
    np.testing.assert_allclose(
        restored.signal(restored.n_samples - 7200)[:, 0], MV[3600:], atol=1e-6
    )


def test_what_is_intact_of_damaged_text_is_salvaged_as_wfdb(source, tmp_path):
    write_table(source / "a.csv")
    archive = Path(round_trip(source, tmp_path)[0])
    data = bytearray(archive.read_bytes())
    data[data.index(b"\xec\x67\x7aB\x02") + 30] ^= 1
    archive.write_bytes(data)
    result = run("decompress", archive, "-o", tmp_path / "rest", "--salvage")
    assert "the bytes of a.csv are lost" in result.stderr
    assert contents(tmp_path / "rest").keys() == {"a.hea", "a.dat"}
    np.testing.assert_allclose(wfdb.rdrecord(f"{tmp_path}/rest/a").p_signal[:, 0], MV)
