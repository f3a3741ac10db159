"""The simulated day of `ecgfast demo`."""

from collections.abc import Sequence
from datetime import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecgfast.batch.staging import Staging
from ecgfast.io.formats.wfdb.writing import as_wfdb
from ecgfast.results.folders import make_output_folder, swept
from ecgfast.simulation import simulate
from ecgfast.source import RecordedChannel, Scale, Source

_NAME = "simulated-day"
_HOUR_S = 3600
_FS_HZ = 250
_SCALE = Scale(gain=200.0, baseline=0.0, lowest=1 - 2**15, highest=2**15 - 1, missing=-(2**15))


def write_simulated_day(out: Path) -> Path:
    """Writes a day with some of every finding, and a loose electrode; gives its header."""
    make_output_folder(out)
    day = simulate(
        24 * _HOUR_S,
        fs=_FS_HZ,
        leads=2,
        atrial_ectopy=0.004,
        ventricular_ectopy=0.01,
        pauses=[(17.6 * _HOUR_S, 3.1), (18.3 * _HOUR_S, 3.6)],
        st_shifts=[(4.3 * _HOUR_S, 600, -0.08, -0.18)],
        episodes=[
            ("bigeminy", 2.2 * _HOUR_S, 45),
            ("supraventricular_run", 3.6 * _HOUR_S, 4, 165),
            ("ventricular_run", 5.4 * _HOUR_S, 1.5, 150),
            ("trigeminy", 7.1 * _HOUR_S, 60),
            ("af", 8.7 * _HOUR_S, 1.5 * _HOUR_S, 112),
            ("ventricular_run", 11.3 * _HOUR_S, 3.2, 175),
            ("flutter", 13.4 * _HOUR_S, 0.2 * _HOUR_S, 73),
            ("supraventricular_run", 14.8 * _HOUR_S, 2.5, 135),
            ("junctional", 15.4 * _HOUR_S, 45),
            ("wenckebach", 16.4 * _HOUR_S, 40),
            ("second_degree_block", 19.1 * _HOUR_S, 20),
            ("af", 20.2 * _HOUR_S, 0.3 * _HOUR_S, 96),
            ("complete_block", 21.4 * _HOUR_S, 30, 34),
            ("vf", 22.6 * _HOUR_S, 9),
            ("ectopic_atrial", 23.2 * _HOUR_S, 25, 76),
        ],
    )
    start, stop = (round(hours * _HOUR_S * _FS_HZ) for hours in (12.5, 12.75))
    day.signal[start:stop] = 0
    source = _Simulated(day.signal, day.leads)
    with swept(lambda: [out / _NAME]), Staging(out / _NAME, overwrite=True) as staging:
        for name, content in as_wfdb(source, _NAME, ["# Simulated by ecgfast: not a patient."]):
            with staging.create(out / name) as file:
                file.writelines(content)
    return out / f"{_NAME}.hea"


class _Simulated(Source):
    start = time(9)

    def __init__(self, signal: NDArray[np.float64], leads: Sequence[str]) -> None:
        self._signal = signal
        self.channels = tuple(RecordedChannel(lead, "mV", _FS_HZ, len(signal)) for lead in leads)

    @property
    def scales(self) -> tuple[Scale, ...]:
        return (_SCALE,) * len(self.channels)

    def digital(self, channels: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        return np.rint(self._signal[start:stop, channels] * _SCALE.gain).astype(np.int16)
