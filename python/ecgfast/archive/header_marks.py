"""Finds room for the lossy marks in the fixed fields of EDF, BDF and ISHNE headers."""

from collections.abc import Sequence

from ecgfast.io.formats.ishne import header_checksum
from ecgfast.io.loss_marks import bound_mark, link_mark
from ecgfast.source import Loss

ISHNE_HEADER_BYTES = 522

# Fields for free text, each as its first byte and its size.
_Field = tuple[int, int]
_ISHNE_RESERVED, _ISHNE_PROPRIETARY, _ISHNE_COPYRIGHT = (434, 87), (274, 79), (354, 79)
_ISHNE_CHECKSUM = slice(8, 10)


def marked_edf(header: bytes, loss: Loss, count: int, signals: Sequence[int]) -> bytes:
    """An EDF or BDF `header` of `count` signals, with marks in the free fields of `signals`."""
    prefiltering = [(256 + 136 * count + 80 * signal, 80) for signal in signals]
    reserved = [(256 + 224 * count + 32 * signal, 32) for signal in signals]
    return _marked(header, loss, prefiltering, reserved + prefiltering)


def marked_ishne(header: bytes, loss: Loss) -> bytes:
    """All that precedes an ISHNE file's samples, with marks. A checksum that held still holds."""
    fields = [_ISHNE_RESERVED, _ISHNE_COPYRIGHT, _ISHNE_PROPRIETARY]
    marked = bytearray(_marked(header, loss, fields, fields))
    for end in (len(header), ISHNE_HEADER_BYTES):  # some writers leave the variable block out of it
        old, new = header_checksum(header[:end]), header_checksum(bytes(marked[:end]))
        if (stored := header[_ISHNE_CHECKSUM]) in (old, old[::-1]):
            marked[_ISHNE_CHECKSUM] = new if stored == old else new[::-1]
            break
    return bytes(marked)


def _marked(
    header: bytes, loss: Loss, for_bound: Sequence[_Field], for_link: Sequence[_Field]
) -> bytes:
    """Only the link, which alone says lossy, ever takes the place of other text."""
    marked, link = bytearray(header), link_mark(loss)
    if not _append(marked, link, for_link):
        marked[for_link[0][0] : for_link[0][0] + len(link)] = link
    _append(marked, bound_mark(loss), for_bound)
    return bytes(marked)


def _append(header: bytearray, mark: bytes, fields: Sequence[_Field]) -> bool:
    """Puts `mark` after the text of the first of `fields` that has room."""
    for first, size in fields:
        text = header[first : first + size].rstrip(b" \0")
        text += b" " + mark if text else mark
        if len(text) <= size:
            header[first : first + len(text)] = text
            return True
    return False
