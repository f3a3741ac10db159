"""Both delineators beside NeuroKit2's, the memory that they take, and the removal of hum."""

import subprocess
import sys

import neurokit2
import numpy as np
import pytest
from scipy.signal import filtfilt, iirnotch

import ecgfast
from ecgfast.cleaning import remove_hum
from ecgfast.waves import METHODS

FS = 360


@pytest.mark.parametrize("method", METHODS)
def test_delineation(race, ecg, method):
    lead = np.ascontiguousarray(ecg[:, 0])
    beats = ecgfast.detect_beats(lead, FS)[1:-1]
    cleaned = neurokit2.ecg_clean(lead, FS)  # not counted in the peer's time

    def prominence():
        neurokit2.ecg_delineate(cleaned, beats, FS, method="prominence")

    peers = {"NeuroKit2 prominence": prominence}

    def ours():
        ecgfast.delineate(lead, FS, beats, method=method, threads=1)

    race(f"Waves, {method}", ours, peers, items=len(beats), item="beat")


@pytest.mark.parametrize("hum_mv", [0, 0.3])
def test_hum(race, ecg, hum_mv):
    lead = ecg[:, 0] + hum_mv * np.sin(2 * np.pi * 50 * np.arange(len(ecg)) / FS)
    peers = {"SciPy notch filter": lambda: filtfilt(*iirnotch(50, 30, FS), lead)}
    race(f"Hum of {hum_mv} mV", lambda: remove_hum(lead, FS, 1), peers, items=len(lead))


_GROWTH = """
import sys
import numpy as np
from ecgfast import delineate, detect_beats

def peak_mb():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6

lead = np.load(sys.argv[1])
beats = detect_beats(lead, 360)
day, beats = np.tile(lead, 48), np.add.outer(len(lead) * np.arange(48), beats).ravel()
before = peak_mb()
waves = delineate(day, 360, beats, method=sys.argv[2])
print(peak_mb() - before, sum(column.nbytes for column in vars(waves).values()) / 1e6)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak from /proc")
@pytest.mark.parametrize("method", METHODS)
def test_memory(add_row, ecg, tmp_path, method):
    np.save(tmp_path / "lead.npy", ecg[:, 0])
    printed = subprocess.check_output(
        [sys.executable, "-c", _GROWTH, tmp_path / "lead.npy", method]
    )
    growth_mb, output_mb = map(float, printed.split())
    figures = f"{growth_mb:.1f} MB", "its output", f"{output_mb:.1f} MB"
    add_row(f"Waves, {method}, 24 h, beyond the input", *figures, f"{growth_mb / output_mb:.2f}x")
