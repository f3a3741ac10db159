"""Fixtures and settings that all tests share."""

import os
import signal
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from ecgfast import _core

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=50)
settings.load_profile("seeded")

# A run that a script starts in the background ignores Ctrl-C, and so would its children.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def data():
    """The folder that holds mitdb, qtdb, ludb and nstdb."""
    folder = os.environ.get("ECGFAST_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip(
            "set ECGFAST_DATA to a folder with PhysioNet's mitdb, qtdb, ludb and nstdb; "
            "wfdb.dl_database('mitdb', 'data/mitdb') fetches one"
        )
    return Path(folder).resolve()


@pytest.fixture
def at_each_simd_level():
    """Calls a function at every SIMD level of this CPU; gives its results by level name."""

    def call(function):
        results = {}
        try:
            for level in _core.simd_levels():
                _core.force_simd_level(level)
                results[level] = function()
        finally:
            _core.force_simd_level(_core.simd_levels()[0])
        return results

    return call


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report


def pytest_terminal_summary(terminalreporter):
    """A line for each reason to skip."""
    reasons = Counter(report.longrepr[2] for report in terminalreporter.stats.get("skipped", ()))
    for reason, count in reasons.items():
        terminalreporter.write_line(f"{count} skipped: {reason.removeprefix('Skipped: ')}")
