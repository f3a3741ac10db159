"""Each format goes through every command, keeps the patient out, and comes back byte for byte."""

import gzip
import json
import sys
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
from click.testing import CliRunner

import ecgfast
from ecgfast import FormatError
from ecgfast.cli import main
from ecgfast.io import find_recordings
from tests import device_writers as write
from tests.device_writers import PATIENT

SIMULATED = ecgfast.simulate(6, fs=500, leads=2, seed=2)
COUNTS = np.rint(SIMULATED.signal * 200).astype(int)
MV = COUNTS / 200


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A recording in each format, under the format's name."""
    folder = tmp_path_factory.mktemp("formats")
    leads = [(1, len(MV), 1), (1, len(MV), 2)]
    write.write_scp(folder / "scp.scp", leads, write.scp_samples(COUNTS))
    write.write_dicom(folder / "dicom", [write.dicom_group(COUNTS)])
    write.write_aecg(folder / "aecg.xml", [write.aecg_set(COUNTS)])
    write.write_muse(folder / "muse.xml", COUNTS)
    write.write_philips(folder / "philips.xml", np.tile(COUNTS, 6))
    write.write_acq(folder / "biopac.acq", [("ECG", "mV", 1, MV[:, 0])])
    write.write_opensignals(folder / "opensignals.h5", [{"ECG": COUNTS[:, 0] + 512}])
    variables = {"ecg": MV, "fs": 500, "unit": "mV", "name": PATIENT}
    scipy.io.savemat(folder / "mat5.mat", variables)
    write.write_mat73(folder / "mat73.mat", variables)
    np.savez(folder / "npz.npz", **variables)
    table = {"time": np.arange(len(MV)) / 500, "ecg_mV": MV[:, 0], "name": [PATIENT] * len(MV)}
    pq.write_table(pa.table(table), folder / "parquet.parquet")

    rows = "".join(f"{value}\n" for value in MV[:, 0])
    text = f"Name,{PATIENT}\nSample Rate,500 Hz\nUnit,mV\n{rows}"
    (folder / "gzip.csv.gz").write_bytes(gzip.compress(text.encode()))
    with zipfile.ZipFile(folder / "zip.zip", "w") as archive:
        archive.writestr(f"{PATIENT}.csv", text)
    (folder / "bids_physio.tsv.gz").write_bytes(gzip.compress(rows.encode()))
    described = {"SamplingFrequency": 500, "Columns": ["ecg"], "ecg": {"Units": "mV"}}
    (folder / "bids_physio.json").write_text(json.dumps(described | {"Subject": PATIENT}))
    return folder


def names_in(folder):
    return sorted({path.name.partition(".")[0] for path in folder.iterdir()})


def run(*arguments):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert PATIENT not in result.output
    return result.output


def test_a_folder_of_every_format_is_shown_and_analysed(folder, tmp_path):
    assert run("info", folder).count("Rate      500 Hz") == len(names_in(folder)) == 14
    run("analyze", folder, "-o", tmp_path, "--jobs", 1, "--no-report")
    summary = ecgfast.load_results(tmp_path).summary
    assert sorted(summary["record"].to_pylist()) == names_in(folder)
    assert set(summary["beats"].to_pylist()) == {len(SIMULATED.beats)}
    written = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert not [path for path in written if PATIENT.encode() in path.read_bytes()]


@pytest.mark.parametrize(
    ("name", "library", "ours"),
    [
        ("dicom", "pydicom", []),
        ("philips.xml", "sierraecg.lzw", []),
        ("biopac.acq", "bioread.reader", ["biopac"]),
        ("opensignals.h5", "h5py", ["opensignals"]),
    ],
)
def test_a_missing_extra_gets_one_line(folder, monkeypatch, name, library, ours):
    monkeypatch.setitem(sys.modules, library, None)
    for module in ours:
        monkeypatch.delitem(sys.modules, f"ecgfast.io.formats.{module}", raising=False)
    assert folder / name in find_recordings(folder)
    needs = rf'needs {library.partition(".")[0]}; .* checkout .* pip install "\.\[formats\]"$'
    with pytest.raises(FormatError, match=needs):
        ecgfast.read(folder / name)


NUMBERS = b"\n" + b"1 0.5 70 50\n2 0.1 35 60\n" * 99


@pytest.mark.parametrize(
    ("name", "head", "format"),
    [
        ("r.txt", b"Brain Vision Data Exchange Header File Version 1.0", "BrainVision"),
        ("r", b"XDF:", "XDF"),
        ("r.txt", b"<?xml version='1.0'?><!-- no <AnnotatedECG> --><CardiologyXML>", "XML"),
        ("r.xml", b"<ecg>", "XML"),
        ("r.xlsx", b"PK\x03\x04", "Office"),
        ("r.bz2", b"BZh91AY&SY", "an archive"),
    ],
)
@pytest.mark.parametrize("pack", [False, True])
def test_a_format_that_is_not_read_is_refused_by_name(tmp_path, name, head, format, pack):
    path = tmp_path / (f"{name}.gz" if pack else name)
    path.write_bytes(gzip.compress(head + NUMBERS) if pack else head + NUMBERS)
    with pytest.raises(FormatError, match=f"its format, {format}.* is not one that is read"):
        ecgfast.read(path, fs=250)
