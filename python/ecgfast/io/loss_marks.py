"""The words by which a header says that its samples have been through a lossy archive.

Restored files keep them, so every later release must find them. docs/ecgz-recordings.md has them.
"""

import re

from ecgfast.source import Loss

_BOUND = re.compile(rb"ecgfast: lossy \(([\w .,%+-]{1,120})\)")
_LINK = re.compile(rb"lossy:([0-9a-f]{24})")


def find_loss(header: bytes) -> Loss | None:
    """What the marks in the bytes of a WFDB, EDF, BDF or ISHNE header say; None if it has none."""
    bound, link = _BOUND.search(header), _LINK.search(header)
    if not bound and not link:
        return None
    words = bound[1].decode().replace("uV", "µV") if bound else "bound unknown"
    return Loss(words, link[1].decode() if link else "")


def loss_marks(loss: Loss) -> list[bytes]:
    """The marks, in ASCII. That of the link fits the shortest free field of EDF."""
    bound = f"ecgfast: lossy ({loss.bound.replace('µ', 'u')})".encode()
    return [bound, f"lossy:{loss.link}".encode()] if loss.link else [bound]
