"""The files of ECG carts and laboratory systems: the rhythm, in mV, with its leads and start."""

import struct
from datetime import UTC, timedelta
from unittest.mock import Mock

import bioread
import h5py
import numpy as np
import pydicom
import pytest
import sierraecg
from bioread.biopac import REF_DATE, EventMarker
from bioread.reader import Reader
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import EcgfastWarning, FormatError
from ecgfast.io import find_recordings
from tests import device_writers as write
from tests.device_writers import START, TWELVE, aecg_set, dicom_group, scp_samples

SIMULATED = ecgfast.simulate(3, fs=500, leads=2, seed=2, noise=0)
COUNTS = np.rint(SIMULATED.signal * 200).astype(np.int64)
MV = COUNTS / 200
N = len(COUNTS)
SCP_LEADS = [(1, N, 1), (1, N, 2)]
# The first lead for a second, and then the second lead.
IN_TURN = np.where([[True, False]] * 500 + [[False, True]] * (N - 500), MV, np.nan)


def assert_reads(path, expected=MV, labels=("I", "II"), start=START, **options):
    record = ecgfast.read(path, **options)
    assert (record.leads, record.fs, record.start) == (labels, 500, start)
    assert set(record.units) == {"mV"}
    assert_allclose(record.signal(), expected, atol=1e-9)
    assert_allclose(record.signal(490, 510), expected[490:510], atol=1e-9)
    for counts, scale, lead in zip(record.digital().T, record.scales, expected.T, strict=True):
        values = np.where(counts == scale.missing, np.nan, (counts - scale.baseline) / scale.gain)
        assert_allclose(values, lead, atol=1e-8)
    return record


@pytest.mark.parametrize("coding", write.SCP_CODINGS)
@pytest.mark.parametrize("differences", [0, 1, 2])
def test_scp_in_every_coding(tmp_path, coding, differences):
    rhythm = scp_samples(COUNTS, coding=coding, differences=differences)
    assert_reads(write.write_scp(tmp_path / "no suffix", SCP_LEADS, rhythm, coding=coding))


def test_scp_leads_that_were_recorded_in_turn(tmp_path):
    rhythm = scp_samples(np.column_stack([COUNTS[: N - 500, 0], COUNTS[500:, 1]]))
    path = write.write_scp(tmp_path / "r.scp", [(1, 500, 62), (501, N, 0)], rhythm)
    assert_reads(path, IN_TURN, ("aVR", "ECG 2"))


def write_compressed_scp(path, *, factor, says_bimodal=False):
    """Two beats lose the reference beat, which has half their step; the rest are of type 1."""
    shape = COUNTS[SIMULATED.beats[1] - 60 : SIMULATED.beats[1] + 140].copy()
    shape[140:] = 0  # a zone ends at the baseline, here before the T wave
    fiducials = SIMULATED.beats + 1
    zones = [(int(k >= 2), at - 50, at, at + 120) for k, at in enumerate(fiducials)]
    protected = [(at - 39, at + 40) for at in fiducials]
    rest = COUNTS.copy()
    for _, first, _, last in zones[:2]:
        rest[first - 1 : last] -= shape[10:181]
    stretches = np.split(rest, np.subtract(protected, [1, 0]).ravel())
    for at, stretch in list(enumerate(stretches))[::2]:
        whole = len(stretch) // factor * factor
        means = stretch[:whole].reshape(-1, factor, 2).mean(1).round().astype(int)
        stretches[at] = np.vstack([means, stretch[whole:]])
    rhythm = scp_samples(np.vstack(stretches), interval_us=2000 * factor, bimodal=says_bimodal)
    zones, beat = write.scp_zones(400, 61, zones, protected), scp_samples(2 * shape, step_nv=2500)
    write.write_scp(path, SCP_LEADS, rhythm, zones=zones, beat=beat, subtracted=True)
    return np.concatenate([np.arange(first - 1, last) for first, last in protected])


def test_scp_reference_beats_are_added_again(tmp_path):
    write_compressed_scp(tmp_path / "r.scp", factor=1)
    assert_reads(tmp_path / "r.scp")


@pytest.mark.parametrize(("factor", "says_bimodal"), [(4, True), (2, True), (4, False)])
def test_bimodal_scp_is_exact_in_the_qrs_and_close_elsewhere(tmp_path, factor, says_bimodal):
    protected = write_compressed_scp(tmp_path / "r.scp", factor=factor, says_bimodal=says_bimodal)
    record = ecgfast.read(tmp_path / "r.scp")
    assert (record.fs, record.n_samples) == (500, N)
    assert_allclose(record.signal()[protected], MV[protected], atol=1e-9)
    assert np.std(record.signal() - MV) < 0.003  # mV; a count is 0.005


def test_scp_says_that_its_long_term_ecg_is_not_read(tmp_path):
    path = write.write_scp(tmp_path / "r.scp", SCP_LEADS, scp_samples(COUNTS), long_term=bytes(99))
    with pytest.warns(EcgfastWarning, match="only its resting ECG is taken"):
        assert_reads(path)
    with pytest.raises(FormatError, match="long-term ECG in section 12 is not read"):
        ecgfast.read(write.write_scp(path, SCP_LEADS, b"", long_term=bytes(99)))


def test_damaged_scp(tmp_path):
    path = write.write_scp(tmp_path / "r.scp", SCP_LEADS, scp_samples(COUNTS))
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"Muster", b"Mister"))
    with pytest.warns(EcgfastWarning, match="checksum"):
        assert_reads(path)
    path.write_bytes(whole[:-9])
    with pytest.raises(FormatError, match="cut short"):
        ecgfast.read(path)
    with pytest.warns(EcgfastWarning, match="holds 2.8"):
        ecgfast.read(write.write_scp(path, SCP_LEADS, scp_samples(COUNTS[:1400])))
    with pytest.raises(FormatError, match=r"lead 1 has .* of its 1,500 samples"):
        ecgfast.read(write.write_scp(path, SCP_LEADS, scp_samples(COUNTS[:900])))
    with pytest.raises(FormatError, match="median beat"):
        ecgfast.read(write.write_scp(path, SCP_LEADS, b"", beat=scp_samples(COUNTS)))


@pytest.mark.parametrize("syntax", ["1.2", "1.2.1", "1.2.1.99"])
def test_dicom_gives_the_rhythm_and_not_the_median(tmp_path, syntax):
    median = dicom_group(-COUNTS[:300], MultiplexGroupLabel="MEDIAN BEAT")
    unlabelled = dicom_group(np.tile(COUNTS, (2, 1)), WaveformOriginality="DERIVED")
    groups = [median, unlabelled, dicom_group(COUNTS)]
    assert_reads(write.write_dicom(tmp_path / "IM1", groups, syntax=f"1.2.840.10008.{syntax}"))


def test_dicom_sensitivity_correction_baseline_and_padding(tmp_path):
    stored = COUNTS + 40_000
    stored[:7] = 0xFFFF
    channel = {"ChannelSensitivity": 0.004, "ChannelSensitivityCorrectionFactor": 1.25}
    group = dicom_group(
        stored,
        [("5.6.3-9-62", "Ableitung nach Goldberger"), ("9", "Lead V5")],
        channel | {"ChannelBaseline": -200},
        "mV",
        WaveformSampleInterpretation="US",
    )
    group.add_new("WaveformPaddingValue", "OW", b"\xff\xff")
    path = write.write_dicom(tmp_path / "r.dcm", [group])
    record = assert_reads(path, np.where(stored == 0xFFFF, np.nan, MV), ("aVR", "V5"))
    assert_allclose(record.signal(7), pydicom.dcmread(path).waveform_array(0)[7:], atol=1e-9)


def test_dicom_groups_keep_their_times(tmp_path):
    groups = [
        dicom_group(COUNTS[:500, 0], [("2:1", "")], MultiplexGroupTimeOffset=2000),
        dicom_group(COUNTS[500:, 1], [("2:2", "")], MultiplexGroupTimeOffset=3000),
        dicom_group(COUNTS[:, 0], [("P", "Aortic pressure")], unit="mm[Hg]"),
    ]
    groups[2].MultiplexGroupTimeOffset = 2000
    path = write.write_dicom(tmp_path / "r.dcm", groups, kind="9.2.1")
    assert_reads(path, IN_TURN, start=START + timedelta(seconds=2))


def test_dicom_channels_that_share_a_name_are_all_kept(tmp_path):
    group = dicom_group(COUNTS, [("x", "ECG"), ("x", "ECG")])
    assert_reads(write.write_dicom(tmp_path / "r.dcm", [group]), labels=("ECG", "ECG"))


def test_dicom_sample_file_reads_as_in_pydicom():
    path = pydicom.examples.get_path("waveform")
    record = ecgfast.read(path)
    assert (record.leads, record.fs, str(record.start)) == (TWELVE, 1000, "2013-01-25 10:59:19")
    assert_allclose(record.signal() * 1000, pydicom.dcmread(path).waveform_array(0))


def test_a_dicom_picture_is_no_recording(tmp_path):
    path = write.write_dicom(tmp_path / "scan.dcm", [], kind="7")
    assert find_recordings(tmp_path) == []
    with pytest.raises(FormatError, match="DICOM file holds no waveform"):
        ecgfast.read(path)


@pytest.mark.parametrize(
    ("digits", "way"),
    [
        (COUNTS, {}),
        (COUNTS, {"head": 'value="0" unit="ms"', "increment": 'value="2" unit="ms"'}),
        (COUNTS - 100, {"scale": '<origin value="500" unit="uV"/><scale value=".005" unit="mV"/>'}),
        (COUNTS, {"scale": '<scale value="5000" unit="nV"/>'}),
        (MV, {"scale": '<scale value="1e-3" unit="V"/>'}),
    ],
)
def test_aecg_in_any_units(tmp_path, digits, way):
    path = write.write_aecg(tmp_path / "r.xml", [aecg_set(digits, ["AVF", "V4R"], **way)])
    assert_reads(path, labels=("aVF", "V4R"))


def test_aecg_sets_keep_their_times_and_a_lead_is_given_once(tmp_path):
    later = f'value="{START + timedelta(seconds=1):%Y%m%d%H%M%S}+0100"'
    sets = [aecg_set(COUNTS[:500, :1], ["I"]), aecg_set(COUNTS[500:, 1:], ["II"], head=later)]
    assert_reads(write.write_aecg(tmp_path / "r.xml", sets, encoding="utf-16"), IN_TURN)
    path = write.write_aecg(tmp_path / "r.xml", [*sets, aecg_set(COUNTS[:, 1:], ["II"])])
    assert_reads(path, np.column_stack([IN_TURN[:, 0], MV[:, 1]]))


def test_muse_gives_its_stored_leads_and_the_other_limb_leads_on_request(tmp_path):
    leads = ("I", "II", *TWELVE[6:])
    path = write.write_muse(tmp_path / "r.xml", np.tile(COUNTS, 4), leads, per_bit="4,88")
    one, two = COUNTS.T * 0.00488
    assert_reads(path, np.column_stack([one, two] * 4), leads)
    limbs = np.column_stack([two - one, -(one + two) / 2, one - two / 2, two - one / 2])
    assert_reads(path, limbs, TWELVE[2:6], leads=TWELVE[2:6])
    with pytest.raises(FormatError, match="median beat"):
        ecgfast.read(write.write_muse(path, COUNTS, types=["Median"]))


def test_muse_with_a_wrong_checksum(tmp_path):
    path = write.write_muse(tmp_path / "r.xml", COUNTS[:, :1], ["I"])
    path.write_bytes(path.read_bytes().replace(b"<LeadDataCRC32>", b"<LeadDataCRC32>1"))
    with pytest.warns(EcgfastWarning, match="checksum of its lead 'I'"):
        ecgfast.read(path)


@pytest.mark.parametrize("version", ["1.03", "1.04"])
@pytest.mark.parametrize("coding", ["XLI", "Base64", "Plain"])
def test_philips(tmp_path, version, coding):
    counts = np.tile(COUNTS[:600], 6) + np.arange(12)
    path = write.write_philips(tmp_path / "r.xml", counts, version=version, coding=coding)
    assert_reads(path, counts / 200, TWELVE)
    if coding == "XLI":
        assert_array_equal(
            [lead.samples for lead in sierraecg.read_file(str(path)).leads], counts.T
        )


@pytest.mark.parametrize(
    "entities",
    [
        '<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">',
        '<!ENTITY b SYSTEM "secret.txt">',
        '<!ENTITY % b SYSTEM "secret.txt">%b;',
    ],
)
def test_xml_entities_are_not_expanded(tmp_path, entities):
    (tmp_path / "secret.txt").write_text("I")
    sets, prologue = [aecg_set(COUNTS) + "&b;"], f"<!DOCTYPE AnnotatedECG [{entities}]>"
    with pytest.raises(FormatError, match="entities, which are not expanded"):
        ecgfast.read(write.write_aecg(tmp_path / "r.xml", sets, prologue=prologue))


ACQ_CHANNELS = [
    ("RSP100C", "Volts", 4, COUNTS[::4, 0]),
    ("ECG100C", "mV", 1, COUNTS[:, 0]),
    ("Lead II", "Volts", 1, MV[:, 1] / 1000),
]


@pytest.mark.parametrize("compressed", [False, True])
def test_biopac_with_counts_floats_and_two_rates(tmp_path, compressed):
    path = write.write_acq(tmp_path / "r.acq", ACQ_CHANNELS, compressed=compressed)
    assert_reads(path, labels=("ECG100C", "Lead II"), start=None)
    breathing = ecgfast.read(path, leads="RSP100C")
    assert breathing.fs == 125
    assert_allclose(breathing.signal()[:, 0] / 1000, bioread.read(str(path)).channels[0].data)


def test_biopac_that_is_cut_short_or_has_endless_markers(tmp_path, capfd):
    path = write.write_acq(tmp_path / "r.acq", ACQ_CHANNELS)
    whole = path.read_bytes()
    path.write_bytes(whole[:-5000])
    with pytest.warns(EcgfastWarning, match="cut short"):
        record = ecgfast.read(path)
    assert record.n_samples > N / 2
    assert_allclose(record.signal(), MV[: record.n_samples])
    path.write_bytes(whole[:-28] + struct.pack("<2i10xh", 0, 2**31 - 1, -12))
    assert_reads(path, labels=("ECG100C", "Lead II"), start=None)
    path.write_bytes(whole[:10] + struct.pack("<h", 256) + whole[12:])
    with pytest.raises(FormatError, match="not an AcqKnowledge file"):
        ecgfast.read(path)
    assert capfd.readouterr().err == ""


def test_opensignals_hdf5_names_its_sensors(tmp_path):
    one, two = COUNTS.T + 512
    path = write.write_opensignals(tmp_path / "r.h5", [{"ECG": one, "EDA": two}, {"ECG": two}])
    with h5py.File(path):  # as it may be in a notebook
        record = ecgfast.read(path)
    assert (record.leads, record.units) == (("CH1", "CH1 (2)"), (None, None))
    assert (record.fs, record.start) == (500, START)
    assert_array_equal(record.signal(), COUNTS + 512)


def test_hdf5_reaches_into_no_other_file(tmp_path):
    path = write.write_opensignals(tmp_path / "r.h5", [{"ECG": COUNTS[:, 0] + 512}])
    (tmp_path / "secret").write_bytes(bytes(2 * N))
    with h5py.File(path, "a") as file:
        raw = next(iter(file.values()))["raw"]
        raw.create_dataset("channel_2", (N, 1), "u2", external=[(tmp_path / "secret", 0, 2 * N)])
    with pytest.raises(FormatError, match="other files"):
        ecgfast.read(path)


def test_scp_in_a_maker_s_dialect_is_not_called_damaged(tmp_path):
    path = write.write_scp(tmp_path / "r.scp", SCP_LEADS, bytes(range(200, 256)) * 9)
    with pytest.raises(FormatError, match="maker's own dialect") as refusal:
        ecgfast.read(path)
    assert "damaged" not in str(refusal.value)


def test_dicom_padding_of_zero_is_missing_only_in_long_runs(tmp_path):
    stored = COUNTS | 1
    stored[500:, 0] = stored[:500, 1] = stored[100, 0] = 0
    group = dicom_group(stored)
    group.add_new("WaveformPaddingValue", "OW", bytes(2))
    signal = ecgfast.read(write.write_dicom(tmp_path / "r.dcm", [group])).signal()
    assert_allclose(signal[:400, 0], stored[:400, 0] / 200)
    assert np.isnan(signal[500:, 0]).all()
    assert np.isnan(signal[:500, 1]).all()


def test_dicom_counts_beyond_31_bits(tmp_path):
    data = {
        "WaveformSampleInterpretation": "UL",
        "WaveformData": (COUNTS + 2**31).astype("<u4").tobytes(),
    }
    group = dicom_group(COUNTS, channel={"ChannelBaseline": -5 * 2**31}, **data)
    assert_reads(write.write_dicom(tmp_path / "r.dcm", [group]))


@pytest.mark.parametrize(
    "late", [{"ChannelSampleSkew": 500}, {"ChannelTimeSkew": 1}, {"ChannelOffset": 1}]
)
def test_dicom_channels_that_begin_late(tmp_path, late):
    group = dicom_group(np.column_stack([COUNTS[:-500, 0], COUNTS[500:, 1]]))
    group.ChannelDefinitionSequence[1].update(late)
    expected = MV.copy()
    expected[-500:, 0] = expected[:500, 1] = np.nan
    assert_reads(write.write_dicom(tmp_path / "r.dcm", [group]), expected)


def test_a_dicom_s_tail_of_zeros_is_not_parsed(tmp_path, monkeypatch):
    path = write.write_dicom(tmp_path / "r.dcm", [dicom_group(COUNTS)])
    path.write_bytes(path.read_bytes() + bytes(1 << 20))
    elements = Mock(wraps=pydicom.filereader.RawDataElement)
    monkeypatch.setattr(pydicom.filereader, "RawDataElement", elements)
    assert_reads(path)
    assert 0 < elements.call_count < 200


def test_aecg_sets_with_scales_of_their_own_and_a_late_relative_time(tmp_path):
    other = {"scale": '<origin value="0.5" unit="mV"/><scale value="0.0025" unit="mV"/>'}
    sets = [
        aecg_set(COUNTS[:500], head='value="10800000" unit="ms"'),
        aecg_set(2 * COUNTS[500:] - 200, head='value="10801000" unit="ms"', **other),
    ]
    assert_reads(write.write_aecg(tmp_path / "r.xml", sets), start=START + timedelta(hours=3))


def test_philips_calibration_pulse_is_no_part_of_the_ecg(tmp_path):
    pulse = np.repeat([0, 200, 0], [50, 100, 50])[:, np.newaxis].repeat(12, axis=1)
    counts = np.tile(COUNTS[:600], 6) + np.arange(12)
    path = write.write_philips(tmp_path / "r.xml", np.vstack([counts, pulse]))
    assert_reads(path, counts / 200, TWELVE)


def test_biopac_s_appended_segments_keep_their_times(tmp_path, monkeypatch):
    start_ms = (START.replace(tzinfo=UTC) - REF_DATE) / timedelta(milliseconds=1)
    markers = [
        EventMarker(0, sample, "", None, date_created_ms=start_ms + ms, type_code="apnd")
        for sample, ms in ((0, 0), (1000, 60_000))
    ]

    def with_markers(file, read_headers=Reader.read_headers):
        (reader := read_headers(file)).datafile.event_markers = markers
        return reader

    monkeypatch.setattr(Reader, "read_headers", with_markers)
    record = ecgfast.read(write.write_acq(tmp_path / "r.acq", ACQ_CHANNELS))
    assert (record.start, record.gaps().tolist()) == (START, [[1000, 30_000]])
    assert_allclose(record.signal(30_000), MV[1000:])
    assert record.source.held(0).tolist() == [[0, 250], [7500, 7625]]


def test_hdf5_in_many_small_chunks_is_read_and_a_mere_claim_of_them_refused(tmp_path):
    path = write.write_mat73(tmp_path / "r.mat", {"fs": 500.0})
    with h5py.File(path, "a") as file:
        file.create_dataset("ecg", data=MV.T, chunks=(1, 1))
    assert_array_equal(ecgfast.read(path).signal(), MV)
    with h5py.File(path, "a") as file:
        file.create_dataset("more", (1, 500_000), "f8", chunks=(1, 1))
    with pytest.raises(FormatError, match="claims 503,001 chunks"):
        ecgfast.read(path)
