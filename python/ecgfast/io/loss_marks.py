"""The marks by which a header says that its samples have been through a lossy archive.

Restored files keep them, so every later release must find them. docs/ecgz-recordings.md has them.
"""

import re

from ecgfast.source import Loss

UNKNOWN_BOUND = "bound unknown"

_BOUND = re.compile(rb"ecgfast: lossy \(([\w .,%+-]{1,120})\)")
_LINK = re.compile(rb"lossy:([0-9a-f]{24})")


def find_loss(header: bytes) -> Loss | None:
    """What the marks in the bytes of a WFDB, EDF, BDF or ISHNE header say; None if it has none."""
    bound, link = _BOUND.search(header), _LINK.search(header)
    if not bound and not link:
        return None
    words = bound[1].decode().replace("uV", "µV") if bound else UNKNOWN_BOUND
    return Loss(words, link[1].decode() if link else "")


def marked_wfdb(header: bytes, loss: Loss) -> bytes:
    """`header` with a comment at its end."""
    ending = found[0] if (found := re.search(rb"\r\n?|\n", header)) else b"\n"
    text = header.rstrip(b"\0\x1a")
    marks = [bound_mark(loss), *([link_mark(loss)] if loss.link else [])]
    opening = b"" if text.endswith((b"\r", b"\n")) else ending
    return text + opening + b"# " + b" ".join(marks) + ending + header[len(text) :]


def bound_mark(loss: Loss) -> bytes:
    return f"ecgfast: lossy ({loss.bound.replace('µ', 'u')})".encode()


def link_mark(loss: Loss) -> bytes:
    """It fits the 32 bytes that EDF reserves for each signal."""
    return f"lossy:{loss.link:0>24}".encode()
