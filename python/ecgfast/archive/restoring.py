"""Makes the files of a recording again from its .ecgz archive."""

import hashlib
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, zip_longest
from typing import Any, NamedTuple

from numpy.typing import NDArray

from ecgfast.archive.as_wfdb import annotation_name, wfdb_files, wfdb_name
from ecgfast.archive.header_marks import ISHNE_HEADER_BYTES, marked_edf, marked_ishne
from ecgfast.archive.manifest import KEPT_STREAM, PIECES_STREAM, Stamp, is_header
from ecgfast.archive.modelling.columns import Tracks
from ecgfast.archive.modelling.joining import Joiner
from ecgfast.archive.reading import Archive
from ecgfast.archive.region_bytes import region_bytes
from ecgfast.codec import Damage
from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.binary.sample_bytes import BLOCK_VALUES, blocks
from ecgfast.io.digest import samples_digest, source_digest, xor
from ecgfast.io.formats.wfdb.writing import Tally, mend_header
from ecgfast.io.loss_marks import marked_wfdb
from ecgfast.source import Loss, Source


class RestoredFile(NamedTuple):
    """A file to write. Each one's content must be used up before the next one's is begun."""

    name: str
    content: Iterable[bytes]
    stamp: Stamp | None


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

    def files(self) -> Iterator[RestoredFile]:
        """Each file; the one that makes the others a recording comes last."""
        manifest = self._manifest
        if manifest.channels and (not manifest.exact or any(map(manifest.is_own, self._lost))):
            return self._as_wfdb()
        return self._with_new_headers() if manifest.bounds or self._damage else self._unchanged()

    def check(self) -> None:
        """Raises `FormatError` unless an exact, lossless archive's files match their digest."""
        for file in self._unchanged():
            deque(file.content, maxlen=0)

    def _unchanged(self) -> Iterator[RestoredFile]:
        digests = [hashlib.sha256() for _ in self._manifest.files]
        for number, file in self._stored_files():
            yield file._replace(content=_digested(file.content, digests[number]))
        found = hashlib.sha256(b"".join(digest.digest() for digest in digests)).hexdigest()
        if found != self._manifest.sha256:
            raise FormatError(
                f"{self._archive.path}: what it decodes to is not what was compressed; "
                "compress the source again"
            )

    def _with_new_headers(self) -> Iterator[RestoredFile]:
        """The source's files around changed samples: with new checksums, and saying lossy."""
        manifest = self._manifest
        loss = self._loss_of(self._archive.source(with_gains=False)) if manifest.bounds else None
        for number, file in self._stored_files():
            content = file.content
            if is_header(file.name) and manifest.files[number].size <= limits.MAX_HEADER_BYTES:
                header = mend_header(b"".join(content), self._tallies)
                content = [marked_wfdb(header, loss) if loss else header]
            elif loss and number == 0 and self._regions[0]:
                content = self._with_marks(iter(content), loss)
            yield file._replace(content=content)

    def _with_marks(self, content: Iterator[bytes], loss: Loss) -> Iterator[bytes]:
        """The content of an EDF, BDF or ISHNE file, with marks in its header."""
        manifest, region = self._manifest, self._regions[0][0]
        header = b"".join(next(content) for _ in blocks(region.offset, BLOCK_VALUES))
        leads = [n for n, slot in enumerate(region.slots) if slot.channel in (manifest.ecg or ())]
        if manifest.format == "ISHNE" and len(header) >= ISHNE_HEADER_BYTES:
            yield marked_ishne(header, loss)
        elif leads and len(header) >= 256 * (len(region.slots) + 1):
            yield marked_edf(header, loss, len(region.slots), leads)
        else:
            raise FormatError(f"{self._archive.path}: it describes a header that cannot be")
        yield from content

    def _as_wfdb(self) -> Iterator[RestoredFile]:
        """The annotation files, and a new record of the values."""
        manifest, record = self._manifest, wfdb_name(self._archive)
        for number, file in self._stored_files():
            if not manifest.is_own(number) and number not in manifest.modelled:
                yield file._replace(name=annotation_name(file.name, record))
        stamp = manifest.own_stamp()
        for name, content in wfdb_files(self._archive, self._loss_of):
            yield RestoredFile(name, content, stamp)

    def _stored_files(self) -> Iterator[tuple[int, RestoredFile]]:
        """The files that are not lost, with their positions; headers after their samples."""
        manifest, joiner = self._manifest, self._joiner()

        def turn(number: int) -> tuple[int, int]:
            if number in manifest.modelled:  # their pieces are read in order
                return 0, number
            return (1 if self._regions[number] else 2), -number

        for number in sorted(set(range(len(manifest.files))) - self._lost, key=turn):
            stamp = manifest.stamps[number] if manifest.stamps else None
            content = self._content(number, joiner)
            yield number, RestoredFile(manifest.files[number].name, content, stamp)

    def _loss_of(self, restored: Source) -> Loss | None:
        """What the header of `restored` is to say. Salvaged samples are another signal."""
        if (bound := self._manifest.lossy) is None or self._damage:
            return Loss(bound) if bound else None
        return Loss(bound, xor(source_digest(self._archive.source()), samples_digest(restored)))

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
                yield from region_bytes(self._archive, region, tallies)


def _digested(content: Iterable[bytes], digest: "hashlib._Hash") -> Iterator[bytes]:
    for piece in content:
        digest.update(piece)
        yield piece
