"""Recordings in gzip and zip files, BIDS, and the limit on what compressed data may hold."""

import bz2
import gzip
import json
import pickle
import struct
import subprocess
import sys
import tarfile
import tempfile
import zipfile
import zlib

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import EcgfastWarning, FormatError
from ecgfast.io import find_recordings
from ecgfast.io.containers import members
from ecgfast.io.discovery import search_folder
from ecgfast.io.formats import edf
from tests import device_writers as devices
from tests.format_writers import edf_signal, write_edf, write_wfdb

FS = 250
MV = ecgfast.simulate(8, fs=FS, leads=2, seed=1).signal.round(3)
COUNTS = np.rint(MV * 200).astype(int)
CSV = "time,I (mV),II (mV)\n" + "".join(f"{n / FS},{a},{b}\n" for n, (a, b) in enumerate(MV))


def write_zip(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def csv_file(folder):
    (folder / "r.csv").write_text(CSV, "utf-16")
    return folder / "r.csv"


def edf_with_a_gap(folder):
    signals = [edf_signal("ECG", COUNTS[:, 0], FS), edf_signal("Resp", COUNTS[::10, 1], 25)]
    return write_edf(folder / "r.edf", signals, onsets=[0, 1, 2, 3, 9, 10, 11, 12])


def npy_file(folder):
    np.save(folder / "r.npy", np.column_stack([np.arange(len(MV)) / FS, MV / 7]))
    return folder / "r.npy"


def muse_file(folder):
    return devices.write_muse(folder / "r.xml", COUNTS)


def wfdb_files(folder):
    return write_wfdb(folder / "r", np.where(COUNTS > 150, -2048, COUNTS), fmt=212)


@pytest.mark.parametrize(
    ("write", "container"),
    [
        *((write, "gzip") for write in (csv_file, edf_with_a_gap, muse_file)),
        *((write, "zip") for write in (csv_file, edf_with_a_gap, npy_file, wfdb_files)),
    ],
)
def test_a_packed_recording_reads_as_the_plain_one(tmp_path, monkeypatch, write, container):
    plain, packed, temporary = (tmp_path / name for name in ("plain", "packed", "temporary"))
    for folder in (plain, packed, temporary):
        folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    expected = ecgfast.read(main := write(plain))
    if container == "gzip":
        path = packed / f"{main.name}.gz"
        path.write_bytes(gzip.compress(main.read_bytes()))
    else:
        members = {f"../../export/{file.name}": file.read_bytes() for file in plain.iterdir()}
        others = {"README.txt": "Exported today.", f"__MACOSX/._{main.name}": "\0\5"}
        path = write_zip(packed / "r.zip", members | others)

    assert find_recordings(packed) == [path]
    record = ecgfast.read(path)
    assert sorted(tmp_path.iterdir()) == [packed, plain, temporary]
    assert not any(temporary.iterdir())
    assert (record.name, record.files) == ("r", (path,))
    assert record.format == f"{expected.format} in {container}"
    assert (record.source.channels, record.start) == (expected.source.channels, expected.start)
    assert_allclose(record.signal(), expected.signal(), rtol=1e-15)
    assert_array_equal(record.gaps(), expected.gaps())


def test_no_unpacked_file_has_a_name_while_it_is_read(tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    monkeypatch.setattr(members, "_MEMORY_BYTES", 100)
    (tmp_path / "r.edf.gz").write_bytes(gzip.compress(edf_with_a_gap(tmp_path).read_bytes()))
    seen = []

    def open_and_look(*arguments, open_source=edf.open_source):
        source = open_source(*arguments)
        seen.append(list(temporary.iterdir()))
        return source

    monkeypatch.setattr(edf, "open_source", open_and_look)
    record = ecgfast.read(tmp_path / "r.edf.gz")
    assert seen == [[]]
    assert_array_equal(pickle.loads(pickle.dumps(record)).signal(), record.signal())


def test_no_packed_or_damaged_recording_is_passed_over_in_silence(tmp_path):
    (folder := tmp_path / "in").mkdir()
    content = (plain := edf_with_a_gap(tmp_path)).read_bytes()
    write_zip(folder / "late.zip", {f"{n}.pdf": "%PDF-" for n in range(70)} | {"r.edf": content})
    write_zip(folder / "twice.zip", {"r.edf.gz": gzip.compress(content)})
    write_zip(folder / "unread.zip", {"r.xdf": "XDF:"})
    with tarfile.open(folder / "night.tar.gz", "w:gz") as archive:
        archive.add(plain, "r.edf")
    (folder / "day.edf.bz2").write_bytes(bz2.compress(content))
    (folder / "muse.xml").write_bytes(bytes(512) + muse_file(tmp_path).read_bytes()[512:])
    (folder / "garbled.txt").write_bytes(bytes(range(256)) * 9)
    contents = search_folder(folder)
    assert {*contents.recordings, *contents.unread} == {*folder.iterdir()}


def test_messages_name_the_zip_file_and_no_temporary_folder(tmp_path):
    path = write_zip(tmp_path / "r.zip", {"a.csv": CSV.replace("\n1.0,", "\n1.0,x")})
    with pytest.warns(EcgfastWarning, match=r"r\.zip.a\.csv: 1 of the cells"):
        ecgfast.read(path)
    with pytest.raises(FormatError, match=r"r\.zip.a\.csv: .*--fs"):
        ecgfast.read(write_zip(path, {"a.csv": "1\n5\n2\n"}))


@pytest.mark.parametrize(
    ("members", "method", "message"),
    [
        ({"a.csv": CSV, "b.csv": CSV}, zipfile.ZIP_STORED, "holds 2 recordings; unpack it"),
        ({"a.txt": "A note.", "b.png": "\x89PNG"}, zipfile.ZIP_STORED, "holds no recording"),
        ({"a.gz": gzip.compress(CSV.encode())}, zipfile.ZIP_STORED, "holds no recording"),
        ({"a.xdf": "XDF:", "b.txt": "A note."}, zipfile.ZIP_STORED, "XDF, is not one that is read"),
        ({"a.csv": CSV}, zipfile.ZIP_BZIP2, "another method than deflate"),
    ],
)
def test_a_zip_file_without_one_recording(tmp_path, members, method, message):
    with pytest.raises(FormatError, match=message):
        ecgfast.read(write_zip(tmp_path / "r.zip", members, method))


def test_packed_notes_and_pictures_are_no_recordings(tmp_path):
    write_zip(tmp_path / "letters.zip", {"a.txt": "A note.", "b.xml": "<letter/>"})
    (tmp_path / "log.txt.gz").write_bytes(gzip.compress(b"Started.\nStopped.\n"))
    (tmp_path / "brain.nii.gz").write_bytes(gzip.compress(bytes(range(256))))
    (tmp_path / "sub-1_stim.tsv.gz").write_bytes(gzip.compress(b"1\n2\n3\n"))
    assert find_recordings(tmp_path) == []


def test_packed_files_that_are_cut_short_are_found_and_refused(tmp_path):
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(CSV.encode()))
    paths = [tmp_path / "r.csv.gz", write_zip(tmp_path / "r.zip", {"r.csv": CSV})]
    for path in paths:
        path.write_bytes(path.read_bytes()[:-99])
        with pytest.raises(FormatError, match="cut short"):
            ecgfast.read(path)
    assert find_recordings(tmp_path) == paths


def write_bids(folder, described):
    folder.mkdir(parents=True, exist_ok=True)
    rows = "".join(f"{np.sin(n / 99):.3f}\t{a}\t0\n" for n, a in enumerate(MV[:, 0]))
    path = folder / "sub-01_task-rest_physio.tsv.gz"
    path.write_bytes(gzip.compress(rows.replace(f"\t{MV[0, 0]}\t", "\tn/a\t", 1).encode()))
    if described:
        (folder / "sub-01_task-rest_physio.json").write_text(json.dumps(described))
    return path


DESCRIBED = {
    "SamplingFrequency": FS,
    "StartTime": -22.3,
    "Columns": ["respiratory", "cardiac", "trigger"],
    "respiratory": {"Units": "mV"},
    "cardiac": {"Units": "mV"},
}


def test_bids_takes_its_rate_columns_and_units_from_its_json(tmp_path):
    path = write_bids(tmp_path, DESCRIBED)
    assert find_recordings(tmp_path) == [path]
    record = ecgfast.read(path)
    assert (record.name, record.fs) == ("sub-01_task-rest_physio", FS)
    assert (record.leads, record.units) == (("cardiac",), ("mV",))
    assert record.files == (path, tmp_path / "sub-01_task-rest_physio.json")
    assert_array_equal(record.signal()[:, 0], [np.nan, *MV[1:, 0]])


def test_bids_inherits_from_the_data_set_s_json(tmp_path):
    path = write_bids(tmp_path / "sub-01" / "func", None)
    with pytest.raises(FormatError, match=r"sub-01_task-rest_physio\.json, which is missing"):
        ecgfast.read(path)
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "task-rest_physio.json").write_text(json.dumps(DESCRIBED))
    (tmp_path / "task-run_physio.json").write_text('{"SamplingFrequency": 1}')
    assert ecgfast.read(path).fs == FS
    assert ecgfast.read(write_bids(path.parent, {"SamplingFrequency": 500})).fs == 500
    with pytest.raises(FormatError, match="3 columns, but 1 are described"):
        ecgfast.read(write_bids(path.parent, {"Columns": ["cardiac"]}))


BOMB_BYTES = 3 << 30


def deflated(head, filling):
    """A raw deflate stream of `head` and 3 GiB, in which one block of 1 MiB is repeated."""
    stream = zlib.compressobj(wbits=-15)
    blocks = (head, filling * ((1 << 20) // len(filling)))
    first, later = (stream.compress(block) + stream.flush(zlib.Z_FULL_FLUSH) for block in blocks)
    return first + later * (BOMB_BYTES >> 20) + stream.flush()


def write_bombs(folder):
    zeros, gzip_head = deflated(b"", b"\0"), b"\x1f\x8b\x08" + bytes(7)
    (folder / "r.csv.gz").write_bytes(gzip_head + deflated(b"ecg\n", b"0.1234567890123\n"))
    (folder / "r.edf.gz").write_bytes(gzip_head + zeros)
    for name, member in (("r.zip", "r.csv"), ("r.npz", "ecg.npy")):
        with zipfile.ZipFile(folder / name, "w") as archive:
            archive.writestr(member, zeros)
            archive.filelist[0].compress_type = zipfile.ZIP_DEFLATED
            archive.filelist[0].file_size = BOMB_BYTES
    head = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(zeros) + 2)
    (folder / "r.mat").write_bytes(head + b"\x78\x9c" + zeros)
    with h5py.File(devices.write_mat73(folder / "r73.mat", {}), "a") as file:
        file.create_dataset("ecg", (1, BOMB_BYTES), "f8", chunks=(1, 1 << 20), compression="gzip")
    dicom = devices.write_dicom(folder / "r.dcm", [], syntax="1.2.840.10008.1.2.1.99").read_bytes()
    (folder / "r.dcm").write_bytes(dicom[: 144 + int.from_bytes(dicom[140:144], "little")] + zeros)
    acq = devices.write_acq(folder / "r.acq", [("ECG", "mV", 1, COUNTS[:, 0])], compressed=True)
    whole = acq.read_bytes()
    head = whole[: whole.index(zlib.compress(COUNTS[:, 0].astype("<i2").tobytes())) - 4]
    acq.write_bytes(head + struct.pack("<i", len(zeros) + 2) + b"\x78\x9c" + zeros)
    flat = pa.chunked_array([pa.nulls(1 << 20, pa.int8())] * 128)
    pq.write_table(pa.table({"ecg": flat}), folder / "r.parquet")


READ_UNDER_A_CAP = """
import pathlib, resource, sys
import h5py, pyarrow.parquet, ecgfast.io
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (512 << 20),) * 2)
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        ecgfast.read(path, fs=250)
    except ecgfast.FormatError as error:
        print(error)
"""


def test_compressed_bombs_are_refused_under_a_cap_on_memory(tmp_path):
    write_bombs(tmp_path)
    command = [sys.executable, "-c", READ_UNDER_A_CAP, tmp_path]
    refusals = subprocess.check_output(command, text=True).splitlines()
    assert len(refusals) == len([*tmp_path.iterdir()]) == 9
    assert [line for line in refusals if "the limit, which is 128 MiB and 100" not in line] == []
