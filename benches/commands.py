"""Makes long recordings, and measures the `ecgfast` command as a user would run it."""

import subprocess
import sys

import numpy as np

from ecgfast.simulation.drawing import LEADS

FS = 360
_COUNTS_A_MV = 200

# A child's peak counts its parent's memory at the fork, so a small process stands between.
_MEASURE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(time.perf_counter() - started, peak / 1e6 * (1 if sys.platform == "darwin" else 1024))
"""


def measure(*arguments):
    """The seconds that a command takes, and the peak MB of the largest of its processes."""
    return measure_python("-m", "ecgfast", *arguments)


def measure_python(*arguments):
    """The same for Python with these arguments."""
    command = [sys.executable, *map(str, arguments)]
    seconds, peak_mb = subprocess.check_output([sys.executable, "-c", _MEASURE, *command]).split()
    return float(seconds), float(peak_mb)


def write_repeated(path, ecg, seconds):
    """Writes up to 12 leads in mV, repeated to fill `seconds`, as WFDB; gives the header."""
    counts = np.rint(ecg * _COUNTS_A_MV).astype("<i2")
    samples = seconds * FS
    with path.with_suffix(".dat").open("wb") as file:
        for first in range(0, samples, len(counts)):
            counts[: samples - first].tofile(file)
    names = LEADS[: ecg.shape[1]]
    leads = (f"{path.name}.dat 16 {_COUNTS_A_MV}/mV 16 0 0 0 0 {name}\n" for name in names)
    header = path.with_suffix(".hea")
    header.write_text(f"{path.name} {len(names)} {FS} {samples}\n{''.join(leads)}")
    return header
