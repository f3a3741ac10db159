"""QRS in one lead and over all leads, by diagnosis: `python -m benches.compare_intervals data`."""

import csv
import sys
from pathlib import Path

import numpy as np

import ecgfast

GROUPS = {"Complete bundle branch block": {"CLBBB", "CRBBB"}, "Normal": {"NORM"}}
INTERVALS = ("pr_ms", "qrs_ms", "qt_ms")
WIDE_MS = 120


def intervals_ms(path):
    """(2, intervals): the commonest family's, which are of one lead, and the summary's."""
    summary = ecgfast.analyze(path, threads=1).summary
    family = next(iter(summary["families"]), summary)
    return np.array([[figures[name] for name in INTERVALS] for figures in (family, summary)], float)


def main(data):
    with (data / "ptbxl/labels.csv").open() as file:
        strips = {row["record"]: set(row["statements"].split()) for row in csv.DictReader(file)}
    for group, statements in GROUPS.items():
        names = [name for name in strips if strips[name] & statements]
        found = np.array([intervals_ms(data / f"ptbxl/{name}.ecgz") for name in names])
        for leads, values in zip(("one lead", "all leads"), found.swapaxes(0, 1), strict=True):
            wide, medians = np.sum(values[:, 1] >= WIDE_MS), np.nanmedian(values, axis=0).round()
            print(f"{group}, {leads}: {wide} of {len(names)} wide; median PR, QRS, QT {medians}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
