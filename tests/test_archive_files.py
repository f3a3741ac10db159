"""Recordings into .ecgz archives, and their files back out."""

import os
import pickle
import struct
from hashlib import sha256
from pathlib import Path

import numpy as np
import pyedflib
import pytest
import soundfile
import wfdb

import ecgfast
from ecgfast.archive import region_bytes, restoring
from ecgfast.archive.manifest import EXACT_ENCODINGS
from ecgfast.archive.reading import Archive
from ecgfast.io.binary.sample_bytes import pack
from ecgfast.io.binary.sample_formats import ENCODINGS
from tests.batches import GAIN, channel_values, contents, counts, round_trip, run, write_record


def write_212(folder, samples=None, tail=b""):
    """Two leads with an offset, a pressure, a missing stretch and annotations."""
    samples = counts()[:3599] + 1024 if samples is None else samples
    pressure = np.arange(len(samples)) * 7 % 900
    digital = np.column_stack([samples, pressure])
    digital[100:130, 0] = -2048
    wfdb.wrsamp(
        "a",
        360,
        ["mV", "mV", "mmHg"],
        ["MLII", "V5", "ABP"],
        d_signal=digital,
        fmt=["212"] * 3,
        adc_gain=[GAIN, 2 * GAIN, 10],
        baseline=[1024, 1024, 0],
        comments=["69 M"],
        write_dir=str(folder),
    )
    wfdb.wrann("a", "atr", np.array([10, 300]), ["N", "V"], write_dir=str(folder))
    data = bytearray((folder / "a.dat").read_bytes()[: -(-digital.size * 3 // 2)])
    data[-1] |= 0xA0 * (digital.size % 2)  # bits that belong to no sample
    (folder / "a.dat").write_bytes(data + tail)
    return folder / "a.hea"


def write_segments(folder):
    write_record(folder / "one")
    other = write_record(folder / "two", counts(seed=1))
    other.write_text(other.read_text().replace(f"{GAIN}/mV", "400/mV"))
    (folder / "a.hea").write_text("a/4 2 360 11000\none 3600\n~ 200\ntwo 3600\none 3600\n")
    return folder / "a.hea"


def write_cut_short(folder):
    header = write_record(folder / "a")
    (folder / "a.dat").write_bytes(counts().tobytes()[:9001])
    return header


def write_edf(folder, suffix=".edf"):
    """An EEG and a slow oximeter beside the ECG, and an annotation."""
    top = 2**23 if suffix == ".bdf" else 2**15
    noise = np.random.default_rng(0).integers(-top, top, 3600)
    signals = {"EEG Fz": noise, "ECG II": counts()[:, 0], "SpO2": np.arange(10)}
    headers = [
        pyedflib.highlevel.make_signal_header(
            label, "mV", len(samples) // 10, -top / 256, top / 256 - 1, -top, top - 256
        )
        for label, samples in signals.items()
    ]
    header = pyedflib.highlevel.make_header(patientname="Roe")
    header["annotations"] = [[2.0, -1, "lights off"]]
    digital = [np.minimum(samples.astype(np.int32), top - 256) for samples in signals.values()]
    pyedflib.highlevel.write_edf(str(folder / f"a{suffix}"), digital, headers, header, digital=True)
    return folder / f"a{suffix}"


def write_interrupted_edf(folder):
    path = write_edf(folder)
    path.write_bytes(
        path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+9\x14\x14\0", b"+19\x14\x14")
    )
    return path


def write_ishne(folder):
    header = bytearray(b"ISHNE1.0".ljust(522, b"\0"))
    struct.pack_into("<4i", header, 10, 4, len(counts()), 522, 526)
    struct.pack_into("<3h", header, 156, 2, 6, 15)
    struct.pack_into("<2h", header, 206, 5000, 5000)
    struct.pack_into("<h", header, 272, 360)
    (folder / "a.ecg").write_bytes(header + b"note" + counts().tobytes() + b"\x01")
    return folder / "a.ecg"


WRITERS = {
    "16": lambda folder: write_record(folder / "a"),
    "212, odd": write_212,
    "212, with a tail": lambda folder: write_212(folder, counts() + 1024, b"\x01\x02\x03\x04"),
    "segments": write_segments,
    "cut short": write_cut_short,
    "EDF+": write_edf,
    "EDF+D": write_interrupted_edf,
    "BDF+": lambda folder: write_edf(folder, ".bdf"),
    "ISHNE": write_ishne,
}

pytestmark = pytest.mark.filterwarnings("ignore:.*cut short:ecgfast.EcgfastWarning")


@pytest.fixture
def source(tmp_path):
    (tmp_path / "in").mkdir()
    return tmp_path / "in"


@pytest.mark.parametrize("encoding", EXACT_ENCODINGS)
def test_packing_undoes_unpacking(tmp_path, encoding):
    data = np.random.default_rng(0).bytes(1200)
    (tmp_path / "a").write_bytes(data)
    with (tmp_path / "a").open("rb") as file:
        samples = ENCODINGS[encoding].read(file, 0, 0, ENCODINGS[encoding].samples_in(1200))
    assert pack(samples, encoding) == data


@pytest.mark.parametrize("block", [restoring.BLOCK_VALUES, 500])
@pytest.mark.parametrize("kind", WRITERS)
def test_lossless_gives_the_same_files_and_reads_as_they_do(source, monkeypatch, kind, block):
    for module in (restoring, region_bytes):
        monkeypatch.setattr(module, "BLOCK_VALUES", block)
    original = ecgfast.read(WRITERS[kind](source))
    files = contents(source)
    archive, back = round_trip(source, source.parent)
    assert contents(back) == contents(source) == files
    record = pickle.loads(pickle.dumps(ecgfast.read(archive)))
    for name in ("name", "fs", "leads", "units", "n_samples", "start", "scales"):
        assert getattr(record, name) == getattr(original, name)
    np.testing.assert_array_equal(record.signal(), original.signal())
    np.testing.assert_array_equal(record.digital(1234, 3700), original.digital(1234, 3700))


@pytest.mark.parametrize("kind", WRITERS)
def test_lossy_keeps_its_bound_and_touches_only_the_ecg(source, kind):
    path = WRITERS[kind](source)
    archive, back = round_trip(source, source.parent, max_error_uv=25)
    ecg = ecgfast.read(path).channels
    versions = map(channel_values, (path, back / path.name, archive))
    for number, (original, restored, archived) in enumerate(zip(*versions, strict=True)):
        np.testing.assert_array_equal(restored, archived)
        np.testing.assert_allclose(restored, original, rtol=0, atol=0.025001 * (number in ecg))
        assert np.array_equal(restored, original, equal_nan=True) == (number not in ecg)
    assert contents(back).keys() == contents(source).keys()


def test_a_lossy_record_has_right_checksums_and_the_error_that_was_printed(source, tmp_path):
    write_212(source)
    result = run("compress", source, "-o", tmp_path, "--max-prdn=8")
    run("decompress", tmp_path / "a.ecgz", "-o", tmp_path / "back")
    before, after = (wfdb.rdrecord(f"{at}/a", physical=False) for at in (source, tmp_path / "back"))
    stated, summed = np.array([after.checksum, after.calc_checksum()]) % 2**16  # 16 bits each
    assert stated.tolist() == summed.tolist()
    assert after.init_value == after.d_signal[0].tolist()
    assert after.comments[:-1] == before.comments
    valid = before.d_signal != -2048
    prdn = max(
        ecgfast.metrics.prdn(*(each.d_signal[valid[:, n], n] for each in (before, after)))
        for n in range(2)
    )
    assert 0 < prdn <= 8
    assert f"PRDN {prdn:.2f}%" in result.stdout
    ratio = sum(map(len, contents(source).values())) / (tmp_path / "a.ecgz").stat().st_size
    assert f"ratio {ratio:.2f}" in result.stdout


def test_a_lossy_edf_is_valid_and_keeps_its_annotations(source):
    write_edf(source)
    _, back = round_trip(source, source.parent, max_prdn=10)
    with pyedflib.EdfReader(str(back / "a.edf")) as file:
        assert file.readAnnotations()[2].tolist() == ["lights off"]


def write_coded(folder, format, per_frame=1):
    """Two leads and annotations in a format whose bytes the samples alone do not decide."""
    samples = counts()[: 3600 - 2 * (format == "311")] // (4 if format in ("8", "508") else 1)
    if format.startswith("5"):
        bits = 8 * (1 + ("508", "516", "524").index(format))
        subtype = "PCM_S8" if bits == 8 else f"PCM_{bits}"
        soundfile.write(
            folder / "a.dat", samples.astype("i4") << 32 - bits, 360, subtype, format="FLAC"
        )
    elif format == "8":
        np.diff(samples, axis=0, prepend=0).astype("i1").tofile(folder / "a.dat")
    else:
        (folder / "a.dat").write_bytes(pack(samples, format))
    lines = [f"a 2 {360 // per_frame} {len(samples) // per_frame}"]
    lines += [f"a.dat {format}x{per_frame} 200/mV 0 0 0 0 0 {lead}" for lead in ("II", "V5")]
    (folder / "a.hea").write_text("\n".join(lines))
    wfdb.wrann("a", "atr", np.array([10, 300]), ["N", "V"], write_dir=str(folder))
    np.testing.assert_array_equal(ecgfast.read(folder / "a").digital(), samples)
    return folder / "a.hea"


@pytest.mark.parametrize("format", ["8", "310", "311", "508", "516", "524"])
def test_every_wfdb_format_comes_back_byte_for_byte_or_within_its_bound(source, format):
    original = ecgfast.read(write_coded(source, format)).signal()
    archive, back = round_trip(source, source.parent / "exact")
    assert contents(back) == contents(source)
    assert Archive(Path(archive)).manifest.is_packed == format.startswith("3")
    _, back = round_trip(source, source.parent / "lossy", max_error_uv=25)
    assert 0 < abs(wfdb.rdrecord(f"{back}/a").p_signal - original).max() <= 0.025001


@pytest.mark.parametrize(("format", "unused_bit"), [("310", 0), ("311", 31)])
def test_bits_that_belong_to_no_sample_come_back(source, format, unused_bit):
    write_coded(source, format)
    data = bytearray((source / "a.dat").read_bytes())
    data[40 + unused_bit // 8] |= 1 << unused_bit % 8
    (source / "a.dat").write_bytes(data)
    assert contents(round_trip(source, source.parent)[1]) == contents(source)


def test_a_record_that_is_written_anew_keeps_the_times_of_its_annotations(source):
    write_coded(source, "516", per_frame=4)
    _, back = round_trip(source, source.parent, max_error_uv=25)
    header, notes = wfdb.rdheader(f"{back}/a"), wfdb.rdann(f"{back}/a", "atr")
    assert (header.fs, header.samps_per_frame, header.sig_len) == (90, [4, 4], 900)
    assert (notes.sample / notes.fs).tolist() == [10 / 90, 300 / 90]


@pytest.mark.parametrize("through_an_archive", [False, True])
def test_lossy_headers_that_share_a_file_come_back_apart(source, tmp_path, through_an_archive):
    text = write_record(source / "a").read_text()
    (source / "skewed.hea").write_text(text.replace("a 2", "skewed 2").replace("16 200", "16:3 90"))
    (source / "framed.hea").write_text("framed 1 360 3600\na.dat 16x2 400/mV 16 0 0 0 0 II")
    given = sorted(source.glob("*.hea"))
    if through_an_archive:
        given = [each.figures["archive"] for each in ecgfast.compress_many(given, tmp_path, jobs=1)]
    for path in given:  # each on its own, so that only its folder can tell
        round_trip(path, tmp_path, max_error_uv=25)
    assert not (tmp_path / "back/a.dat").exists()  # a lossless archive of a fourth header has it
    for name in ("a", "skewed", "framed"):
        original, restored = (ecgfast.read(at / name) for at in (source, tmp_path / "back"))
        np.testing.assert_allclose(restored.signal(), original.signal(), rtol=0, atol=0.025001)


def test_overwrite_does_not_let_one_archive_replace_another_unnoticed(source, tmp_path):
    for seed, name in enumerate(("first", "second")):
        ecgfast.compress_many(write_record(source / "a", counts(seed=seed)), tmp_path / "packed")
        (tmp_path / "packed/a.ecgz").rename(tmp_path / f"packed/{name}.ecgz")
    result = run("decompress", tmp_path / "packed", "-o", tmp_path / "back", "--overwrite")
    assert (result.exit_code, contents(tmp_path / "back")) == (1, contents(source))
    assert "first.ecgz: another of these archives has replaced its files" in result.stderr


@pytest.mark.parametrize("bound", [None, 25])
def test_every_wfdb_sample_comes_back(data, tmp_path, bound):
    folder, back = data / "wfdb-formats", tmp_path / "back"
    outcomes = ecgfast.compress_many(folder, tmp_path, max_error_uv=bound, jobs=1)
    assert all(each.error is None for each in ecgfast.decompress_many(tmp_path, back, jobs=1))
    if bound is None:
        assert contents(back) == contents(folder)
        return
    done = [Path(each.source) for each in outcomes if each.figures["lossy"]]
    assert len(done) > 15
    for header in done:
        original, restored = ecgfast.read(header), ecgfast.read(back / header.name)
        assert (restored.leads, restored.fs) == (original.leads, original.fs)
        np.testing.assert_allclose(restored.signal(), original.signal(), rtol=0, atol=0.025001)


def test_the_metadata_is_as_specified(source):
    """Archives hold these very keys and positions for ever: see docs/ecgz-recordings.md."""
    (source / "a.hea").write_bytes(
        b"a 1 250 3 10:20:30 01/02/2003\na.dat 212:1+2 50(4)/uV 8 0 0 0 0 II"
    )
    (source / "a.dat").write_bytes(b"ab\x01\x00\x02\x03\x70z")
    for name in ("a.hea", "a.dat"):
        os.utime(source / name, ns=(0, 10**18))
        (source / name).chmod(0o600)
    samples = b"250 3 50 4\n" + b"0 0 2 1\n" + struct.pack("<3hB", 2, 3, 0, 0b00100000)
    archive, back = round_trip(source, source.parent)
    digests = (sha256((source / name).read_bytes()).digest() for name in ("a.hea", "a.dat"))
    assert contents(back) == contents(source)
    assert Archive(Path(archive)).reader.metadata == {
        "format": "WFDB",
        "start": "2003-02-01T10:20:30",
        "channels": [["II", "uV", 250, 3]],
        "scales": [[50, 4, -128, 127, -2048]],
        "ecg": [0],
        "regions": [[3, [[0, 1, None, [[1, 0, 2]], 0, 0, 0]], 1, 2, "212", 7]],
        "files": [["a.hea", 65], ["a.dat", 8]],
        "exact": True,
        "comments": [],
        "bounds": {},
        "sha256": sha256(b"".join(digests)).hexdigest(),
        "version": ecgfast.__version__,
        "signal": sha256(samples).hexdigest()[:24],
        "stamps": [[10**18, 0o600]] * 2,
    }


def test_an_array_from_compress_is_a_recording(source, tmp_path):
    (source / "a.ecgz").write_bytes(ecgfast.compress(counts(), 360))
    np.testing.assert_array_equal(ecgfast.read(source / "a.ecgz").digital(), counts())
    assert run("decompress", source, "-o", tmp_path).exit_code == 0
    np.testing.assert_array_equal(wfdb.rdrecord(f"{tmp_path}/a", physical=False).d_signal, counts())


def test_an_archive_gives_the_same_analysis_and_the_same_lossy_archive(source, tmp_path):
    header = write_212(source)
    archive, _ = round_trip(header, tmp_path)
    assert ecgfast.analyze(archive).summary == ecgfast.analyze(header).summary
    for given, out in ((header, "direct"), (archive, "second")):
        ecgfast.compress_many(given, tmp_path / out, max_prdn=5)
    assert contents(tmp_path / "second") == contents(tmp_path / "direct") != {}
    assert "lossy already" in run("compress", tmp_path / "direct/a.ecgz", "-o", source).stderr
    result = run("compress", archive, "-o", tmp_path / "packed", "--max-prdn=5", "--overwrite")
    assert "would replace its source" in result.stderr


def test_a_bound_in_microvolts_needs_a_unit(source, tmp_path):
    np.save(source / "a.npy", counts())
    options = "--fs=360", "--max-error=25", "--recordings-only"
    result = run("compress", source, "-o", tmp_path / "out", *options)
    assert (result.exit_code, contents(tmp_path / "out")) == (1, {})
    assert "--unit" in result.stderr


def test_compress_replaces_nothing_without_overwrite(source, tmp_path):
    out = tmp_path / "out"
    write_record(source / "a")
    run("compress", source, "-o", out)
    first = contents(out)
    assert "1 skipped" in run("compress", source, "-o", out).stdout
    assert "--overwrite" in run("compress", source, "-o", out, "--max-prdn=5").stderr
    (source / "a.atr").write_bytes(b"\0\0")
    assert run("compress", source, "-o", out).exit_code == 1
    assert contents(out) == first
    assert "1 compressed" in run("compress", source, "-o", out, "--overwrite").stdout
    damaged = bytearray((out / "a.ecgz").read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (out / "a.ecgz").write_bytes(damaged)
    assert run("compress", source, "-o", out).exit_code == 1


@pytest.mark.parametrize("bound", [None, 5])
def test_decompress_replaces_nothing_without_overwrite(source, bound):
    write_212(source)
    archive, back = round_trip(source, source.parent, max_prdn=bound)
    restored = contents(back)
    assert "1 skipped" in run("decompress", archive, "-o", back).stdout
    (back / "a.dat").unlink()
    (back / "a.hea").write_text("mine")
    assert "--overwrite" in run("decompress", archive, "-o", back).stderr
    assert contents(back) == {"a.hea": b"mine", "a.atr": restored["a.atr"]}
    assert "1 restored" in run("decompress", archive, "-o", back, "--overwrite").stdout
    assert contents(back) == restored


def test_equal_names_in_different_folders_come_back_apart(source, tmp_path):
    for seed, folder in enumerate(("x", "y/z")):
        write_record(source / folder / "a", counts(seed=seed))
    ecgfast.compress_many(source, tmp_path / "packed", jobs=2)
    ecgfast.decompress_many(tmp_path / "packed", tmp_path / "back", jobs=2)
    assert contents(tmp_path / "back") == contents(source)
