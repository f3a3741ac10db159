"""One ECG in the layouts in which devices and their programs export it."""

import json
import pickle
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import EcgfastWarning, FormatError
from ecgfast.io.table import spool

FS = 360
MV = ecgfast.simulate(5, fs=FS, leads=2, seed=3).signal.round(3)
COUNTS = np.rint(MV * 1000)
START = datetime(2020, 3, 25, 10, 15)
UNIX_S = 1_585_131_300


def rows(row):
    """`row` for each sample: n, t (s), clock, leads a and b (mV), u and v (µV), and slow."""

    def cells(n):
        leads = dict(zip("abuv", [*MV[n], *map(int, COUNTS[n])], strict=True))
        times = {"n": n, "t": n / FS, "ms": n / FS * 1000, "clock": START + timedelta(0, n / FS)}
        unix = {"unix_ms": (UNIX_S + n / FS) * 1000, "ns": UNIX_S * 10**9 + n * 10**9 // FS}
        return leads | times | unix | {"slow": round(5 + np.sin(n / 200), 4), "seq": n % 16}

    return "".join(row.format(**cells(n), half=(n + 0.5) / FS) + "\n" for n in range(len(MV)))


def opensignals(columns, sensors):
    device = {"column": columns, "label": columns[-len(sensors) :], "sensor": sensors}
    device |= {"sampling rate": FS, "date": "2020-3-25", "time": "10:15:0.0"}
    return f"# OpenSignals Text File Format\n# {json.dumps({'00:07': device})}\n# EndOfHeader\n"


class Export(NamedTuple):
    text: str
    leads: tuple[str, ...]
    unit: str | None = "mV"
    start: datetime | None = None
    encoding: str = "utf-8"


EXPORTS = {
    "PhysioBank ATM": Export(
        "'Elapsed time','MLII','V5'\n'hh:mm:ss.mmm','mV','mV'\n" + rows("'0:{t:06.3f}',{a},{b}"),
        ("MLII", "V5"),
    ),
    "rdsamp": Export(
        "# 360 Hz\n       sample #\t   MLII\t     V5\n" + rows("{n:15}\t{u:7}\t{v:7}"),
        ("MLII", "V5"),
        None,
    ),
    "Excel in German": Export(
        "Langzeit-EKG;\n;\nZeit [s];EKG [µV]\n" + rows("{t:.5f};{u}.0").replace(".", ","),
        ("EKG",),
        encoding="cp1252",
    ),
    "Excel's Unicode text": Export(
        "Time (ms)\tECG (mV)\n" + rows("{ms:.2f}\t{a}"), ("ECG",), encoding="utf-16"
    ),
    "Apple Watch": Export(
        f'Name,\nDate of Birth,\nRecorded Date,{START} +0100\nDevice,"Watch5,1"\n'
        "Sample Rate,360 hertz\n\n\nLead,Lead I\nUnit,µV\n\n" + rows("{u}.000"),
        ("Lead I",),
        start=START,
    ),
    "Apple Watch in German": Export(
        f'Name,\nAufzeichnungsdatum,{START} +0100\nSoftwareversion,"1.90"\n'
        "Messrate,360\u00a0Hertz\n\n\nAbleitung,Ableitung I\nEinheit,µV\n\n" + rows("{u},000"),
        ("Ableitung I",),
        start=START,
    ),
    "Polar Sensor Logger": Export(
        "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n"
        + rows("{clock:%Y-%m-%dT%H:%M:%S.%f};{ns};{ms:.6f};{u}"),
        ("ecg",),
        start=START,
    ),
    "ECGLogger": Export("time,ecg,hr,rr,marker\n" + rows("{ns},{u}"), ("ecg",), None, START),
    "BITalino": Export(
        opensignals(["nSeq", "I1", "O1", "A1", "A2"], ["EDA", "ECG"])
        + rows("{seq}\t0\t0\t{v}\t{u}\t"),
        ("A2",),
        None,
        START,
    ),
    "biosignalsplux": Export(
        opensignals(["nSeq", "DI", "CH1"], ["ECG"]) + rows("{n}\t0\t{u}\t"), ("CH1",), None, START
    ),
    "AcqKnowledge": Export(
        "test.acq\n2.777777778 msec/sample\n3 channels\nRSP100C\nVolts\nECG100C\nmV\nEDA100C\n"
        "microsiemens\nsec\tCH1\tCH2\tCH3\t\n\t1800\t1800\t1800\t\n"
        + rows("{t:.6f}\t{slow}\t{a}\t{slow}\t"),
        ("ECG100C",),
    ),
    "Bard LabSystem": Export(
        "[Header]\nChannels exported: 3\nSample Rate: 360Hz\n"
        + "".join(
            f"Channel #:   {number}\nLabel: {label}\nRange: 5mv \nSample rate: 360Hz\n"
            for number, label in enumerate(["I", "V1", "CS 1-2"], 1)
        )
        + "\n[Data]\n"
        + rows("{u},{v},{u}"),
        ("I", "V1"),
        None,
    ),
    "BioSPPy": Export(
        "# Simple Text Format\n# Sampling Rate (Hz):= 360.0\n# Units:= mV\n# Labels:= ECG\tPCG\n"
        + rows("{a}\t{b}"),
        ("ECG",),
    ),
    "Shimmer": Export(
        '"sep=\t"\nS_Timestamp_Unix_CAL\tS_Accel_LN_X_CAL\tS_Battery_CAL\tS_ECG_EMG_Status1_CAL\t'
        "S_ECG_LL-RA_24BIT_CAL\tS_ECG_LA-RA_24BIT_CAL\t\nms\tm/(s^2)\tmV\tno_units\tmV\tmV\t\n"
        + rows("{unix_ms:.4f}\t{b}\t{slow}\t128\t{a}\t{b}\t"),
        ("S_ECG_LL-RA_24BIT_CAL", "S_ECG_LA-RA_24BIT_CAL"),
        start=START,
    ),
    "Shimmer, uncalibrated": Export(
        "S_Timestamp_Unix_CAL\tS_ECG_LL-RA_24BIT_UNCAL\t\nms\tno_units\t\n"
        + rows("{unix_ms:.4f}\t{u}\t"),
        ("S_ECG_LL-RA_24BIT_UNCAL",),
        None,
        START,
    ),
    "an ECG on every second row": Export(
        "time (s)\tEKG (mV)\tEDA (microsiemens)\n"
        + rows("{t:.6f}\t{a}\t{slow}\n{half:.6f}\t\t{slow}"),
        ("EKG",),
    ),
    "an ISO time in the preamble": Export(
        f"Recorded,{START.isoformat()}\nSample Rate,360 Hz\nLead,Lead II\nUnit,uV\n\n"
        + rows("{u}.0"),
        ("Lead II",),
        start=START,
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_the_leads_rate_unit_and_start(tmp_path, name):
    text, leads, unit, start, encoding = EXPORTS[name]
    (tmp_path / "r.txt").write_text(text, encoding)
    record = ecgfast.read(tmp_path / "r.txt")
    assert (record.leads, record.fs, record.start) == (leads, FS, start)
    assert set(record.units) == {unit}
    assert_allclose(record.signal(), (MV if unit else COUNTS)[:, : len(leads)])


@pytest.mark.parametrize("cell", ["-0.1x5", "ERR", "0.1.45"])
def test_a_spoilt_first_cell_costs_only_itself(tmp_path, cell):
    (tmp_path / "r.csv").write_text(f"ECG (mV)\n{cell}\n" + rows("{a}").partition("\n")[2])
    with pytest.warns(EcgfastWarning, match="first on line 2"):
        record = ecgfast.read(tmp_path / "r.csv", fs=FS)
    assert (record.leads, record.units) == (("ECG",), ("mV",))
    assert_array_equal(record.signal()[:, 0], [np.nan, *MV[1:, 0]])


def test_text_in_many_pieces_that_spill_to_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(spool, "MEMORY_BYTES", 300_000)
    numbers = np.delete(np.arange(200_000), np.s_[131_000:131_900])
    lines = (f"{n / 250:.3f},{n % 977 / 200},{n % 31 / 3}\n" for n in numbers.tolist())
    (tmp_path / "r.csv").write_text("time,I,II\n" + "".join(lines) + "Total,1,2\n")
    record = ecgfast.read(tmp_path / "r.csv")
    assert (record.fs, record.gaps().tolist()) == (250, [[131_000, 131_900]])
    expected = np.column_stack([numbers % 977 / 200, numbers % 31 / 3])
    assert_array_equal(record.signal()[numbers], expected)
    assert_array_equal(pickle.loads(pickle.dumps(record)).signal()[numbers], expected)


def write_with_a_jump(path, days):
    seconds = np.arange(len(MV)) / FS + 86_400 * days * (np.arange(len(MV)) >= 900)
    np.savetxt(path, np.column_stack([seconds, MV]), "%.4f", ",", header="time,I,II", comments="")
    return path


def test_a_jump_of_the_clock_by_over_a_day_is_reported_and_is_a_known_gap(tmp_path):
    with pytest.warns(EcgfastWarning, match="clock jumps by 30 days after 2.5 s"):
        record = ecgfast.read(write_with_a_jump(tmp_path / "r.csv", 30))
    resumes = 900 + 30 * 86_400 * FS
    assert record.gaps().tolist() == [[900, resumes]]
    assert_array_equal(record.signal(resumes), MV[900:])
    assert len(ecgfast.read(write_with_a_jump(tmp_path / "r.csv", 0.9)).gaps()) == 1
    with pytest.raises(FormatError, match="the limit is 60"):
        ecgfast.read(write_with_a_jump(tmp_path / "r.csv", 61))


def test_hours_of_unix_time_are_said_to_be_utc(tmp_path):
    times_s = UNIX_S + np.arange(3600 * 100) / 100
    np.save(tmp_path / "a.npy", np.column_stack([times_s, np.sin(times_s)]))
    with pytest.warns(ecgfast.EcgfastWarning, match="its clock is in UTC"):
        assert ecgfast.read(tmp_path / "a.npy").start.isoformat() == "2020-03-25T10:15:00"
