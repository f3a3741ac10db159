"""The high-pass filter that a file states is read, and stays with its samples."""

import gzip

import numpy as np
import pytest

import ecgfast
from tests import device_writers as write
from tests.format_writers import edf_signal, write_edf

COUNTS = np.rint(ecgfast.simulate(4, fs=500, leads=12, seed=2).signal * 200).astype(np.int64)
TWO = COUNTS[:, :2]


def edf(folder, filters="HP:0.5Hz"):
    leads = [
        edf_signal(name, lead, 500, filters=filters) for name, lead in zip("XY", TWO.T, strict=True)
    ]
    return write_edf(folder / "r.edf", leads)


def gzipped_edf(folder):
    (path := folder / "r.edf.gz").write_bytes(gzip.compress(edf(folder).read_bytes()))
    return path


def dicom(folder, low=0.5, high=40):
    group = write.dicom_group(TWO, channel={"FilterLowFrequency": low, "FilterHighFrequency": high})
    return write.write_dicom(folder / "r.dcm", [group])


def scp(folder):
    leads, filters = [(1, len(TWO), 1), (1, len(TWO), 2)], {27: b"\x32\0", 28: b"\x28\0"}
    return write.write_scp(folder / "r.scp", leads, write.scp_samples(TWO), filters=filters)


def aecg(folder):
    filters = [
        f'<controlVariable><controlVariable><code code="MDC_ECG_CTL_VBL_ATTR_FILTER_{kind}_PASS"/>'
        '<component><controlVariable><code code="MDC_ECG_CTL_VBL_ATTR_FILTER_CUTOFF_FREQ"/>'
        f'<value value="{hz}" unit="Hz"/></controlVariable></component>'
        "</controlVariable></controlVariable>"
        for kind, hz in (("LOW", 40), ("HIGH", 0.5))
    ]
    return write.write_aecg(folder / "r.xml", [*filters, write.aecg_set(TWO)])


def with_field(path, before, field, encoding):
    path.write_text(path.read_text(encoding).replace(before, field + before), encoding)
    return path


def muse(folder, hundredths="50"):
    field = f"<HighPassFilter>{hundredths}</HighPassFilter>"
    return with_field(write.write_muse(folder / "r.xml", TWO), "<SampleBase>", field, "latin-1")


def philips_1_03(folder):
    path = write.write_philips(folder / "r.xml", COUNTS, version="1.03")
    return with_field(path, "<samplingrate>", "<signalbandwidth>0.5-40</signalbandwidth>", "utf-8")


def philips_1_04(folder):
    path = write.write_philips(folder / "r.xml", COUNTS)
    return with_field(path, "dataencoding=", 'hipass="0,5" ', "utf-16")


def stated_in(path):
    return {channel.high_pass_hz for channel in ecgfast.read(path).source.channels}


@pytest.mark.parametrize(
    "make", [edf, gzipped_edf, dicom, scp, aecg, muse, philips_1_03, philips_1_04]
)
def test_it_outlasts_an_archive_an_export_and_a_restoration(tmp_path, make):
    path = make(tmp_path)
    ecgfast.export_many(path, tmp_path / "exported", duration_s=2, jobs=1)
    ecgfast.compress_many(path, tmp_path / "archive", max_error_uv=20, jobs=1)
    (archive,) = (tmp_path / "archive").glob("*.ecgz")
    ecgfast.decompress_many(archive, tmp_path / "restored", jobs=1)
    (restored,) = ecgfast.io.find_recordings(tmp_path / "restored")
    for copy in path, tmp_path / "exported/r.hea", archive, restored:
        assert stated_in(copy) == {0.5}
    assert np.isnan(ecgfast.analyze(path).lead_trends["st_level_mv"].to_numpy()).all()


@pytest.mark.parametrize(("low", "high", "hz"), [(150, 0.05, 0.05), (0.5, 0, 0.5), (None, 40, 0)])
def test_dicom_s_two_frequencies_may_be_swapped_or_missing(tmp_path, low, high, hz):
    assert stated_in(dicom(tmp_path, low, high)) == {hz}


@pytest.mark.parametrize("text", ["", "off", "-1"])
def test_a_filter_that_is_no_number_is_not_stated(tmp_path, text):
    path = muse(tmp_path, text)
    assert stated_in(path) == {0}
    assert np.isfinite(ecgfast.analyze(path).lead_trends["st_level_mv"].to_numpy()).all()


def test_an_export_of_some_leads_keeps_their_own(tmp_path):
    leads = [edf_signal("II", TWO[:, 0], 500), edf_signal("V5", TWO[:, 1], 500, filters="HP:1Hz")]
    path = write_edf(tmp_path / "r.edf", leads)
    ecgfast.export_many(path, tmp_path / "out", leads=["V5", "II"], jobs=1)
    channels = ecgfast.read(tmp_path / "out/r.hea").source.channels
    assert [(it.label, it.high_pass_hz) for it in channels] == [("V5", 1), ("II", 0)]
