"""Where labels do not say which channels are the ECG, the signals do."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.signal import resample

import ecgfast
from ecgfast import EcgfastWarning, FormatError
from tests.device_writers import write_opensignals
from tests.format_writers import edf_signal, write_edf, write_wfdb

FS = 250
ONE, TWO = ecgfast.simulate(20, fs=FS, leads=2, seed=4).signal.round(3).T
TIMES = np.arange(len(ONE)) / FS
NOISE = np.random.default_rng(0).normal(0, 0.2, len(ONE)).round(3)
BREATHING = (np.sin(1.6 * TIMES + 1) + NOISE / 100).round(3)
SKIN = (5 + np.sin(TIMES / 6) / 80).round(3)


def write_csv(folder, heading, *columns):
    header = f"fs = {FS}\n{heading}"
    np.savetxt(folder / "r.csv", np.column_stack(columns), "%g", ",", header=header, comments="")
    return folder / "r.csv"


@pytest.mark.parametrize("heading", ["ch1,ch2,ch3,ch4,ch5", "red,green,blue,white,black"])
def test_breathing_skin_and_noise_are_left_out_and_named(tmp_path, heading):
    path = write_csv(tmp_path, heading, BREATHING, ONE, SKIN, TWO, NOISE)
    a, b, c, d, e = map(repr, heading.split(","))
    with pytest.warns(EcgfastWarning, match=f"{b}, {d} are taken, and {a}, {c}, {e} are not"):
        assert_array_equal(ecgfast.read(path).signal(), np.column_stack([ONE, TWO]))
    assert len(ecgfast.read(path, leads=[0, 1]).leads) == 2


def test_an_ecg_beside_an_eeg_under_no_telling_name(tmp_path):
    channels = {"C3": NOISE, "EXG1": BREATHING, "EXG2": ONE}
    signals = [edf_signal(label, np.rint(mv * 6000), FS) for label, mv in channels.items()]
    with pytest.warns(EcgfastWarning, match="'EXG2' is taken, and 'EXG1' is not"):
        assert ecgfast.read(write_edf(tmp_path / "r.edf", signals)).leads == ("EXG2",)


def test_arrays_and_raw_sensors(tmp_path):
    np.save(tmp_path / "r.npy", [BREATHING, ONE])
    np.savez(tmp_path / "r.npz", data=[BREATHING, ONE])
    sensors = [{"RAW": resample(mv, 2 * len(mv)) * 200 + 512} for mv in (BREATHING, ONE)]
    write_opensignals(tmp_path / "r.h5", sensors)
    for path in tmp_path.iterdir():
        with pytest.warns(EcgfastWarning, match="going by their signals"):
            assert ecgfast.read(path, fs=500 if path.suffix == ".h5" else FS).channels == (1,)


def test_labels_that_settle_it_are_not_overruled(tmp_path):
    assert ecgfast.read(write_csv(tmp_path, "I,II,x", NOISE, ONE, TWO)).leads == ("I", "II")
    header = write_wfdb(tmp_path / "r", np.column_stack([NOISE, ONE]) * 200, labels=("", ""), fs=FS)
    assert len(ecgfast.read(header).leads) == 2


def test_twelve_leads_keep_one_that_is_noisy(tmp_path):
    np.save(tmp_path / "r.npy", [NOISE, *[ONE] * 11])
    assert len(ecgfast.read(tmp_path / "r.npy", fs=FS).leads) == 12


def test_without_a_clear_ecg_the_labels_stand(tmp_path):
    assert len(ecgfast.read(write_csv(tmp_path, "ch1,ch2", NOISE, BREATHING)).leads) == 2
    with pytest.raises(FormatError, match="no channel looks like an ECG"):
        ecgfast.read(write_csv(tmp_path, "time,red,green", TIMES, NOISE, BREATHING))
