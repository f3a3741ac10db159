"""The LOT filter bank and the paper's detector, beside NumPy and sleepecg."""

import numpy as np
import pytest
import sleepecg
from numpy.lib.stride_tricks import sliding_window_view

from ecgfast import lot


@pytest.fixture(scope="module")
def lead(ecg):
    return np.ascontiguousarray(ecg[: len(ecg) // 32 * 32, 0])


def analyze_with_numpy(basis, signal, hop):
    channels = len(basis)
    padded = np.pad(signal, channels // 2 if hop == channels else channels, "symmetric")
    # BLAS needs frames that do not overlap in memory.
    return basis @ np.ascontiguousarray(sliding_window_view(padded, 2 * channels)[::hop]).T


def synthesize_with_numpy(basis, subbands):
    """All but the half block at each end."""
    channels = len(basis)
    blocks = subbands.T[:-1] @ basis[:, channels:]
    blocks += subbands.T[1:] @ basis[:, :channels]
    return blocks.ravel()


@pytest.mark.parametrize("hop", [32, 16])
def test_analysis(race, lead, hop):
    bank = lot.FilterBank(hop=hop)
    assert np.allclose(analyze_with_numpy(bank.basis, lead, hop), bank.analyze(lead))
    peers = {"NumPy": lambda: analyze_with_numpy(bank.basis, lead, hop)}
    race(f"LOT analysis, hop {hop}", lambda: bank.analyze(lead), peers, items=len(lead))


def test_synthesis(race, lead):
    bank = lot.FilterBank()
    subbands = np.asarray(bank.analyze(lead))
    assert np.allclose(synthesize_with_numpy(bank.basis, subbands), lead[16:-16])
    peers = {"NumPy": lambda: synthesize_with_numpy(bank.basis, subbands)}
    race("LOT synthesis", lambda: bank.synthesize(subbands), peers, items=len(lead))


def test_detector(race, lead):
    peers = {"sleepecg": lambda: sleepecg.detect_heartbeats(lead, 360)}
    race("beats, lot", lambda: lot.detect_beats(lead, 360, threads=1), peers, items=len(lead))
