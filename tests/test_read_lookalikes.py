"""Files that look like a plain table of samples, and are something else."""

import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal

import ecgfast
from ecgfast import EcgfastWarning, FormatError

FS = 250
MV = ecgfast.simulate(8, fs=FS, leads=2, seed=1).signal.round(3)
N = len(MV)
TIMES = np.arange(N) / FS
BEATS = ecgfast.simulate(200, fs=FS, seed=2).beats
RR_MS = np.diff(BEATS) * 4


def write_table(folder, heading, rows, separator=","):
    np.savetxt(folder / "r.csv", rows, "%.10g", separator, header=heading, comments="")
    return folder / "r.csv"


@pytest.mark.parametrize("width", [2, 5, 16])
def test_a_packet_on_each_row(tmp_path, width):
    packets = MV[:, 0].reshape(-1, width)
    with pytest.raises(FormatError, match=f"holds {width} successive samples of one lead"):
        ecgfast.read(write_table(tmp_path, "", np.column_stack([TIMES[::width], packets])), fs=FS)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    "columns",
    [
        {"time": TIMES.repeat(2), "lead": ["II", "V5"] * N, "value": MV.ravel()},
        {"time": TIMES.repeat(2), "id": [0, 1] * N, "ecg": MV.ravel()},
        {"name": ["II"] * N + ["V5"] * N, "value": MV.T.ravel()},
    ],
)
def test_leads_in_long_form(tmp_path, suffix, columns):
    getattr(pd.DataFrame(columns), f"to_{suffix}")(tmp_path / f"r.{suffix}", index=False)
    with pytest.raises(FormatError, match="give each lead a column of its own"):
        ecgfast.read(tmp_path / f"r.{suffix}", fs=FS)


def test_a_column_on_the_state_of_the_lead_is_no_long_form(tmp_path):
    columns = {"time": TIMES, "ecg": MV[:, 0], "signal": ["good", "poor"] * (N // 2)}
    pd.DataFrame(columns).to_csv(tmp_path / "r.csv", index=False)
    assert_array_equal(ecgfast.read(tmp_path / "r.csv").signal(), MV[:, :1])


@pytest.mark.parametrize(
    ("heading", "rows", "fs"),
    [
        ("", RR_MS, None),
        ("", RR_MS / 1000, None),
        ("", np.column_stack([BEATS[1:] / FS, RR_MS / 1000]), None),
        ("RR (ms)", RR_MS, FS),
        ("time,ibi,hr", np.column_stack([BEATS[1:] / FS, RR_MS, 6e4 / RR_MS]), None),
    ],
)
def test_rr_intervals_are_called_so(tmp_path, heading, rows, fs):
    with pytest.raises(FormatError, match="holds RR intervals") as refusal:
        ecgfast.read(write_table(tmp_path, heading, rows), fs=fs)
    assert "--fs" not in str(refusal.value)


def test_counts_as_large_as_intervals_are_not(tmp_path):
    noisy = np.rint(MV[:, 0] * 200 + 512 + np.random.default_rng(0).normal(0, 3, N))
    with pytest.raises(FormatError, match="--fs"):
        ecgfast.read(write_table(tmp_path, "", noisy))


CODES = np.random.default_rng(0).integers(1, 30, len(BEATS))


@pytest.mark.parametrize(
    "variables",
    [{"ann": BEATS, "type": CODES}, {"Data": RR_MS / 1000}, {"a": np.column_stack([BEATS, CODES])}],
)
def test_annotations_in_a_mat_file_are_no_recording(tmp_path, variables):
    scipy.io.savemat(tmp_path / "r.mat", variables | {"fs": FS})
    with pytest.raises(FormatError, match="notes on beats, and not an ECG's samples"):
        ecgfast.read(tmp_path / "r.mat")


@pytest.mark.parametrize(
    "line",
    [
        "Zzyzxwald,Quentin",
        "zzyzxwald,quentin",
        "ZZYZXWALD,Q",
        "Zzyzxwald,Mark",
        "Mortimer,Zzyzxwald",
        "Quentin Zzyzxwald,QX7731",
        "ECG of Zzyzxwald,ch2",
        "Zzyzxwald,Quentin\nmV,mV",
        "Zzyzxwald,Quentin\n",
        "山田,太郎",
    ],
)
def test_a_name_above_untitled_columns_is_no_label(tmp_path, line):
    record = ecgfast.read(write_table(tmp_path, f"Sample Rate,250 Hz\n{line}", MV))
    assert set(record.leads) <= {"signal 0", "signal 1", "ch2"}
    assert_array_equal(record.signal(), MV)


def test_titles_of_one_s_own_are_kept_where_they_are_clearly_titles(tmp_path):
    path = write_table(tmp_path, "Time,Chest,Wrist", np.column_stack([TIMES, MV]))
    assert ecgfast.read(path, leads=[0, 1]).leads == ("Chest", "Wrist")
    path = write_table(tmp_path, "Chest,Wrist", MV)
    assert ecgfast.read(path, fs=FS, leads="wrist").leads == ("Wrist",)
    path = write_table(tmp_path, "ECG chest,ECG back", MV)
    assert ecgfast.read(path, fs=FS).leads == ("ECG chest", "ECG back")


def labchart_block(rows, day, *, has_times=True, interval="0.004"):
    dated = f"ExcelDateTime=\t{day:.12e}\t1/1/20\n" if day else ""
    lines = (f"{n / FS}\t" * has_times + f"{mv}\n" for n, mv in enumerate(rows))
    return f"Interval=\t{interval} s\n{dated}ChannelTitle=\tECG\nRange=\t2 mV\n{''.join(lines)}"


@pytest.mark.parametrize("has_times", [True, False])
def test_labchart_s_blocks_keep_their_times(tmp_path, has_times):
    path, days = tmp_path / "r.txt", (43831.5, 43831.5 + 300 / 86_400)
    blocks = zip(np.split(MV[:, 0], [800]), days, strict=True)
    path.write_text("".join(labchart_block(*block, has_times=has_times) for block in blocks))
    record = ecgfast.read(path)
    assert (str(record.start), record.gaps().tolist()) == ("2020-01-01 12:00:00", [[800, 75_000]])
    assert_array_equal(record.signal(75_000)[:, 0], MV[800:, 0])


def test_labchart_s_blocks_without_times_or_at_two_rates(tmp_path):
    path, block = tmp_path / "r.txt", labchart_block(MV[:, 0], None)
    path.write_text(block * 2)
    with pytest.warns(EcgfastWarning, match="does not say when 1 of its 2 segments began"):
        assert ecgfast.read(path).gaps().tolist() == [[N, N + FS]]
    path.write_text(block + labchart_block(MV[:, 0], None, interval="0.002"))
    with pytest.raises(FormatError, match="block 2 has another Interval"):
        ecgfast.read(path)


@pytest.mark.parametrize("version", "45")
def test_labchart_s_blocks_of_counts_for_matlab(tmp_path, version):
    variables = {
        "data": np.rint(MV[:, 0] * 1000 - 12).astype(np.int16),
        "datastart": [[1, 801]],
        "dataend": [[800, N]],
        "titles": "ECG",
        "samplerate": [[FS, FS]],
        "unittext": "V",
        "unittextmap": [[1, 1]],
        "scaleunits": [[1e-6, 1e-6]],
        "scaleoffset": [[12, 12]],
        "blocktimes": [[737_791.5, 737_791.5 + 60 / 86_400]],
    }
    scipy.io.savemat(tmp_path / "r.mat", variables, format=version)
    record = ecgfast.read(tmp_path / "r.mat")
    assert (str(record.start), record.gaps().tolist()) == ("2020-01-01 12:00:00", [[800, 15_000]])
    assert_allclose(np.append(record.signal(0, 800), record.signal(15_000)), MV[:, 0], atol=1e-12)


def test_fieldtrip_s_times_outrank_the_header_of_its_source(tmp_path):
    trial, time = np.empty((2, 1), object)
    trial[0], time[0] = MV.T, TIMES
    scipy.io.savemat(tmp_path / "r.mat", {"d": {"hdr": {"Fs": 1e3}, "trial": trial, "time": time}})
    assert ecgfast.read(tmp_path / "r.mat").fs == FS


def test_times_that_parquet_holds_only_as_a_range(tmp_path):
    index = pd.RangeIndex(0, 4 * N, 4, name="time_ms")
    pd.DataFrame({"ECG": MV[:, 0]}, index).to_parquet(tmp_path / "r.parquet")
    assert ecgfast.read(tmp_path / "r.parquet").fs == FS
