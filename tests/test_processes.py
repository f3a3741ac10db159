"""The kernels share their process politely: forks, other threads and Ctrl-C."""

import subprocess
import sys
import textwrap

PREAMBLE = """
import os, signal, threading
import numpy as np
import ecgfast

ecg = ecgfast.simulate(1800).signal
# A year of signal that takes no memory, so that a call on it lasts.
endless = np.broadcast_to(np.float32(0), (365 * 86_400 * 360, 12))
"""


def run(script):
    command = [sys.executable, "-c", PREAMBLE + textwrap.dedent(script)]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=True).stdout


def test_a_forked_child_detects_after_its_parent():
    script = """
        beats = ecgfast.detect_beats(ecg, 360, threads=2)
        if os.fork() == 0:
            os._exit(7 * np.array_equal(ecgfast.detect_beats(ecg, 360, threads=2), beats))
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert run(script) == "7\n"


def test_ctrl_c_stops_a_long_call_and_other_threads_run_meanwhile():
    script = """
        ecgfast.detect_beats(ecg, 360)
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            ecgfast.detect_beats(endless, 360, threads=2)
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run(script) == "stopped\n"


def test_a_forked_child_analyses_and_ctrl_c_stops_an_analysis():
    script = """
        hours = np.tile(ecg, (5, 1))
        summary = ecgfast.analyze(hours, fs=360, threads=2).summary
        if os.fork() == 0:
            os._exit(7 * (ecgfast.analyze(hours, fs=360, threads=2).summary == summary))
        print(os.waitstatus_to_exitcode(os.wait()[1]))
        from ecgfast.io import as_record
        record = as_record(hours, fs=360)
        record.n_samples *= 10_000
        record.signal = lambda start, stop, dtype: hours[: stop - start].astype(dtype)
        threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            ecgfast.analyze(record, threads=3)
        except KeyboardInterrupt:
            print("stopped")
    """
    assert run(script) == "7\nstopped\n"
