"""A second decoder of intact archives, which follows docs/ecgz-format.md and uses no kernel."""

import functools
import json
import lzma
import struct
import zlib
from collections import defaultdict
from types import SimpleNamespace

import numpy as np

DELAYS = [
    [0, 0, 0, 0, 256, 0, 0, 0],
    [0, 3, -11, 33, 249, -24, 9, -3],
    [-1, 8, -23, 72, 229, -39, 14, -4],
    [-2, 12, -35, 116, 198, -45, 16, -4],
    [-3, 15, -42, 158, 158, -42, 15, -3],
    [-4, 16, -45, 198, 116, -35, 12, -2],
    [-4, 14, -39, 229, 72, -23, 8, -1],
    [-3, 9, -24, 249, 33, -11, 3, 0],
]
REACH = [0, 1, 2, 2, 3, 3, 3, 4, 4, 5, 5, 5, 6, 6, 7, 8, 8]


def wrap(value):
    return (value + 2**31) % 2**32 - 2**31


def rounded(value, bits):
    return wrap(value + (1 << bits >> 1)) >> bits


def log(value):
    return value.bit_length() - 1


def level(value, most):
    return min(value.bit_length(), most)


def unfold(value):
    return (value >> 1) ^ -(value & 1)


def new_models():
    """Bit models, each made at the first use of its key."""
    return defaultdict(lambda: [32768, 0])


class RawBits:
    def __init__(self, data):
        self.rest = int.from_bytes(data, "little")

    def take(self, count):
        self.rest, value = divmod(self.rest, 1 << count)
        return value


class Coded:
    """The two parts of a chunk's payload. `used` gathers the features that it turns out to have."""

    def __init__(self, payload, used):
        size = int.from_bytes(payload[:4], "little")
        self.bytes, self.bulk, self.used = iter(payload[4 : 4 + size]), payload[4 + size :], used
        self.code = int.from_bytes(bytes(next(self.bytes, 0) for _ in range(4)), "big")
        self.range = 2**32 - 1

    def take(self, count):
        taken, self.bulk = self.bulk[:count], self.bulk[count:]
        return taken

    def decide(self, chance):
        split = (self.range >> 16) * chance
        bit = self.code < split
        self.code, self.range = (
            (self.code, split) if bit else (self.code - split, self.range - split)
        )
        while self.range < 2**24:
            self.code, self.range = (self.code << 8) + next(self.bytes, 0), self.range << 8
        return int(bit)

    def bit(self, models, *key):
        chance, uses = models[key]
        bit, rate = self.decide(chance), 32768 // (min(uses, 126) + 2)
        chance += (65536 - chance) * rate >> 15 if bit else -(chance * rate >> 15)
        models[key] = [chance, uses + 1]
        return bit

    def bits(self, count):
        return sum(self.decide(32768) << place for place in reversed(range(count)))

    def number(self, models, *key):
        k = 0
        while k < 32 and self.bit(models, *key, "longer", k):
            k += 1
        return k and ((2 + self.bit(models, *key, "top", k)) << (k - 1)) + self.bits(k - 1) - 1

    def signed(self, models, *key):
        value = self.number(models, *key)
        return -value if value and self.bits(1) else value

    def field(self):
        k = self.bits(5)
        return 2**k + self.bits(k) if k else self.bits(1)

    def forecast(self, state, memory, models, *key):
        value = rounded(state[0], 4) + self.signed(models, *key)
        state[1] += 1
        state[0] += ((value << 4) - state[0]) >> min(memory, log(state[1]))
        return value


def read_rhythm(coded):
    rhythm = SimpleNamespace(beats=[])
    if count := coded.field():
        rhythm.templates, coarseness = 1 + coded.bits(4), coded.bits(3)
        rhythm.order, memory = coded.bits(3), coded.bits(3)
        rhythm.whole, rhythm.core = (coded.field(), coded.field()), (coded.field(), coded.field())
        models, forecasts, time, last, busy = new_models(), [[0, 0] for _ in range(4)], 0, 0, 0
        for _ in range(count):
            template = coded.number(models, "labels", min(last, 2))
            kind = 2 * min(last, 1) + min(template, 1)
            expected = rounded(forecasts[kind][0], 4)
            gap = coded.forecast(forecasts[kind], memory, models, "gaps", 3 if kind else busy)
            time += gap << coarseness
            busy, last = (abs(gap - expected) > 15) + (kind != 0), template
            rhythm.beats.append((time >> 3, time & 7, template))
    return rhythm


@functools.cache
def filters(m):
    k, i = np.ogrid[:m, :m]
    cosines = np.sqrt(np.where(k, 2, 1) / m) * np.cos(np.pi * k * (i + 0.5) / m)
    halves = np.repeat((cosines[::2] - cosines[1::2]) / 2, 2, axis=0)
    rows = np.hstack([halves, halves[:, ::-1] * (-1) ** k])
    cos, sin = np.cos(0.16 * np.pi), np.sin(0.16 * np.pi)
    for b in range(3, m, 2):
        rows[[b - 2, b]] = [[cos, -sin], [sin, cos]] @ rows[[b - 2, b]]
    return np.round(rows * 2**13).astype(np.int64)


def read_plane(coded, models, order, blocks, classes, with_lowest):
    width, values = 1 + coded.bits(order + 3), np.zeros((blocks, 8 << order), np.int64)
    habits = defaultdict(lambda: SimpleNamespace(seen=0, usual=[0] * width, reach=[0] * width))
    last, dc, last_end = [0] * (width + 1), 0, 0
    for block in range(blocks):
        now, habit, k = [0] * (width + 1), habits[classes.get(block, 0)], 1
        if with_lowest:
            change = coded.signed(models, "lowest", level(last[0], 3))
            dc += change
            values[block, 0], now[0] = dc, min(abs(change), 255)
        while k < width:
            busy = (last_end > k) + (now[k - 1] + now[k - 2] > 1)
            if not coded.bit(models, "more", REACH[habit.reach[k] >> 8], busy):
                break
            while True:
                near = 2 * (now[k - 1] + last[k]) + now[k - 2] + last[k - 1] + last[k + 1]
                context = level(near, 7), level(habit.usual[k] >> 7, 7)
                if k == width - 1 or coded.bit(models, "nonzero", *context):
                    break
                k += 1
            expected = (near + (habit.usual[k] >> 9)) >> 1
            magnitude = 1 + coded.number(models, "magnitude", level(expected, 15))
            now[k] = min(magnitude, 255)
            values[block, k] = -magnitude if coded.bits(1) else magnitude
            k += 1
        last, last_end, habit.seen = now, k, habit.seen + 1
        rate = min(log(habit.seen), 5)
        for j in range(width):
            habit.usual[j] += ((now[j] << 12) - habit.usual[j]) >> rate
            habit.reach[j] += (4096 * (j < k) - habit.reach[j]) >> rate
    return values


def plane_sum(weights):
    blocks, m = weights.shape
    positions = np.arange(blocks)[:, np.newaxis] * m - m // 2 + np.arange(2 * m)
    folded = np.minimum(np.maximum(positions, -1 - positions), 2 * blocks * m - 1 - positions)
    total = np.zeros(blocks * m, np.int64)
    np.add.at(total, folded, weights @ filters(m))
    return wrap(total)


def read_spectrum(coded, models, order, length, beats=()):
    m, step, classes = 8 << order, coded.field(), {}
    blocks = -(-length // m)
    for sample, _, template in beats:
        q = (sample + m // 2) * 4 // m
        classes[q >> 2] = 1 + 8 * min(template, 1) + q % 4
        classes[(q >> 2) - 1] = classes[q >> 2] + 4
    weights = read_plane(coded, models, order, blocks, classes, blocks < 64) << 3
    if blocks >= 64:
        coded.used.add("slow plane")
        slow = read_plane(coded, new_models(), 1, -(-blocks // 16), {}, True)
        weights[:, 0] = rounded(plane_sum(slow), 10)[:blocks]
    return wrap((plane_sum(weights)[:length] * step + 2**19) >> 20)


def read_beats(coded, rhythm, n):
    """The functions `fine` and `coarse`, and `drawn`."""
    exponent, drawn, models = coded.bits(5) - 8, np.zeros(n, np.int64), new_models()
    up, down = max(-exponent, 0), max(exponent, 0)
    coded.used.add("coarse scale" if down else "fine scale")

    def draw(waveform, before, beats, weights):
        for (sample, phase, _), weight in zip(beats, weights, strict=True):
            delayed = rounded(np.correlate(np.pad(waveform, (4, 3)), DELAYS[phase]), 8)
            at = sample - before + np.arange(len(waveform))
            inside = (at >= 0) & (at < n)
            drawn[at[inside]] += weight * delayed[inside]

    for template in range(rhythm.templates if rhythm.beats and coded.bits(1) else 0):
        coded.used.add(f"template {min(template, 1)}")
        beats = [beat for beat in rhythm.beats if beat[2] == template]
        mean = read_spectrum(coded, models, rhythm.order, rhythm.whole[1])
        draw(mean, rhythm.whole[0], beats, [1] * len(beats))
        for _ in range(coded.bits(3)):
            coded.used.add("variation")
            waveform = read_spectrum(coded, models, rhythm.order, rhythm.core[1])
            memory, state, model = coded.bits(3), [0, 0], new_models()
            weights = [coded.forecast(state, memory, model) for _ in beats]
            draw(waveform, rhythm.core[0], beats, weights)
    return lambda v: wrap(v << up) >> down, lambda v: wrap(rounded(v, up) << down), wrap(drawn)


def read_transformed(coded, rhythm, n, span):
    _, coarse, drawn = read_beats(coded, rhythm, n)
    rest = read_spectrum(coded, new_models(), coded.bits(3), n, rhythm.beats)
    heights = np.clip(coarse(drawn + rest) + (span >> 1), 0, span)
    return corrected(heights, read_corrections(coded, "correction"), span)


def read_corrections(coded, feature):
    count, changes = coded.field(), {}
    size, models, at = count and coded.field(), new_models(), -1
    for _ in range(count):
        coded.used.add(feature)
        at += 1 + coded.number(models, "a")
        changes[at] = coded.signed(models, "b") * size
    return changes


def corrected(heights, changes, span):
    for at, change in changes.items():
        heights[at] = np.clip(heights[at] + change, 0, span)
    return heights


@functools.cache
def table(t):
    """For each slot: its symbol, the symbol's size, and its place among the symbol's slots."""

    def weights(a):
        w = [(((a << 16) // (a + 1024 * j * j)) ** 2 >> 8) ** 2 >> 16 for j in range(64)]
        return w, 2 * sum(w) - w[0]

    a = 0
    for bit in reversed(range(21)):
        w, total = weights(a + 2**bit)
        if 4096 * sum(j * w[j] for j in range(64)) <= ((9 + 2 * (t % 4)) << (t // 4)) * total:
            a += 2**bit
    w, total = weights(a)
    sizes = [1] + [(4096 * w[abs(s - 64)] + total // 2) // total for s in range(1, 128)]
    sizes[64] += 4096 - sum(sizes)
    return [(s, size, place) for s, size in enumerate(sizes) for place in range(size)]


def read_errors(coded, steepness):
    start, weight = min(coded.field(), 2**29), coded.bits(10)
    symbols, raw = coded.take(coded.field()), RawBits(coded.take(coded.field()))
    states = list(struct.unpack_from("<4I", symbols))
    words = iter(np.frombuffer(symbols[16:], "<u2").tolist())
    fast, slow, errors = [start] * 8, [start] * 8, np.zeros_like(steepness)
    for (row, lane), steep in np.ndenumerate(steepness):
        mean = max(((fast[lane] + slow[lane]) >> 1) + min(int(steep), 2**19) * weight, 4)
        quarters = 4 * (log(mean) - 2) + ((mean >> (log(mean) - 2)) & 3)
        k, x = max((quarters - 40) >> 2, 0), states[lane % 4]
        s, size, place = table(quarters - 4 * k)[x % 4096]
        x = size * (x >> 12) + place
        states[lane % 4] = x if x >= 2**16 else (x << 16) + next(words)
        if s == 0:
            error = unfold(raw.take(raw.take(5) + 1))
        else:
            error = ((s - 64) << k) + raw.take(k) - (2**k >> 1)
        coded.used.add("escape" if s == 0 else "raw bits" if k else "symbol")
        magnitude, errors[row, lane] = min(abs(error), 2**19) << 10, error
        fast[lane] += (magnitude - fast[lane]) >> 3
        slow[lane] += (magnitude - slow[lane]) >> 6
    assert states == [2**16] * 4
    return errors


def read_predicted(coded, rhythm, n, span, others):
    step, first = coded.field(), coded.field()
    fine, coarse, drawn = read_beats(coded, rhythm, n)
    models, taps, rows = new_models(), [1], -(-n // 8)
    for _ in range(32 + 8 * len(others[:8])):
        taps.append(coded.signed(models, taps[-1] != 0))
    own_taps, other_taps = np.array(taps[1:33]), np.reshape(taps[33:], (-1, 8))
    coded.used.update(["step"] * (step > 1), ["ninth channel"] * (len(others) > 8))
    slopes = np.pad(wrap(np.diff(drawn)), (1, 8 * rows - n)).reshape(8, rows).T
    changes = read_errors(coded, np.abs(coarse(slopes)))
    surprises = np.zeros((32 + rows + 3, 8), np.int64)
    for row in range(rows):
        total = own_taps @ surprises[row : row + 32][::-1]
        for other, its_taps in zip(others[:8], other_taps, strict=True):
            total += its_taps @ other[row + 28 : row + 36][::-1]
        changes[row] = wrap(changes[row] + coarse(slopes[row] + rounded(total, 10)))
        surprises[32 + row] = np.clip(wrap(fine(changes[row]) - slopes[row]), -32767, 32767)
    others.insert(0, surprises)
    return np.minimum(wrap(first + np.cumsum(changes.T)[:n]) * step % 2**32, span)


def read_ranked(coded, rhythm, n, span, others):
    count = 1 + coded.bits(16)
    step, phase = (coded.field() << 16) + coded.bits(16), coded.bits(16)
    models, shift, change, levels = new_models(), 0, 0, []
    for rank in range(count):
        change = coded.signed(models, change != 0)
        coded.used.add("uneven level" if change and rank else "level")
        shift += change
        levels.append((((rank * step + phase) >> 16) + shift) % 2**32)
    strays = read_corrections(coded, "stray")
    ranks = read_predicted(coded, rhythm, n, count - 1, others)
    return corrected(np.minimum(np.array(levels)[ranks], span), strays, span)


def read_chunk(payload, n, channels, used):
    coded, others, samples = Coded(payload, used), [], np.zeros((n, channels), np.int64)
    rhythm = read_rhythm(coded)
    for column in samples.T:
        count, gaps, models, end = coded.field(), [], new_models(), 0
        missing = count and unfold(coded.field())
        for _ in range(count):
            start = end + coded.number(models, "a")
            end = start + 1 + coded.number(models, "b")
            gaps.append(slice(start, end))
        low, span, mode = unfold(coded.field()), coded.field(), coded.bits(2)
        used.update([f"mode {mode}"], ["gap"] * count)
        if mode == 0 and span:
            column[:] = read_ranked(coded, rhythm, n, span, others)
        elif mode == 1:
            raw = RawBits(coded.take(-(-n * span.bit_length() // 8)))
            column[:] = [raw.take(span.bit_length()) for _ in range(n)]
        elif mode == 2:
            column[:] = read_predicted(coded, rhythm, n, span, others)
        elif mode == 3:
            column[:] = read_transformed(coded, rhythm, n, span)
        column += low
        for gap in gaps:
            column[gap] = missing
    assert not coded.bulk
    return samples


def read_bytes(payload, used):
    if payload[0] != 0xFF:
        return zlib.decompress(payload, wbits=-15)
    used.add("LZMA2")
    filters = [{"id": lzma.FILTER_LZMA2, "dict_size": 2**20}]
    return lzma.decompress(payload[1:], lzma.FORMAT_RAW, filters=filters)


def decode(data, used):
    """The tracks of an archive. Adds the features that it meets to `used`."""
    return decode_all(data, used).tracks


def decode_all(data, used):
    """Its metadata, tracks and streams, read from front to back."""
    assert data[:7] == b"\x89ECGZ\r\n"
    assert data[7] in (1, 2, 3)
    offset, chunks, streams = 8, defaultdict(list), defaultdict(bytes)
    while offset < len(data):
        marker, kind, number, _, length, size = struct.unpack_from("<3scHQII", data, offset)
        end = offset + 22 + size
        assert marker == b"\xec\x67\x7a"
        assert zlib.crc32(data[offset:end]).to_bytes(4, "little") == data[end : end + 4]
        payload, offset = data[offset + 22 : end], end + 4
        if kind == b"D":
            description = zlib.decompress(payload, wbits=-15)
            count = int.from_bytes(description[:2], "little")
            tracks = list(struct.iter_unpack("<d3sH", description[2 : 2 + 13 * count]))
            metadata = json.loads(description[2 + 13 * count :])
        elif kind == b"B":
            streams[number] += read_bytes(payload, used)
        elif kind == b"S":
            _, dtype, channels = tracks[number]
            samples = read_chunk(payload, length, channels or 1, used) + 2**31 * (b"u4" in dtype)
            chunks[number].append(samples.astype(dtype.decode()))
    tracks = [np.concatenate(parts, dtype=parts[0].dtype) for _, parts in sorted(chunks.items())]
    return SimpleNamespace(metadata=metadata, tracks=tracks, streams=streams)
