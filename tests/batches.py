"""Makes inputs for the batch commands, runs them and reads what they wrote."""

import csv
import os
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import numpy as np
from click.testing import CliRunner

import ecgfast
from ecgfast.cli import main
from ecgfast.corrections.file import CorrectionsFile
from ecgfast.io import open_source
from ecgfast.results.outcome import Done
from tests.recordings import unpack

GAIN = 200


@cache
def counts(seconds=10, fs=360, seed=0):
    """Two simulated leads at `GAIN` units a millivolt."""
    signal = ecgfast.simulate(seconds, fs=fs, leads=2, seed=seed).signal
    samples = np.rint(signal * GAIN).astype("<i2")
    samples.flags.writeable = False
    return samples


def write_record(path, samples=None, *, fs=360, comment=""):
    """Writes a WFDB record in format 16, and gives its header."""
    samples = counts() if samples is None else samples
    path.parent.mkdir(parents=True, exist_ok=True)
    samples.astype("<i2").tofile(f"{path}.dat")
    lines = [f"{path.name} 2 {fs} {len(samples)}"]
    lines += [f"{path.name}.dat 16 {GAIN}/mV 16 0 0 0 0 {lead}" for lead in ("II", "V5")]
    header = path.with_name(f"{path.name}.hea")
    header.write_text("\n".join([*lines, comment]), encoding="utf-8")
    return header


def run(*arguments):
    """Runs a command in this process, on one core."""
    return CliRunner().invoke(main, [*map(str, arguments), "--jobs=1"], catch_exceptions=False)


def start(*arguments, **options):
    """Starts a command as a process of its own."""
    command = [sys.executable, "-m", "ecgfast", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes | options)


def wait_until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


def rows(out):
    """The rows of summary.csv, by record."""
    with (out / "summary.csv").open(newline="", encoding="utf-8") as file:
        return {row["record"]: row for row in csv.DictReader(file)}


def contents(folder):
    """The bytes of every file below `folder`, hidden ones too, by relative name."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def analyze(inputs, out, **options):
    """`analyze_many` in this process, without reports."""
    return ecgfast.analyze_many(inputs, out, **{"report": False, "jobs": 1} | options)


def round_trip(given, folder, **options):
    """Compresses, verifies and restores one recording; gives the archive and the files' folder."""
    [packed] = ecgfast.compress_many(given, folder / "packed", jobs=1, **options)
    assert packed.error is None
    archive = packed.figures["archive"]
    assert ecgfast.verify_many(archive)[0].error is None
    assert ecgfast.decompress_many(archive, folder / "back")[0].error is None
    return archive, folder / "back"


def channel_values(path):
    """Every channel in its own unit."""
    source = open_source(path)
    values = [np.empty((channel.n_samples, 1)) for channel in source.channels]
    for number, out in enumerate(values):
        source.physical([number], 0, [1.0], out)
    return values


def die_on_3(item, threads):
    """A job for worker processes, which import this module faster than one of tests."""
    if item.name == "3":
        os._exit(9)
    return Done({})


def save_corrections(out, header, *actions):
    """Saves corrections of `holter` as a script might: without the findings that it saw."""
    corrections = CorrectionsFile(out / "holter")
    for action in actions:
        with corrections.locked():
            corrections.add(action, ecgfast.read(header))
    return corrections


def released_results(folder, layout=1):
    """Unpacks two recordings and what a release made of them; gives both folders.

    `holter` has Parquet and a report, `deep/b` has CSV, and `bad` failed. In layout 2, `holter`
    has corrections, and a lossy archive of that release in `lossy`. Layout 3 has rhythms and a
    correction, and no report or failure.
    """
    frozen = Path(__file__).parent / f"frozen/v{layout}-results.tar.xz"
    unpack(frozen, folder)
    for path in (folder / "in").rglob("*.*"):
        os.utime(path, ns=(0, 0))
    return folder / "in", folder / "results"
