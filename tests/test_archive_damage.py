"""Archives that are damaged, cut short or dishonest, and disks that fill up."""

import copy
import io
import json
import resource
import signal
import struct
from contextlib import suppress
from functools import partial

import numpy as np
import pytest

import ecgfast
from ecgfast import codec
from ecgfast.archive import making
from ecgfast.archive.reading import Archive
from ecgfast.archive.restoring import Restoration
from tests.batches import contents, counts, run, start, wait_until, write_record

FS = 100
LONG = np.tile(counts(60, FS), (40, 1))


def archived(folder, samples, fs):
    write_record(folder / "in/a", samples, fs=fs)
    (folder / "in/a.atr").write_bytes(b"\x05\x04\0\0")
    ecgfast.compress_many(folder / "in", folder)
    return folder / "a.ecgz"


@pytest.fixture
def small(tmp_path):
    return archived(tmp_path, counts()[:40], 360)


@pytest.fixture
def long(tmp_path):
    return archived(tmp_path, LONG, FS)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x10]) + data[at + 1 :]


def rewritten(data, change, pieces=None):
    """The archive with `change(metadata)` made, perhaps other pieces, and right checksums."""
    reader, file = codec.Reader(io.BytesIO(data)), io.BytesIO()
    metadata = copy.deepcopy(reader.metadata)
    change(metadata)
    [track] = reader.tracks
    writer = codec.Writer(file, [(track, [codec.Channel()] * track.n_channels)], metadata=metadata)
    writer.write(0, reader.read(0))
    for stream in range(4):
        writer.write_bytes(stream, pieces if pieces and stream == 2 else reader.read_bytes(stream))
    writer.finish()
    return file.getvalue()


def test_every_cut_and_every_flipped_byte_is_an_error(small, tmp_path):
    data = small.read_bytes()
    (tmp_path / "bad").mkdir()
    for at in range(len(data)):
        (tmp_path / f"bad/cut{at}.ecgz").write_bytes(data[:at])
        (tmp_path / f"bad/flip{at}.ecgz").write_bytes(flipped(data, at))
    outcomes = ecgfast.verify_many(tmp_path / "bad", jobs=1)
    outcomes += ecgfast.decompress_many(tmp_path / "bad", tmp_path / "out", jobs=1)
    assert len(outcomes) == 4 * len(data)
    assert [each for each in outcomes if not each.error or "unexpected" in each.error] == []
    assert contents(tmp_path / "out") == {}


def test_a_damaged_chunk_costs_only_its_time_span(long, tmp_path):
    data = long.read_bytes()
    long.write_bytes(flipped(data, len(data) * 3 // 8))
    back = tmp_path / "back"
    for command in (
        ["verify"],
        ["decompress", "-o", back],
        ["decompress", "-o", back, "--salvage"],
    ):
        assert not (back / "a.hea").exists()
        result = run(*command, long)
        assert result.exit_code == 1
        assert "samples from 00:10:00 to 00:20:00 (600 s to 1200 s) are lost" in result.stderr
    expected = LONG.copy()
    expected[600 * FS : 1200 * FS] = -32768
    np.testing.assert_array_equal(ecgfast.read(back / "a").digital(), expected)
    assert (back / "a.atr").is_file()
    np.testing.assert_array_equal(ecgfast.read(long).digital(1200 * FS), LONG[1200 * FS :])
    with pytest.raises(ecgfast.FormatError, match=r"a\.ecgz.*00:10:00"):
        ecgfast.read(long).signal()


def test_the_start_of_a_cut_archive_is_salvaged(long, tmp_path):
    long.write_bytes(long.read_bytes()[: long.stat().st_size * 5 // 8])
    assert "00:20:00 to 00:40:00" in run("decompress", long, "-o", tmp_path, "--salvage").stderr
    restored = ecgfast.read(tmp_path / "a.hea")
    np.testing.assert_array_equal(restored.digital(0, 1200 * FS), LONG[: 1200 * FS])
    assert np.isnan(restored.signal(1200 * FS)).all()
    assert (tmp_path / "a.atr").is_file()


def test_without_its_header_a_recording_is_salvaged_as_wfdb(long, tmp_path):
    data = long.read_bytes()

    def hits_the_files(at):
        damage = codec.Reader(io.BytesIO(flipped(data, at)), salvage=True).verify(decode=False)
        return any(each.kind == "bytes" for each in damage)

    long.write_bytes(flipped(data, next(filter(hits_the_files, range(100, 2000, 20)))))
    assert "a.hea, a.atr are lost" in run("decompress", long, "-o", tmp_path, "--salvage").stderr
    original = ecgfast.read(tmp_path / "in/a").signal()
    np.testing.assert_array_equal(ecgfast.read(tmp_path / "a.hea").signal(), original)


@pytest.mark.parametrize("name", ["../a.atr", "x/../../a.atr", "{}/a.atr", "", "link/a.atr"])
def test_a_stored_name_cannot_leave_the_output_folder(small, tmp_path, name):
    def rename(metadata):
        metadata["files"][2][0] = name.format(tmp_path)

    small.write_bytes(rewritten(small.read_bytes(), rename))
    (tmp_path / "out").mkdir()
    (tmp_path / "out/link").symlink_to(tmp_path)
    result = run("decompress", small, "-o", tmp_path / "out", "--overwrite")
    assert "the output folder" in result.stderr
    assert not (tmp_path / "a.atr").exists()
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["link"]


def places(value, path=()):
    """The path to every value inside a JSON value."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def put(new, path, value):
    *parents, key = path
    for parent in parents:
        value = value[parent]
    value[key] = new


def test_no_false_metadata_gives_wrong_files_or_a_crash(small, tmp_path):
    data, original = small.read_bytes(), contents(tmp_path / "in")
    for *parents, key in places(codec.Reader(io.BytesIO(data)).metadata):
        for wrong in (None, -1, 7, 2**50, "x"):
            small.write_bytes(rewritten(data, partial(put, wrong, (*parents, key))))
            [outcome] = ecgfast.decompress_many(small, tmp_path / "out", overwrite=True)
            assert "unexpected" not in (outcome.error or ""), (parents, key, wrong)
            if outcome.error is None and key != "exact" and parents[:1] != ["files"]:
                assert original.items() <= contents(tmp_path / "out").items()
                (tmp_path / "out/a.dat").unlink()


def test_no_false_piece_gives_a_wrong_file_or_a_crash(tmp_path):
    rows = (f"{at / 360:.4f},{value / 200}" for at, value in enumerate(counts()[:60, 0]))
    (text := tmp_path / "a.csv").write_text("\n".join(["time,II", *rows]))
    ecgfast.compress_many(text, tmp_path)
    data = (tmp_path / "a.ecgz").read_bytes()
    pieces = codec.Reader(io.BytesIO(data)).read_bytes(2)
    size = int.from_bytes(pieces[:4], "little")
    description, body = json.loads(pieces[8 : 8 + size]), pieces[8 + size :]
    false = [flipped(pieces, at) for at in (*range(8), *range(8 + size, len(pieces)))]
    for path in places(description):
        for wrong in (None, -1, 2**70, 1e308, "x"):
            put(wrong, path, changed := copy.deepcopy(description))
            head = json.dumps(changed).encode()
            false.append(struct.pack("<II", len(head), len(body)) + head + body)
    for each in false:
        (tmp_path / "a.ecgz").write_bytes(rewritten(data, id, each))
        with suppress(ecgfast.FormatError):
            files = Restoration(Archive(tmp_path / "a.ecgz")).files()
            assert [b"".join(file.content) for file in files] == [text.read_bytes()]


def test_files_are_held_against_the_digest_of_their_source(small):
    small.write_bytes(rewritten(small.read_bytes(), lambda fields: fields.update(sha256="0" * 64)))
    assert "not what was compressed" in run("verify", small).stderr


def test_a_source_that_changes_meanwhile_gives_no_archive(tmp_path, monkeypatch):
    header, store = write_record(tmp_path / "a"), making.store

    def store_and_append(*arguments):
        with (tmp_path / "a.dat").open("ab") as file:
            file.write(bytes(4))
        return store(*arguments)

    monkeypatch.setattr(making, "store", store_and_append)
    assert "changed while it was read" in run("compress", header, "-o", tmp_path / "out").stderr
    assert contents(tmp_path / "out") == {}


@pytest.mark.parametrize(("command", "given"), [("compress", "in"), ("decompress", "a.ecgz")])
def test_a_full_disk_leaves_nothing(long, tmp_path, command, given):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    try:
        result = run(command, tmp_path / given, "-o", tmp_path / "out")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert str(tmp_path / "out/a.") in result.stderr
    assert list((tmp_path / "out").iterdir()) == []


def test_a_kill_leaves_no_archive_and_the_next_run_clears_up(tmp_path):
    header, out = write_record(tmp_path / "a", np.tile(LONG, (40, 1))), tmp_path / "out"
    with start("compress", header, "-o", out) as process:
        wait_until(lambda: any(out.glob("*.partial")))
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert not list(out.rglob("*.ecgz"))
    assert run("compress", write_record(tmp_path / "a"), "-o", out).exit_code == 0
    assert [path.name for path in out.iterdir()] == ["a.ecgz"]
