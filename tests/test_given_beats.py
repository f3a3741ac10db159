"""A user's own beats are held against the signal."""

import struct

import numpy as np
import pytest
import wfdb

import ecgfast
from ecgfast.io.formats.ishne_annotations import read_annotations

FS = 250


@pytest.fixture(scope="module")
def ecg():
    return ecgfast.simulate(120, fs=FS, leads=2, ventricular_ectopy=0.05, seed=3)


def analyze(ecg, beats, signal=None):
    signal = ecg.signal if signal is None else signal
    return ecgfast.analyze(signal, fs=FS, unit="mV", beats=beats, threads=1)


def ishne_file(folder, labels, *, first=0, fs=FS):
    header = bytearray(b"ANN  1.0".ljust(522, b"\0"))
    struct.pack_into("<i", header, 10, 5)
    struct.pack_into("<h", header, 272, fs)
    body = b"".join(struct.pack("<ccH", code.encode(), b" ", step) for code, step in labels)
    (folder / "a.ann").write_bytes(header + b"notes" + struct.pack("<I", first) + body)
    return folder / "a.ann"


@pytest.mark.parametrize("shift_s", [-0.1, -0.05, 0.06, 0.1])
def test_marks_beside_their_complexes_stay_and_are_measured_from_them(ecg, shift_s):
    given = ecg.beats + round(shift_s * FS)
    exact, shifted = analyze(ecg, ecg.beats), analyze(ecg, given)
    np.testing.assert_array_equal(shifted.column("sample"), given)
    for name in "label", "qrs_onset", "t_offset", "qrs_amplitude_mv":
        np.testing.assert_array_equal(shifted.column(name), exact.column(name), err_msg=name)


def test_a_beat_that_is_marked_twice_counts_once(ecg):
    doubled = np.sort(np.r_[ecg.beats, ecg.beats[::2] + 3, ecg.beats[::5] + 25])
    np.testing.assert_array_equal(analyze(ecg, doubled).column("sample"), ecg.beats)


@pytest.mark.parametrize(
    ("misfit", "cause"),
    [
        (lambda beats: beats * 128 // FS, "count samples at 250 Hz"),
        (lambda beats: beats[:-1] + 70, "this recording's"),
        (lambda beats: np.arange(100, beats[-1], 171), "this recording's"),
        (lambda beats: np.sort(np.r_[beats, beats[:-1] + 65]), "not its T wave"),
    ],
)
def test_marks_that_do_not_fit_are_refused(ecg, misfit, cause):
    with pytest.raises(ecgfast.ArgumentError, match=cause):
        analyze(ecg, misfit(ecg.beats))


def test_some_marks_on_nothing_are_told_of(ecg):
    extra = (ecg.beats[:-1:5] + ecg.beats[1::5]) // 2
    with pytest.warns(ecgfast.EcgfastWarning, match=f"{extra.size} of .* no QRS complex"):
        analyze(ecg, np.sort(np.r_[ecg.beats, extra]))


@pytest.mark.filterwarnings("ignore:.*is clean")
@pytest.mark.parametrize("noise_mv", [0, 2])
def test_marks_stand_where_the_detector_cannot_read(ecg, noise_mv):
    signal = ecg.signal.copy()
    signal[30 * FS :] = np.random.default_rng(0).normal(0, noise_mv, signal[30 * FS :].shape)
    analysis = analyze(ecg, ecg.beats, signal)
    np.testing.assert_array_equal(analysis.column("sample"), ecg.beats)
    assert not any("given beats" in doubt for doubt in analysis.summary["warnings"])


def test_an_interval_that_holds_a_complex_is_no_pause(ecg):
    given, signal = np.delete(ecg.beats, np.r_[20:23, 40:80, 100:103]), ecg.signal.copy()
    quiet = slice(ecg.beats[99] + 130, ecg.beats[103] - 75)
    signal[quiet] = np.linspace(signal[quiet.start], signal[quiet.stop], len(signal[quiet]))
    signal += np.random.default_rng(0).normal(0, 0.01, signal.shape)
    analysis = analyze(ecg, given, signal)
    assert analysis.column("sample")[analysis.column("pause")].tolist() == [ecg.beats[103]]
    summary = analysis.summary
    assert (summary["restless_intervals"], summary["possible_asystole_episodes"]) == (2, 0)


def test_a_file_whose_beats_are_all_n_is_classed(ecg, tmp_path):
    wfdb.wrann("a", "qrs", ecg.beats, ["N"] * ecg.beats.size, write_dir=str(tmp_path))
    assert "V" in ecg.kinds
    np.testing.assert_array_equal(analyze(ecg, tmp_path / "a.qrs").column("label"), ecg.kinds)


def test_an_ishne_file_gives_its_beats_and_labels_at_its_own_rate(ecg, tmp_path):
    codes = "NBSVPUXC".ljust(ecg.beats.size, "N")
    steps = np.diff(4 * ecg.beats, prepend=40)
    path = ishne_file(tmp_path, zip(codes, steps, strict=True), first=40, fs=4 * FS)
    analysis = analyze(ecg, path)
    np.testing.assert_array_equal(analysis.column("sample"), np.delete(ecg.beats, [6, 7]))
    assert "".join(analysis.column("label")).rstrip("N") == "NNSVQQ"
    assert np.flatnonzero(analysis.column("paced")).tolist() == [4]


def test_an_ishne_time_out_only_passes_time_and_a_cut_file_is_refused(tmp_path):
    path = ishne_file(tmp_path, [("N", 10), ("!", 65_535), ("V", 5)])
    labels = read_annotations(path)
    assert labels.samples[labels.is_beat].tolist() == [10, 65_550]
    for length in len(path.read_bytes()) - 1, 300, 9:
        path.write_bytes(path.read_bytes()[:length])
        with pytest.raises(ecgfast.FormatError, match="ISHNE annotation file is damaged"):
            read_annotations(path)
