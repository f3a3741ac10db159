"""An XML file as a tree of elements, with no entity expanded and nothing fetched."""

import base64
import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree
from numpy.typing import NDArray

from ecgfast.errors import FormatError
from ecgfast.io import limits
from ecgfast.io.text_encoding import encoding_of

_MAX_TAGS = 2_000_000
# Recorders leave these in free text and as padding, though XML forbids them.
_CONTROL_CODES = dict.fromkeys([*range(9), 11, 12, *range(14, 32)])
_SOME_NUMBERS = re.compile(r".{1,200000}[^\s,]*", re.DOTALL)


def parse(path: Path) -> Element:
    """The root of the document, with no namespace in any tag."""
    content = limits.read_whole(path)
    if (tags := content.count(b"<")) > _MAX_TAGS:
        raise FormatError(f"it has {tags:,} XML tags, and the limit is {_MAX_TAGS:,}")
    # Declarations often name the wrong encoding, and all that is read here is ASCII.
    text = content.decode(encoding_of(content[: 1 << 16]) or "ascii", "replace")
    try:
        root: Element = ElementTree.fromstring(text.translate(_CONTROL_CODES).lstrip())
    except DefusedXmlException:
        raise FormatError("it declares XML entities, which are not expanded") from None
    except ParseError as error:
        raise FormatError(f"its XML is damaged or cut short on line {error.position[0]}") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def text_of(parent: Element, path: str) -> str:
    """The text of the first element at `path`; empty if there is none."""
    return (parent.findtext(path) or "").strip()


def attribute(parent: Element, path: str, name: str) -> str:
    """An attribute of the first element at `path`; empty if there is none."""
    element = parent.find(path)
    return "" if element is None else element.get(name, "").strip()


def number(text: str, what: str) -> float:
    """The number in `text`, which may have a decimal comma."""
    try:
        if math.isfinite(value := float(text.replace(",", "."))):
            return value
    except ValueError:
        pass
    raise FormatError(f"{what} is missing, or is not a number")


def listed_numbers(text: str) -> NDArray[np.float64]:
    """The samples in a list with spaces or commas between them."""
    pieces = (piece[0].replace(",", " ").split() for piece in _SOME_NUMBERS.finditer(text))
    try:
        values = np.concatenate([np.empty(0), *(np.array(piece, np.float64) for piece in pieces)])
        if (abs(values) < 2**31).all():
            return values
    except ValueError:
        pass
    raise FormatError("some of its samples are not numbers that a recorder gives")


def from_base64(text: str) -> bytes:
    try:
        return base64.b64decode("".join(text.split()), validate=True)
    except ValueError:
        raise FormatError("the Base64 text of its samples is damaged") from None
