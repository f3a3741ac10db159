"""The container: streaming, random access, damage, and frames forged with right checksums."""

import contextlib
import io
import struct
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from ecgfast import ArgumentError, FormatError, compress, decompress, metrics
from ecgfast.codec import Channel, Reader, Track, Writer, frames
from tests.digitized import digitized

FS = 50
CHUNK = 600 * FS
NOTES = np.random.default_rng(0).bytes(1000) * 2500


class Pipe:
    """A file that can only be appended to."""

    def __init__(self):
        self.data = bytearray()
        self.write = self.data.extend


@pytest.fixture(scope="module")
def samples():
    return digitized(3000, fs=FS, leads=2)


@pytest.fixture(scope="module")
def archive(samples):
    """Five chunks of ECG, a slow track and a byte stream, written in ragged pieces."""
    pipe = Pipe()
    tracks = [(Track(FS, "i2", 2), [Channel()] * 2), (Track(1, "u1", 1), [Channel(ecg=False)])]
    writer = Writer(pipe, tracks, metadata={"name": "Zoë"}, threads=1)
    reused = np.empty((7001, 2), np.int16)
    for start in range(0, len(samples), len(reused)):
        piece = samples[start : start + len(reused)]
        reused[: len(piece)] = piece
        writer.write(0, reused[: len(piece)])
        writer.write(1, np.full((3, 1), 97, np.uint8))
    writer.write_bytes(4, NOTES[:10])
    writer.write_bytes(4, NOTES[10:])
    writer.finish()
    assert writer.size == len(pipe.data)
    return bytes(pipe.data)


def frames_of(data):
    return list(frames.scan(io.BytesIO(data), len(data)))


def flipped(data, at, mask=0xFF):
    return data[:at] + bytes([data[at] ^ mask]) + data[at + 1 :]


def test_everything_written_is_read(archive, samples):
    reader = Reader(io.BytesIO(archive))
    assert reader.metadata == {"name": "Zoë"}
    assert reader.tracks == (Track(FS, "i2", 2), Track(1, "u1", 1))
    assert_array_equal(reader.read(0), samples, strict=True)
    assert_array_equal(reader.read(1), np.full((66, 1), 97, np.uint8), strict=True)
    assert (reader.read_bytes(4), reader.read_bytes(0), reader.verify()) == (NOTES, b"", [])
    assert reader.read_bytes(4, 2**20 - 5, 2**20 + 5) == NOTES[2**20 - 5 : 2**20 + 5]


near_a_cut = st.builds(
    lambda chunk, off: max(chunk * CHUNK + off, 0), *map(st.integers, (0, -2), (6, 2))
)


@given(st.lists(st.tuples(near_a_cut, near_a_cut).map(sorted), max_size=3))
def test_any_ranges_are_read_in_any_order(archive, samples, ranges):
    reader = Reader(io.BytesIO(archive))
    for start, stop in ranges:
        block = reader.read(0, start, stop)
        assert_array_equal(block, samples[start:stop])
        block[:] = 0  # must not reach the reader's cache


def test_a_short_read_touches_one_chunk_once(archive):
    class Counting(io.BytesIO):
        taken = 0

        def read(self, size):
            self.taken += size
            return super().read(size)

    file = Counting(archive)
    reader = Reader(file)
    for start in range(CHUNK, CHUNK + 5000, 500):
        reader.read(0, start, start + 500)
    assert file.taken < len(archive) / 4


def test_the_writer_reports_the_error_of_the_whole_track(samples):
    file, drifting = io.BytesIO(), samples + (np.arange(len(samples)) // 500)[:, None].astype("i2")
    writer = Writer(file, [(Track(FS, "i2", 2), [Channel(max_prdn=9), Channel()])])
    writer.write(0, drifting)
    lossy, exact = writer.close_track(0)
    writer.finish()
    pair = drifting[:, 0], decompress(file.getvalue())[:, 0]
    expected = metrics.prd(*pair), metrics.prdn(*pair), metrics.max_error(*pair)
    assert (lossy.prd, lossy.prdn, lossy.max_error) == pytest.approx(expected)
    assert (exact.prd, exact.prdn, exact.max_error) == (0, 0, 0)


def test_the_writer_refuses_what_it_would_have_to_change():
    writer = Writer(io.BytesIO(), [(Track(FS, "i2", 1), [Channel()])])
    for block in (np.zeros((5, 1), np.int32), np.zeros((5, 2), np.int16), np.zeros(5, np.int16)):
        with pytest.raises(ArgumentError, match=r"takes int16 of shape \(samples, 1\)"):
            writer.write(0, block)
    writer.finish()
    with pytest.raises(ArgumentError, match="closed"):
        writer.write(0, np.zeros((5, 1), np.int16))
    with pytest.raises(ArgumentError, match="finished"):
        writer.write_bytes(0, b"late")


@pytest.mark.parametrize("bound", [{}, {"max_prdn": 5}])
def test_every_cut_and_every_flipped_byte_is_refused(bound):
    data = compress(digitized(4, leads=2), 360, **bound)
    damaged = [data + b"\0", data + data, *(data[:end] for end in range(len(data)))]
    damaged += [flipped(data, at, 1 << at % 8) for at in range(len(data))]
    for bad in damaged:
        with pytest.raises(FormatError, match=r"damaged|cut short"):
            decompress(bad)


def test_a_later_version_asks_for_an_upgrade(archive):
    with pytest.raises(FormatError, match=r"version 4.*upgrade"):
        Reader(io.BytesIO(archive[:7] + b"\4" + archive[8:]))


@pytest.mark.parametrize("place", [0, 17, 500])
def test_a_damaged_chunk_costs_that_chunk_alone(archive, samples, place):
    offset = next(at for at, frame in frames_of(archive) if frame.start == 2 * CHUNK)
    file = io.BytesIO(flipped(archive, offset + place))
    strict = Reader(file)
    assert_array_equal(strict.read(0, 0, 2 * CHUNK), samples[: 2 * CHUNK])
    with pytest.raises(FormatError, match="00:20:00 to 00:30:00"):
        strict.read(0)
    reader, expected = Reader(file, salvage=True), samples.copy()
    expected[2 * CHUNK : 3 * CHUNK] = [-1, -2]
    assert_array_equal(reader.read(0, 5, fill=[-1, -2]), expected[5:])
    for found in (reader.damage, Reader(file, salvage=True).verify(decode=False)):
        assert [(damage.start, damage.stop) for damage in found] == [(2 * CHUNK, 3 * CHUNK)]


@pytest.mark.parametrize("at", [0, 7, 12, 35, -1, -60, -200])
def test_a_damaged_head_or_index_costs_nothing(archive, samples, at):
    reader = Reader(io.BytesIO(flipped(archive, at % len(archive))), salvage=True)
    assert [damage.kind for damage in reader.verify()] == ["structure"]
    assert_array_equal(reader.read(0), samples)
    assert (reader.metadata, reader.read_bytes(4)) == ({"name": "Zoë"}, NOTES)


def test_a_cut_file_with_a_hole_gives_its_whole_chunks(archive, samples):
    starts = [at for at, frame in frames_of(archive) if frame.kind == frames.SAMPLES]
    torn = archive[: starts[1] + 100] + archive[starts[1] + 900 : starts[3] + 100]
    reader, expected = Reader(io.BytesIO(torn), salvage=True), samples[: 3 * CHUNK].copy()
    expected[CHUNK : 2 * CHUNK] = 0
    assert_array_equal(reader.read(0), expected)
    assert [damage.kind for damage in reader.verify()] == ["structure", "samples"]


def forged(description, chunks):
    """An archive of any frames, with every checksum right."""
    head = frames.PREAMBLE + b"".join(frame.pack() for frame in [description, *chunks])
    entries = [(frame.kind, frame.number, frame.length, len(frame.payload)) for frame in chunks]
    index = np.array(entries, frames.INDEX_ENTRY).tobytes()
    tail = (frames.INDEX, 0, 0, len(chunks), index), (frames.END, 0, len(head), 0, b"")
    return head + b"".join(frames.Frame(*fields).pack() for fields in tail)


@pytest.mark.parametrize("bound", [{}, {"max_prdn": 5}, {"max_error": 4}])
def test_forged_frames_are_decoded_or_refused_in_little_memory(bound):
    data = compress(digitized(20, fs=100, leads=2, ventricular_ectopy=0.2), 100, **bound)
    (_, description), (_, chunk), *_ = frames_of(data)
    assert forged(description, [chunk]) == data
    text, rng = (
        frames.inflate(description.payload, description.length, 99),
        np.random.default_rng(0),
    )
    descriptions = [flipped(text, at, mask) for at in range(len(text)) for mask in (1, 0x80)]
    descriptions += [text[:end] for end in range(len(text))] + [text[:15] + b"[" * 10**5]
    archives = [
        forged(description._replace(length=len(bad), payload=frames.deflate(bad)), [chunk])
        for bad in descriptions
    ]
    changes = [{"length": length} for length in (0, 1, 1999, 2**21, 2**21 + 1, 2**32 - 1)]
    changes += [{"number": 1}, {"start": 2**64 - 1}, {"kind": frames.BYTES}, {"payload": b""}]
    changes += [{"payload": struct.pack("<I", size) + rng.bytes(99)} for size in (0, 99, 2**32 - 1)]
    changes += [{"payload": flipped(chunk.payload, at, 16)} for at in range(0, 250, 5)]
    archives += [forged(description, [chunk._replace(**change)]) for change in changes]
    bomb = frames.Frame(frames.BYTES, 0, 0, 10, frames.deflate(bytes(2**25)))
    tracemalloc.start()
    for bad in archives:
        with contextlib.suppress(FormatError):
            decompress(bad)
        with contextlib.suppress(FormatError):
            Reader(io.BytesIO(bad[:-1]), salvage=True).verify()
    with pytest.raises(FormatError, match="stated length"):
        Reader(io.BytesIO(forged(description, [bomb]))).read_bytes(0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25
