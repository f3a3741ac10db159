"""The default beat detector beside sleepecg, NeuroKit2, xqrs and the LOT detector's twin."""

import subprocess
import sys
from functools import partial

import numpy as np
import pytest

import ecgfast
from ecgfast import reference
from training.trials.peers import neurokit2_beats, sleepecg_beats, xqrs_beats

FS = 360
DAY = 86_400 * FS

_PEAK_MEMORY = """
import resource, sys
import numpy as np, sleepecg
from ecgfast import detect_beats

def peak_mb():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 * (1 if sys.platform == "darwin" else 1024)

day = np.tile(np.load(sys.argv[2]), 48)
before = peak_mb()
(detect_beats if sys.argv[1] == "ecgfast" else sleepecg.detect_heartbeats)(day, 360)
print(peak_mb() - before)
"""
# A child starts with its parent's peak, so a small process stands between.
_RELAY = "import subprocess, sys; subprocess.run(sys.argv[1:], check=True)"


@pytest.fixture(scope="module")
def lead(ecg):
    return np.ascontiguousarray(ecg[:, 0])


def ours(signal):
    return partial(ecgfast.detect_beats, signal, FS, threads=1)


def test_half_an_hour(race, lead):
    short = lead[: 180 * FS]
    peers = {
        "sleepecg": partial(sleepecg_beats, lead, FS),
        "NeuroKit2": partial(neurokit2_beats, lead, FS),
        "xqrs": (partial(xqrs_beats, short, FS), len(short)),
        "pure-Python LOT detector": (partial(reference.lot.detect_beats, short, FS), len(short)),
    }
    race("Beats, 30 min", ours(lead), peers, items=len(lead))


@pytest.fixture(scope="module")
def leads(data):
    """The first lead of each of MIT-BIH's 48 records, or of 12 simulated ones."""
    if data:
        records = map(ecgfast.read, sorted((data / "mitdb").glob("*.hea")))
        return [record.signal()[:, 0].astype(np.float64) for record in records]
    simulate = partial(ecgfast.simulate, 1800, ventricular_ectopy=0.07, noise=0.03)
    return [simulate(seed=seed).signal[:, 0] for seed in range(12)]


def test_many_patients(race, leads):
    race(
        f"Beats, {len(leads)} records",
        lambda: [ours(lead)() for lead in leads],
        {"sleepecg": lambda: [sleepecg_beats(lead, FS) for lead in leads]},
        items=sum(map(len, leads)),
        rounds=3,
    )


def test_beats_with_noisy_stretches(race, leads):
    race(
        f"Beats and noisy stretches, {len(leads)} records",
        lambda: [ecgfast.find_noisy(lead, FS, threads=1) for lead in leads],
        {"our beats alone": lambda: [ours(lead)() for lead in leads]},
        items=sum(map(len, leads)),
    )


@pytest.mark.parametrize(("name", "samples"), [("10 s", 10 * FS), ("24 h", DAY)])
def test_other_lengths(race, lead, name, samples):
    signal = np.resize(lead, samples)
    peers = {"sleepecg": partial(sleepecg_beats, signal, FS)}
    race(f"Beats, {name}", ours(signal), peers, items=samples, rounds=2 if samples == DAY else 50)


@pytest.mark.parametrize("hours", [1, 24])
def test_pure_noise(race, hours):
    noise = np.random.default_rng(0).normal(size=hours * 3600 * FS)
    short = noise[: 600 * FS]
    peers = {"sleepecg": (partial(sleepecg_beats, short, FS), len(short))}
    race(f"Beats, {hours} h of white noise", ours(noise), peers, items=len(noise), rounds=2)


def test_memory(add_row, lead, tmp_path):
    np.save(tmp_path / "lead.npy", lead)
    command = [sys.executable, "-c", _RELAY, sys.executable, "-c", _PEAK_MEMORY]
    our_mb, their_mb = (
        float(subprocess.check_output([*command, name, tmp_path / "lead.npy"]))
        for name in ("ecgfast", "sleepecg")
    )
    ratio = f"{our_mb / their_mb:.2%} of it"
    add_row(
        "Beats, 24 h, beyond the input", f"{our_mb:.1f} MB", "sleepecg", f"{their_mb:.0f} MB", ratio
    )
