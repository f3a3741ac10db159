"""From bytes to text, for files that do not say how they are encoded."""

import re

# Among all encodings, a title such as "ECG [µV]" fits too many.
_ENCODINGS = (
    *("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"),
    *("cp1252", "cp1251", "gb18030", "cp932", "cp949"),
)
# Rows of numbers and padding are alike in all of them, and would drown a table's few words.
_WORDLESS = re.compile(rb"[-+\d.,;:|\s\x1a]{16,}|\0{8,}")


def encoding_of(head: bytes) -> str:
    """The codec for text that begins with `head`; empty if it is no text."""
    import chardet

    words = _WORDLESS.sub(b"\n", head)
    found = chardet.detect(words, include_encodings=_ENCODINGS, compat_names=False)
    return found["encoding"] or ""


def decode_header(raw: bytes, encoding: str | None = None) -> str:
    """Text that its format requires to be ASCII, but that is often UTF-8 or in a code page."""
    if raw.isascii() and b"\0" not in raw:
        return raw.decode()
    return raw.decode(encoding or encoding_of(raw) or "latin-1", "replace")
