"""An archive's results: the size of a day's beats, and a query over those of 2,000 recordings."""

import io
import os
import shutil

import numpy as np
import pyarrow.parquet

import ecgfast
from benches.commands import measure_python, write_repeated

_RECORDINGS = 2000
_QUERY = "select record, avg(qt_ms), count(*) from beats where nn group by record"
_IN_DUCKDB = f"""
import sys, duckdb, ecgfast
beats = ecgfast.load_results(sys.argv[1]).beats
assert len(duckdb.sql({_QUERY!r}).fetchall()) == int(sys.argv[2])
"""
_IN_PANDAS = """
import sys, pathlib, pandas
columns = ["qt_ms", "nn"]
files = pathlib.Path(sys.argv[1]).rglob("beats.parquet")
beats = pandas.concat({str(file): pandas.read_parquet(file, columns=columns) for file in files})
assert len(beats[beats.nn].groupby(level=0).qt_ms.agg(["mean", "size"])) == int(sys.argv[2])
"""


def test_a_days_beats(data, ecg, add_row, tmp_path):
    if data:
        headers = sorted((data / "mitdb").glob("[12]??.hea"))
        ecg = np.concatenate([ecgfast.read(header).signal(dtype=np.float32) for header in headers])
    ecgfast.analyze_many(write_repeated(tmp_path / "day", ecg, 86_400), tmp_path, report=False)
    path, usual = tmp_path / "day/beats.parquet", io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.parquet.read_table(path), usual)
    ours_mb, usual_mb = path.stat().st_size / 1e6, usual.tell() / 1e6
    ratio = f"{ours_mb / usual_mb:.2f} of its size"
    add_row(
        "a day's beats.parquet",
        f"{ours_mb:.1f} MB",
        "pyarrow's defaults",
        f"{usual_mb:.1f} MB",
        ratio,
    )


def test_a_query_over_2000_recordings(ecg, add_row, tmp_path):
    """Each is two hours long. Their results are links to one set of files, to spare the disk."""
    header = write_repeated(tmp_path / "one", ecg, 7200)
    [outcome] = ecgfast.analyze_many(header, tmp_path / "seed", report=False)
    for number in range(_RECORDINGS):
        folder = tmp_path / "all" / str(number // 200) / str(number)
        shutil.copytree(tmp_path / "seed/one", folder, copy_function=os.link)
    _, few_mb = measure_python("-c", _IN_DUCKDB, tmp_path / "all/0", 200)
    ours_s, ours_mb = measure_python("-c", _IN_DUCKDB, tmp_path / "all", _RECORDINGS)
    peer_s, peer_mb = measure_python("-c", _IN_PANDAS, tmp_path / "all", _RECORDINGS)

    job = (
        f"DuckDB on load_results, {outcome.figures['beats'] * _RECORDINGS / 1e6:.0f} million beats"
    )
    add_row(
        job,
        f"{ours_s:.1f} s",
        "pandas.concat",
        f"{peer_s:.1f} s",
        f"{peer_s / ours_s:.2f}x as fast",
    )
    ratio = f"{ours_mb / peer_mb:.2f} of its memory"
    add_row(f"{job}: memory", f"{ours_mb:.0f} MB", "pandas.concat", f"{peer_mb:.0f} MB", ratio)
    add_row(f"{job}: memory", f"{ours_mb:.0f} MB", "a tenth of them", f"{few_mb:.0f} MB")
