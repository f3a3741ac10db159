"""Whole batch commands: many cores, many strips, and the memory of compressing."""

import os
import shutil
import statistics
import time

import pytest
import sleepecg
import wfdb

from benches.commands import FS, measure, write_repeated

pytestmark = pytest.mark.skipif(
    not hasattr(os, "sched_setaffinity") or len(os.sched_getaffinity(0)) < 2,
    reason="these pin commands to one core and to two",
)

ROUNDS, STRIPS = 3, 1000


@pytest.fixture(autouse=True)
def two_cores():
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(cores)[:2])
    yield sorted(cores)[:2]
    os.sched_setaffinity(0, cores)


def test_two_cores_against_one(data, ecg, two_cores, add_row, tmp_path):
    folder = data / "mitdb" if data else tmp_path
    if not data:
        for number in range(48):
            write_repeated(folder / str(number), ecg, 1800)
    best = {1: float("inf"), 2: float("inf")}
    for turn, count in enumerate([1, 2] * 2):
        os.sched_setaffinity(0, two_cores[:count])
        best[count] = min(best[count], measure("analyze", folder, "-o", tmp_path / f"out{turn}")[0])
    job, ratio = "analyze 48 half hours, with reports", f"{best[1] / best[2]:.2f}x as fast"
    add_row(job, f"{best[2]:.2f} s on 2 cores", "1 core", f"{best[1]:.2f} s", ratio)


@pytest.fixture
def strips(data, ecg, tmp_path):
    """The headers of 1,000 of CinC 2017's strips as WFDB, or of as many cut from `ecg`."""
    folder = tmp_path / "strips"
    if data:
        measure("export", *sorted((data / "cinc2017").glob("A*.ecgz"))[:STRIPS], "-o", folder)
    else:
        folder.mkdir()
        for number in range(STRIPS):
            write_repeated(folder / str(number), ecg[number * 600 :][: 30 * FS, :1], 30)
    return sorted(folder.rglob("*.hea"))


@pytest.mark.usefixtures("one_core")
@pytest.mark.parametrize("option", ["--no-report", "--outputs=summary"])
def test_strips(option, strips, add_row, tmp_path):
    ours, peer = [], []
    for turn in range(ROUNDS):
        command = ("analyze", tmp_path / "strips", "-o", tmp_path / f"out{turn}", option)
        ours.append(measure(*command))
        started = time.perf_counter()
        for header in strips:
            record = wfdb.rdrecord(str(header.with_suffix("")))
            sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs)
        peer.append(time.perf_counter() - started)
    ours_s, peak_mb = map(statistics.median, zip(*ours, strict=True))
    job, peer_s = f"analyze {option}, {len(strips):,} strips", statistics.median(peer)
    theirs = ("rdrecord and sleepecg", f"{peer_s:.2f} s", f"{ours_s / peer_s:.2f} of its time")
    add_row(job, f"{ours_s:.2f} s, {peak_mb:.0f} MB", *theirs)
    add_row(f"{job}: all skipped", f"{measure(*command)[0]:.2f} s")


@pytest.mark.parametrize("days", [1, 10])
def test_memory_of_compressing(ecg, days, add_row, tmp_path):
    header = write_repeated(tmp_path / "long", ecg, days * 86_400)
    commands = {
        "compress": ("compress", header, "-o", tmp_path / "lossless"),
        "decompress": ("decompress", tmp_path / "lossless", "-o", tmp_path / "back"),
    }
    if days == 1:
        commands["compress --max-prdn 5"] = ("compress", header, "-o", tmp_path, "--max-prdn=5")
    try:
        for job, command in commands.items():
            seconds, peak_mb = measure(*command)
            add_row(f"{job}, {24 * days} h of 2 leads", f"{seconds:.1f} s, {peak_mb:.0f} MB")
    finally:
        shutil.rmtree(tmp_path)
