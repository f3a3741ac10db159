"""`ecgfast benchmark`"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ecgfast.cli.options import reading_options, start_option

if TYPE_CHECKING:
    from numpy.typing import NDArray

_SIMULATED_FS = 360
_LEAST_BEATS = 4


@click.command()
@click.argument("recording", required=False, type=Path)
@start_option
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
@reading_options
def benchmark(recording: Path | None, start_s: float, as_json: bool, **reading: Any) -> None:
    """Time each of the five papers' kernels beside its pure-Python reference implementation.

    Both run on one core, on 43,200 samples of the first lead of RECORDING, or of a simulated ECG.
    The exit status is 1 if any two results differ.
    """
    import json

    from ecgfast.evaluation.kernels import cases, compare

    name, lead, fs = _signal(recording, start_s, reading)
    rows = [compare(case) for case in cases(lead, fs)]
    setting = {"signal": name, "samples": lead.size, "fs": fs, **_machine()}
    if as_json:
        click.echo(json.dumps({**setting, "kernels": [row._asdict() for row in rows]}, indent=2))
    else:
        for key, value in setting.items():
            click.echo(f"{key.replace('_', ' '):<14}{value}")
        line = "{:<18}{:<17}{:>10}{:>11}{:>8}  {}".format
        click.echo("\n" + line("Paper", "Job", "Rust ms", "Python ms", "Ratio", "Results"))
        for row in rows:
            times = f"{1e3 * row.kernel_s:.3f}", f"{1e3 * row.reference_s:.1f}", f"{row.ratio:.0f}"
            click.echo(line(row.paper, row.job, *times, "agree" if row.agree else "DIFFER"))
    if not all(row.agree for row in rows):
        raise SystemExit(1)


def _signal(
    path: Path | None, start_s: float, reading: dict[str, Any]
) -> tuple[str, "NDArray[Any]", float]:
    import numpy as np

    import ecgfast
    from ecgfast.evaluation.kernels import MAX_SAMPLES

    if path is None:
        made = ecgfast.simulate(MAX_SAMPLES / _SIMULATED_FS, fs=_SIMULATED_FS)
        return "simulated", made.signal[:, 0].astype(np.float64), _SIMULATED_FS
    record = ecgfast.read(path, **reading)
    start = min(round(start_s * record.fs), record.n_samples)
    lead = record.signal(start, min(start + MAX_SAMPLES, record.n_samples), dtype=np.float64)[:, 0]
    lead = np.ascontiguousarray(lead[np.isfinite(lead)])
    if not lead.size or ecgfast.detect_beats(lead, record.fs).size < _LEAST_BEATS:
        raise click.ClickException(
            f"{path}: lead {record.leads[0]} has fewer than {_LEAST_BEATS} beats after "
            f"{start_s:g} s; choose another stretch with --start, or another lead with --leads"
        )
    return f"{record.name}, lead {record.leads[0]}", lead, record.fs


def _machine() -> dict[str, str]:
    import os
    import platform

    from ecgfast import _core

    return {
        "ecgfast": _core.VERSION,
        "vector_level": _core.simd_levels()[0],
        "machine": f"{platform.platform()}, {os.cpu_count()} cores",
        "python": f"{platform.python_implementation()} {platform.python_version()}",
    }
