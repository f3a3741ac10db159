"""What a file may claim, far above real use; and how a reader reports a lesser fault."""

import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ecgfast.errors import EcgfastWarning, FormatError

MAX_CHANNELS = 4096
MAX_FILE_FS_HZ = 1e6
MAX_HEADER_BYTES = 4 << 20
MAX_LINE_BYTES = 1 << 20
MAX_ANNOTATION_BYTES = 64 << 20
MAX_GAP_DAYS = 60
MAX_WHOLE_FILE_BYTES = 1 << 30
# Samples compress some 3 to 20 times, and deflate's best on a run of one value is 1,032 times.
FREE_UNPACKED_BYTES, MAX_UNPACKED_RATIO = 128 << 20, 100

_HOUR_S = 3600
_DAY_S = 86_400


def check_channel_count(count: int) -> None:
    """Refuses a recording with no channels, or too many."""
    if count < 1:
        raise FormatError("it holds no signals")
    if count > MAX_CHANNELS:
        raise FormatError(f"it claims {count:,} channels, and the limit is {MAX_CHANNELS:,}")


def check_rate(fs: float) -> None:
    """Refuses a sampling rate that no recorder has."""
    if not 1 / _DAY_S <= fs <= MAX_FILE_FS_HZ:
        raise FormatError(
            f"its sampling rate is {fs:g} Hz; the limits are one sample a day and "
            f"{MAX_FILE_FS_HZ:,.0f} Hz"
        )


def check_gaps(seconds: float) -> None:
    """Refuses gaps whose total length could only come from a broken clock."""
    if not seconds <= MAX_GAP_DAYS * _DAY_S:
        raise FormatError(
            f"its gaps last {seconds / _DAY_S:,.5g} days, and the limit is {MAX_GAP_DAYS}; "
            "mend its times, or split it into separate recordings"
        )


def check_unpacked(unpacked_bytes: int, packed_bytes: int) -> None:
    """Refuses compressed data that holds far more than any recording of its size."""
    if unpacked_bytes > FREE_UNPACKED_BYTES + MAX_UNPACKED_RATIO * packed_bytes:
        raise FormatError(
            f"it unpacks to more than the limit, which is {FREE_UNPACKED_BYTES >> 20} MiB and "
            f"{MAX_UNPACKED_RATIO} times its compressed size; if it is a recording, save it "
            "without compression"
        )


def read_whole(path: Path) -> bytes:
    """The bytes of a file in a format that is parsed in memory."""
    if (size := path.stat().st_size) > MAX_WHOLE_FILE_BYTES:
        raise FormatError(
            f"it has {size:,} bytes, and the limit for its format is {MAX_WHOLE_FILE_BYTES:,}"
        )
    return path.read_bytes()


def warn(path: Path, fault: str) -> None:
    """Tells the user of a fault in `path` that reading can go on from."""
    warnings.warn(f"{path}: {fault}", EcgfastWarning, stacklevel=2)


def warn_of_long_gaps(path: Path, gaps_s: NDArray[np.float64]) -> None:
    """Tells the user of gaps, as (start, stop), so long that a clock may have been set."""
    if (long := gaps_s[gaps_s[:, 1] - gaps_s[:, 0] > _DAY_S]).size:
        start, stop = long[0]
        others = f", and by over a day {len(long) - 1:,} more times" if len(long) > 1 else ""
        warn(
            path,
            f"its clock jumps by {(stop - start) / _DAY_S:.3g} days after {start:,.10g} s{others}; "
            "the time between is taken as a gap",
        )


def warn_of_utc(path: Path, duration_s: float) -> None:
    """Tells the user that the clock is not the patient's, if times of day can matter."""
    if duration_s >= _HOUR_S:
        warn(path, "its clock is in UTC, and so are its hours, its night and a diary's times")


def warn_short(path: Path, found_s: float, claimed_s: float) -> None:
    """Tells the user that `path` ends before its header says that it does."""
    warn(
        path,
        f"the file is cut short: it holds {found_s:,.10g} s of the {claimed_s:,.10g} s that its "
        "header gives, and is read as far as it goes",
    )
