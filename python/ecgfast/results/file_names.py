"""The names of the files that batches write, and how to tell them from recordings."""

import re
from pathlib import Path

LOCK = ".ecgfast.lock"
SUMMARY_TABLE = "summary.csv"
SPARE_SUMMARY_TABLE = "summary.new.csv"  # for when another program holds the first open

RECEIPT = ".finished.json"
PENDING_RECEIPT = ".finishing.json"  # the receipt, while its files are being given their names
SUMMARY = "summary.json"
REPORT = "report.html"
TABLE_FORMATS = ("parquet", "csv")
TABLES = ("beats", "episodes", "stretches", "lead_trends")
OUTPUTS = ("summary", *TABLES, "annotations", "report")
"""What a user may choose to have written."""
FOR_REVIEW = frozenset(OUTPUTS[:-1])
"""What a corrected recording always has."""
ANNOTATORS = ("qrs", "wave", "ann")
AUTOMATIC = ".automatic."  # before the names of the copies that undoing a correction needs
EVIDENCE = ".evidence.npz"  # what the tables hide, if they hide anything
CORRECTIONS_COPY = ".corrections.applied.jsonl"  # the file as it was when results were written

_TABLES = tuple(f"{table}.{format}" for table in TABLES for format in TABLE_FORMATS)
_FIRST_COLUMNS = {
    SUMMARY_TABLE: [b"record", b"status"],
    SPARE_SUMMARY_TABLE: [b"record", b"status"],
    "beats.csv": [b"sample", b"time_s"],
    "episodes.csv": [b"kind", b"start_s"],
    "stretches.csv": [b"kind", b"start_sample"],
    "lead_trends.csv": [b"start_s", b"lead"],
}


def result_names(folder: Path) -> set[str]:
    """The names that `analyze` may give to files in one recording's `folder`."""
    annotations = (f"{folder.name}.{annotator}" for annotator in ANNOTATORS)
    copies = (AUTOMATIC + name for format in TABLE_FORMATS for name in observation_names(format))
    hidden = (CORRECTIONS_COPY, EVIDENCE, AUTOMATIC + EVIDENCE)
    return {SUMMARY, REPORT, *hidden, *_TABLES, *annotations, *copies}


def observation_names(format: str) -> tuple[str, ...]:
    """The results from which all others follow."""
    return f"beats.{format}", f"stretches.{format}", f"lead_trends.{format}", SUMMARY


def is_own_table(path: Path) -> bool:
    """Whether `analyze` wrote the file at `path`; a spreadsheet may have saved it since."""
    try:
        if path.name in _FIRST_COLUMNS:
            with path.open("rb") as file:
                return re.findall(rb"\w+", file.read(64))[:2] == _FIRST_COLUMNS[path.name]
        if path.name not in _TABLES or not path.is_file():
            return False
        return (path.parent / RECEIPT).exists() or _is_own_parquet(path)
    except OSError:
        return False


def _is_own_parquet(path: Path) -> bool:
    import pyarrow.parquet

    try:
        with path.open("rb") as file:  # Arrow opens no file whose name is not UTF-8
            columns = pyarrow.parquet.read_schema(file).names
    except pyarrow.ArrowException:
        return False
    return [column.encode() for column in columns[:2]] == _FIRST_COLUMNS[f"{path.stem}.csv"]
