"""Makes the files of a recording again from its .ecgz archive."""

import hashlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.archive.as_wfdb import annotation_name, twin_files, twin_name
from ecgfast.archive.manifest import KEPT_STREAM, PIECES_STREAM, StoredRegion, is_header
from ecgfast.archive.modelling.columns import Tracks
from ecgfast.archive.modelling.joining import Joiner
from ecgfast.archive.reading import Archive
from ecgfast.codec import Damage
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.encodings import ENCODINGS
from ecgfast.io.formats.wfdb.writing import NewFile, Tally, fits_wfdb, mend_header
from ecgfast.io.sample_bytes import BLOCK_VALUES, blocks, pack


class Restoration:
    """The files that an archive gives, with what `damage` has taken left blank or left out.

    Attributes:
        lost: The files that are left out. If the recording's own are among them, its values are
            given as WFDB.
    """

    def __init__(self, archive: Archive, damage: Sequence[Damage] = ()) -> None:
        self._archive, self._damage = archive, damage
        self._manifest = manifest = archive.manifest
        self._regions, self._spans = manifest.regions_by_file(), manifest.kept_spans()
        self._kept_at = [0, *accumulate(manifest.kept_sizes())]
        self._tallies: dict[str, list[Tally]] = {}

        holes = [(d.start, d.stop) for d in damage if (d.kind, d.number) == ("bytes", KEPT_STREAM)]
        holes.append((archive.reader.n_bytes(KEPT_STREAM), self._kept_at[-1]))
        self._lost = {
            number
            for number, (first, last) in enumerate(pairwise(self._kept_at))
            if any(max(first, start) < min(last, stop) for start, stop in holes)
        }
        self._lost.update(self._lost_models() if damage else ())
        self.lost = [manifest.files[number].name for number in sorted(self._lost)]
        if self.lost and not damage:
            raise FormatError(f"{archive.path}: it describes files that it does not hold")

    def files(self, *, twin: bool = True) -> Iterator[NewFile]:
        """Each file; the one that makes the others a recording comes last.

        Without `twin`, only the files that the archive holds as such, and no new WFDB record.
        """
        manifest, joiner = self._manifest, self._joiner()
        whole = [number for number in range(len(manifest.files)) if number not in self._lost]
        if manifest.channels and (not manifest.exact or any(map(manifest.is_own, self._lost))):
            name = twin_name(self._archive, beside_originals=False)
            for number in whole:
                if not manifest.is_own(number) and number not in manifest.modelled:
                    new_name = annotation_name(manifest.files[number].name, name)
                    yield NewFile(new_name, self._content(number, joiner))
            yield from twin_files(self._archive, beside_originals=False) if twin else ()
            return

        def turn(number: int) -> tuple[int, int]:
            if number in manifest.modelled:  # their pieces are read in order
                return 0, number
            return (1 if self._regions[number] else 2), -number

        unchanged = not manifest.bounds and not self._damage
        digests = [hashlib.sha256() for _ in manifest.files]
        for number in sorted(whole, key=turn):
            name, size = manifest.files[number]
            content: Iterable[bytes] = self._content(number, joiner)
            if unchanged:
                content = _digested(content, digests[number])
            elif is_header(name) and size <= limits.MAX_HEADER_BYTES:
                content = [mend_header(b"".join(content), self._tallies)]
            yield NewFile(name, content)
        found = hashlib.sha256(b"".join(digest.digest() for digest in digests)).hexdigest()
        if unchanged and found != manifest.sha256:
            raise FormatError(
                f"{self._archive.path}: what it decodes to is not what was compressed; "
                "compress the source again"
            )
        if twin and manifest.has_twin and fits_wfdb(manifest.channels):
            yield from twin_files(self._archive, beside_originals=True)

    def _joiner(self) -> Joiner:
        """It refuses damaged bytes and samples, where the reader would give blanks."""
        reader = self._archive.reader

        def check(kind: str, number: int, start: int, stop: int) -> None:
            for each in self._damage:
                overlaps = start < each.stop and each.start < stop
                if overlaps and (each.kind, each.number) == (kind, number):
                    raise FormatError(str(each))

        def read_pieces(start: int, stop: int) -> bytes:
            check("bytes", PIECES_STREAM, start, stop)
            return reader.read_bytes(PIECES_STREAM, start, stop)

        def read_samples(track: int, start: int, stop: int) -> NDArray[Any]:
            check("samples", track, start, stop)
            return reader.read(track, start, stop)

        shapes = [(reader.n_samples(n), track.n_channels) for n, track in enumerate(reader.tracks)]
        return Joiner(read_pieces, Tracks(read_samples, shapes))

    def _lost_models(self) -> Sequence[int]:
        """The first modelled file that damage has reached, and those whose pieces follow it."""
        joiner, modelled = self._joiner(), self._manifest.modelled
        for at, number in enumerate(modelled):
            try:
                deque(joiner.content(self._manifest.files[number].size), maxlen=0)
            except FormatError:
                return modelled[at:]
        return ()

    def _content(self, number: int, joiner: Joiner) -> Iterator[bytes]:
        if number in self._manifest.modelled:
            yield from joiner.content(self._manifest.files[number].size)
        at = self._kept_at[number]
        for (first, last), region in zip_longest(self._spans[number], self._regions[number]):
            for start, stop in blocks(last - first, BLOCK_VALUES):
                yield self._archive.kept_bytes(at + start, at + stop)
            at += last - first
            if region is not None:
                tallies = [Tally() for _ in region.slots]
                self._tallies[self._manifest.files[number].name.lower()] = tallies
                yield from self._packed(region, tallies)

    def _packed(self, region: StoredRegion, tallies: Sequence[Tally]) -> Iterator[bytes]:
        slots, read = region.slots, self._archive.read
        group = len(ENCODINGS[region.encoding].ends)  # samples that share bytes
        if region.width > BLOCK_VALUES and group == 1:  # too wide to hold a frame
            for frame in range(region.n_frames):
                for slot, tally in zip(slots, tallies, strict=True):
                    at = frame * slot.per_frame
                    for start, stop in blocks(slot.per_frame, BLOCK_VALUES):
                        (samples,) = read([slot], at + start, at + stop)
                        tally.add(samples)
                        yield pack(samples, region.encoding)
            return

        edges = [0, *accumulate(slot.per_frame for slot in slots)]
        dtype = np.int32 if region.encoding in ("24", "32") else np.int16
        step = group * max(1, BLOCK_VALUES // (group * edges[-1]))  # so that no group is split
        for first, last in blocks(region.n_frames, step):
            frames = np.empty((last - first, edges[-1]), dtype)
            for size in {slot.per_frame for slot in slots}:
                alike = [index for index, slot in enumerate(slots) if slot.per_frame == size]
                columns = read([slots[index] for index in alike], first * size, last * size)
                for index, samples in zip(alike, columns, strict=True):
                    tallies[index].add(samples)
                    frames[:, edges[index] : edges[index + 1]] = samples.reshape(-1, size)
            yield pack(frames, region.encoding, region.spare)


def _digested(content: Iterable[bytes], digest: "hashlib._Hash") -> Iterator[bytes]:
    for piece in content:
        digest.update(piece)
        yield piece
