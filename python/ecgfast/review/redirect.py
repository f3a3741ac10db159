"""Hands the page's address to a browser without putting its token on a command line."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PAGE = """<!doctype html><html lang="en"><title>ecgfast review</title>
<meta http-equiv="refresh" content="0; url={address}">
<p><a href="{address}">Open the review</a></p></html>
"""


@contextmanager
def redirect_to(address: str) -> Iterator[str]:
    """The URL of a file that leads to `address`. Only this user can read it, during the block."""
    with tempfile.NamedTemporaryFile("w", prefix="ecgfast-", suffix=".html", delete=False) as file:
        file.write(_PAGE.format(address=address))
    try:
        yield Path(file.name).as_uri()
    finally:
        Path(file.name).unlink(missing_ok=True)
