"""Beat classes and shape families, on simulated and on real recordings."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ecgfast
from ecgfast import ArgumentError, _core, classify_beats, simulate
from ecgfast._shared.beat_symbols import classes_of
from ecgfast._shared.weights import substituted
from ecgfast.classes import CLASSES, BeatClassifier
from ecgfast.evaluation import ClassScore, evaluate_classes
from training.data import load

FS = 250
P_LIKENESS = 31  # the feature that is a P wave's cosine with the usual one
ECTOPY = {"atrial_ectopy": 0.04, "ventricular_ectopy": 0.04}


@pytest.fixture(scope="module")
def ecg():
    """Long enough for three pages of beats."""
    return simulate(5000, fs=FS, leads=2, seed=1, **ECTOPY)


@pytest.fixture(scope="module")
def short():
    return simulate(300, fs=FS, leads=2, seed=2, **ECTOPY)


def classes(signal, beats, threads=1):
    classifier = BeatClassifier(FS, threads)
    classifier.add(signal, beats, slice(None))
    return classifier.finish()


def assert_same(one, other):
    for name, column in vars(one).items():
        if name == "percents":  # rounding may tip one
            np.testing.assert_allclose(column.astype(int), other.percents, atol=1)
        else:
            np.testing.assert_array_equal(column, getattr(other, name), name)


def errors(labels, ecg):
    return np.count_nonzero(labels != classes_of(ecg.kinds))


@pytest.fixture(scope="module")
def laid():
    """Makes a signal and its beats from (WFDB label, interval before it in ms) pairs."""
    source = simulate(120, fs=FS, leads=2, heart_rate=75, variability=0, noise=0, **ECTOPY)
    waves = {}
    for kind in "NAV":
        beat = np.flatnonzero(source.kinds[2:] == kind)[0] + 2
        first = int(np.fmin(source.p_onset[beat], source.qrs_onset[beat]))
        wave = source.signal[first : int(source.t_offset[beat]) + 1]
        waves[kind] = (first - source.beats[beat], wave - np.linspace(wave[0], wave[-1], len(wave)))

    def lay(rhythm):
        rng = np.random.default_rng(0)
        intervals_ms = np.array([interval for _, interval in rhythm]) + rng.normal(
            0, 6, len(rhythm)
        )
        beats = np.rint(np.cumsum(intervals_ms) * FS / 1000).astype(np.int64)
        signal = rng.normal(0, 0.01, (beats[-1] + FS, 2))
        for beat, (kind, _) in zip(beats, rhythm, strict=True):
            lag, wave = waves[kind]
            signal[beat + lag :][: len(wave)] += wave
        return signal, beats

    return lay


def test_simulated_beats_get_their_classes_and_families(ecg):
    found = classes(ecg.signal, ecg.beats)
    ventricular = ecg.kinds == "V"
    assert errors(found.label, ecg) <= 0.002 * ecg.beats.size
    np.testing.assert_array_equal(found.label == "V", ventricular)
    np.testing.assert_array_equal(found.usual_shape, ~ventricular)
    np.testing.assert_array_equal(found.family, ventricular)
    np.testing.assert_array_equal(found.premature, found.label != "N")


@pytest.mark.parametrize(("fs", "leads"), [(100, 1), (128, 2), (500, 3), (1000, 12), (8000, 1)])
def test_any_rate_and_leads_will_do(fs, leads):
    ecg = simulate(90, fs=fs, leads=leads, atrial_ectopy=0.06, ventricular_ectopy=0.06)
    assert {*ecg.kinds} == {*"NAV"}
    assert errors(classify_beats(ecg.signal, fs, ecg.beats), ecg) <= 1


def test_each_beats_probabilities_add_up_and_favour_its_class(short):
    found = classes(short.signal, short.beats)
    own = found.percents[np.arange(len(short.beats)), [*map(CLASSES.index, found.label)]]
    np.testing.assert_allclose(found.percents.sum(axis=1), 100, atol=2)
    assert own.min() > 33
    assert np.median(own) > 95


def test_the_order_of_the_leads_makes_no_difference():
    ecg = simulate(300, fs=FS, leads=3, seed=3, noise=0.05, **ECTOPY)
    assert_same(classes(ecg.signal[:, [2, 0, 1]], ecg.beats), classes(ecg.signal, ecg.beats))


def test_strips_of_ten_seconds_are_judged_by_themselves():
    strips = [simulate(10, fs=500, seed=seed, **ECTOPY) for seed in range(30)]
    assert sum(np.count_nonzero(strip.kinds != "N") for strip in strips) > 15
    assert sum(errors(classify_beats(it.signal, 500, it.beats), it) for it in strips) <= 2


@pytest.mark.parametrize(
    "middle",
    [
        pytest.param([("V", 550), ("N", 1050)] * 10, id="bigeminy"),
        pytest.param([("A", 550), ("N", 900)] * 10, id="atrial bigeminy"),
        pytest.param([("A", 700), ("N", 830)] * 10, id="atrial bigeminy, a little early"),
        pytest.param([("V", 400), ("N", 430)], id="interpolated"),
        pytest.param([("A", 500), ("A", 450), ("A", 450), ("N", 1100)], id="atrial run"),
        pytest.param([("V", 500), *[("V", 400)] * 5, ("N", 1200)], id="ventricular run"),
        pytest.param([("N", ms) for ms in (790, 760, 730, 700, 690, 720, 760)], id="breathing"),
        pytest.param([("N", 1600)], id="dropped beat"),
    ],
)
def test_known_patterns(laid, middle):
    rhythm = [("N", 800)] * 30 + middle + [("N", 800)] * 30
    truth = classes_of(np.array([kind for kind, _ in rhythm]))
    found = classes(*laid(rhythm))
    np.testing.assert_array_equal(found.label, truth)
    np.testing.assert_array_equal(found.premature, truth != "N")
    np.testing.assert_array_equal(found.usual_shape, truth != "V")


@pytest.mark.parametrize(
    "rhythm",
    [
        pytest.param([("N", 1100), ("V", 500), ("V", 420)] * 100, id="couplets"),
        pytest.param([("N", 800)] * 100 + [("V", 330)] * 900, id="tachycardia"),
    ],
)
def test_ventricular_beats_are_not_the_usual_ones_where_they_are_most(laid, rhythm):
    ventricular = np.array([kind == "V" for kind, _ in rhythm])
    found = classes(*laid(rhythm))
    np.testing.assert_array_equal(found.label == "V", ventricular)
    np.testing.assert_array_equal(found.usual_shape, ~ventricular)


def test_another_shape_that_carries_the_rhythm_on_is_usual(laid):
    signal, beats = laid([("N", 800)] * 600 + [("N", 750)] * 400)
    signal[beats[600] - 75 :] @= np.array([[0.3, 0.8], [-1.0, -0.2]])  # the patient turns over
    found = classes(signal, beats)
    assert found.family[0] != found.family[-1]
    assert found.usual_shape.all()
    assert (found.label == "N").all()


def test_a_p_wave_that_changes_at_the_same_pace_is_no_ectopy(laid):
    rhythm = [("N", 800)] * 40 + [("A", 790)] * 8 + [("N", 800)] * 40
    assert (classes(*laid(rhythm)).label == "N").all()


@pytest.mark.parametrize("interval_ms", [440, 480, 520])
def test_an_early_p_wave_is_seen_under_the_t_wave_before_it(laid, interval_ms):
    signal, beats = laid([("N", 800)] * 40 + [("N", interval_ms)] + [("N", 800)] * 10)
    rows = _core.classes.network_inputs(signal, FS, beats.view(np.uintp))[0]
    assert rows.reshape(2, len(beats), -1)[:, 40, P_LIKENESS].min() > 0.85


def test_a_shape_that_drifts_is_followed():
    ecg = simulate(5000, fs=FS, leads=3, seed=1, **ECTOPY)
    angle = np.linspace(0, np.pi / 2, len(ecg.signal))
    signal = ecg.signal[:, 0] * np.cos(angle) + ecg.signal[:, 2] * np.sin(angle)
    found = classes(signal, ecg.beats)
    assert errors(found.label, ecg) <= 0.005 * ecg.beats.size
    assert found.usual_shape[ecg.kinds == "N"].mean() > 0.995


@pytest.mark.parametrize("rhythm", ["sinus", "fibrillation"])
def test_an_uneven_rhythm_is_no_ectopy(rhythm):
    ecg = simulate(900, fs=FS, heart_rate=65, variability=3, rhythm=rhythm)
    assert errors(classify_beats(ecg.signal, FS, ecg.beats), ecg) <= 2


def test_paced_beats_are_never_ventricular():
    ecg = simulate(120, fs=FS, leads=2, rhythm="paced")
    found = classes(ecg.signal, ecg.beats)
    assert (found.label == "Q").all()
    assert (found.paced & found.usual_shape).all()


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_make_no_difference(ecg, threads):
    assert_same(classes(ecg.signal, ecg.beats, threads), classes(ecg.signal, ecg.beats))


@pytest.mark.parametrize(
    ("scale", "offset"), [(1e-6, 0), (1e9, 0), (1, 1e4), (-1, 0), ([-200, 0.01], [1024, -3])]
)
def test_unit_offset_and_polarity_make_no_difference(short, scale, offset):
    changed = short.signal * scale + offset
    assert_same(classes(changed, short.beats), classes(short.signal, short.beats))


def test_simd_levels_agree(short, at_each_simd_level):
    for one, other in pairwise(
        at_each_simd_level(lambda: classes(short.signal, short.beats)).values()
    ):
        assert_same(one, other)


@pytest.mark.parametrize("block_s", [7, 1700])
def test_blocks_give_what_the_whole_does(ecg, block_s):
    classifier = BeatClassifier(FS, 2)
    for start in range(0, len(ecg.signal), block_s * FS):
        first, stop = max(start - 3 * FS, 0), start + block_s * FS
        signal = ecg.signal[first : stop + FS]
        beats = ecg.beats[slice(*ecg.beats.searchsorted([first, first + len(signal)]))]
        classifier.add(signal, beats - first, slice(*beats.searchsorted([start, stop])))
    assert_same(classifier.finish(), classes(ecg.signal, ecg.beats))


def test_no_beats_and_one_beat(short):
    assert classify_beats(short.signal, FS, []).shape == (0,)
    assert BeatClassifier(FS).finish().family.shape == (0,)
    assert classify_beats(short.signal, FS, short.beats[short.kinds == "N"][5:6]).tolist() == ["N"]


@pytest.mark.parametrize("level", [0, np.nan])
def test_beats_that_no_lead_shows_are_not_judged(short, level):
    signal = short.signal.copy()
    signal[short.beats[100] - 90 : short.beats[120] - 90] = level
    found = classes(signal, short.beats)
    hidden = np.isin(np.arange(short.beats.size), range(100, 120))
    np.testing.assert_array_equal(found.label, np.where(hidden, "Q", classes_of(short.kinds)))
    np.testing.assert_array_equal(found.family == -1, hidden)
    assert not found.usual_shape[hidden].any()


def test_the_other_lead_takes_over_in_a_gap(short):
    signal = short.signal.copy()
    signal[60 * FS : 120 * FS, 0] = signal[180 * FS : 240 * FS, 1] = np.nan
    assert errors(classify_beats(signal, FS, short.beats), short) <= 1


@pytest.mark.parametrize("lag", [-3, 0, 8])
def test_dropped_samples_are_bridged(short, lag):
    signal = short.signal.copy()
    signal[short.beats[:-1:3] + lag] = np.nan
    assert errors(classify_beats(signal, FS, short.beats), short) == 0


@given(st.data())
def test_any_samples_and_marks_get_labels(data):
    values = data.draw(st.lists(st.floats(), min_size=1, max_size=8))
    rng = np.random.default_rng(len(values))
    signal = rng.choice(values, (400, data.draw(st.integers(1, 3))))
    beats = sorted(data.draw(st.sets(st.integers(0, 399), max_size=40)))
    labels = classify_beats(signal, data.draw(st.sampled_from([50, 128, 1000])), beats)
    assert len(labels) == len(beats)
    assert {*labels} <= {*"NSVFQ"}


@pytest.mark.parametrize("beats", [[500, 300], [-1], [10**9], [[300]]])
def test_bad_beats_are_refused(short, beats):
    with pytest.raises(ArgumentError, match="beat"):
        classify_beats(short.signal, FS, beats)


def test_a_block_with_other_leads_is_refused(short):
    classifier = BeatClassifier(FS)
    classifier.add(short.signal, short.beats, slice(None))
    with pytest.raises(ArgumentError, match="the one before had 2"):
        classifier.add(short.signal[:, 0], short.beats, slice(None))


def test_another_models_weights_are_refused():
    with substituted({"classes": bytes(64)}), pytest.raises(ArgumentError, match="weights"):
        BeatClassifier(FS)


def scored(data, *names, leads=None):
    records = (evaluate_classes(data / "mitdb" / name, leads=leads) for name in names)
    return sum((score for record in records for _, score in record), ClassScore())


# The shipped weights have seen these records, so the tests guard the kernel and measure nothing.
@pytest.mark.parametrize("leads", [None, [0]])
def test_real_ectopic_beats_are_found(data, leads):
    total = scored(data, "106", "208", "209", "220", "233", leads=leads)
    assert total.ventricular.f1 > 98
    assert total.supraventricular.f1 > 90
    assert total.runs["couplets"].f1 > 95


def test_real_bundle_branch_block_is_normal(data):
    called = scored(data, "109", "111", "118", "212", "231").of_class("N")
    assert called["N"] > 0.995 * sum(called.values())


def kinds_of(analysis):
    return set(analysis.episodes["kind"].to_pylist())


def test_real_strips_of_af_with_a_bundle_branch_block_have_no_ventricular_run(data):
    found = {
        strip.path.name: kinds_of(ecgfast.analyze(strip.record, threads=1))
        for strip in load(data, "chapman", "ptbxl")
        if "AFIB" in strip.diagnoses and strip.diagnoses & {"RBBB", "LFBBB", "CRBBB", "CLBBB"}
    }
    assert len(found) >= 15
    # A known limit: the block of 00598 lifts for one beat, which then passes for the patient's own.
    assert {name for name in found if "ventricular_run" in found[name]} <= {"00598_lr"}


@pytest.mark.parametrize("name", ["109", "111", "118", "212"])
def test_af_that_begins_in_a_bundle_branch_block_has_no_ventricular_run(data, name):
    """After 5 minutes, the record's own complexes come without P waves, at 221's intervals."""
    records = {it.path.name: it for it in load(data, "mitdb")}
    own, fs = records[name], round(records[name].fs)
    sinus = own.signal[360 * fs : 660 * fs] - np.median(own.signal, axis=0)
    marks = np.rint(0.7 * records["221"].beats[1:400]).astype(np.int64)  # at about 115 bpm
    af = 0.04 * np.sin(2 * np.pi * 6 * np.arange(marks[-1] + fs) / fs)[:, None] * [0.7, 1]
    before, after = round(0.09 * fs), round(0.42 * fs)
    for mark, beat in zip(marks, own.beats[np.isin(own.symbols, ("L", "R"))][1:], strict=False):
        wave = own.signal[beat - before : beat + after]
        af[mark - before : mark + after] += wave - np.linspace(wave[0], wave[-1], len(wave))
    found = kinds_of(ecgfast.analyze(np.vstack([sinus, af]), fs=fs, unit="mV", threads=1))
    assert found & {"af", "ventricular_run"} == {"af"}


@pytest.mark.parametrize("name", ["101", "111", "212"])
@pytest.mark.parametrize(
    "mixing",
    [
        pytest.param([[0.5, 0.87], [-0.87, 0.5]], id="the axis turns"),
        pytest.param([[0, 1], [1, 0]], id="leads swapped"),
        pytest.param([[-0.5, 0], [0, -1]], id="electrodes reversed"),
    ],
)
def test_a_lasting_change_of_real_complexes_is_no_ectopy(data, name, mixing):
    signal = ecgfast.read(data / "mitdb" / name).signal(360 * 360, 900 * 360)
    signal = signal - np.median(signal, axis=0)
    signal[len(signal) // 2 :] @= np.array(mixing)
    labels = ecgfast.analyze(signal, fs=360, unit="mV", threads=1).column("label")
    assert len(labels) > 500
    assert np.count_nonzero(labels != "N") <= 3  # as many as the labels of 101 have


def test_real_paced_beats_are_not_ventricular(data):
    called = scored(data, "102", "104", "107", "217").of_class("Q")
    assert called["V"] <= 0.001 * sum(called.values())


def test_the_ventricular_beats_of_208s_second_lead_stay_out_of_hrv(data):
    summary = ecgfast.analyze(data / "mitdb" / "208", leads=[1]).summary
    assert summary["rmssd_ms"] < 1.25 * 24  # the labels give 24 ms
