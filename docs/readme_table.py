"""Copies the README's figures from the manual's tables: `python -m docs.readme_table`.

In the template, `{page: row: column}` stands for a cell, and the row is named by its first cell.
Several columns, with `&` between them, give as many cells.
"""

import re
from pathlib import Path

DOCS = Path(__file__).parent
README = DOCS.parent / "README.md"
TEMPLATE = DOCS / "readme_table.txt"
_FIGURES = re.compile(r"(?<=<!-- docs\.readme_table -->\n\n).*(?=\n<!-- end -->)", re.DOTALL)
_TABLE = re.compile(r"(?:^\|.*\n)+", re.MULTILINE)


def cell(page: str, row: str, column: str) -> str:
    """The one figure that a page's tables have in that row and column."""
    found = []
    for table in _TABLE.findall((DOCS / f"{page}.md").read_text("utf-8")):
        titles, *rows = (re.findall(r" *([^|]*?) *\|", line[1:]) for line in table.splitlines())
        found += [it[titles.index(column)] for it in rows if it[0] == row and column in titles]
    if len(found) != 1 or not found[0]:
        raise LookupError(f"{page}.md needs one figure in row {row!r}, column {column!r}: {found}")
    return found[0]


def with_current_figures(readme: str) -> str:
    """`readme`, with the filled template between its two comments."""

    def cells(found: re.Match[str]) -> str:
        page, row, columns = found[1].split(": ")
        return " | ".join(cell(page, row, column) for column in columns.split(" & "))

    before, after = _FIGURES.split(readme)
    return before + re.sub(r"\{(.*?)\}", cells, TEMPLATE.read_text("utf-8")) + after


if __name__ == "__main__":
    README.write_text(with_current_figures(README.read_text("utf-8")), "utf-8")
