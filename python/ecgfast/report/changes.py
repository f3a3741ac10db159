"""Says what a reviewer has changed: the key figures before and after, and their own marks."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from ecgfast.analysis import Analysis
from ecgfast.report.clock import Clock, duration
from ecgfast.report.episodes import Episodes, rows_by_rhythm
from ecgfast.report.rhythms import KIND_NAMES, RHYTHMS
from ecgfast.report.wording import counted, figure, percent

_FIGURES = {
    "beats": "Beats",
    "ventricular_beats": "PVCs",
    "supraventricular_beats": "PACs",
    "af_percent": "AF burden",
    "clean_percent": "Analysed time",
    "min_hr_bpm": "Lowest rate (bpm)",
    "max_hr_bpm": "Highest rate (bpm)",
    "pr_ms": "PR (ms)",
    "qrs_ms": "QRS (ms)",
    "qt_ms": "QT (ms)",
    "qtc_fridericia_ms": "QTcF (ms)",
}
_MOST_LISTED = 6  # times of one kind of mark


def key_figures(analysis: Analysis) -> dict[str, float | None]:
    """The count of each rhythm's episodes, and the main figures as the report rounds them."""
    rows = rows_by_rhythm(analysis.episode_columns, analysis.bounds_s)
    summary: Mapping[str, Any] = analysis.summary
    figures: dict[str, float | None] = {key: len(rows[key]) for key in RHYTHMS if key in rows}
    for name in _FIGURES:
        value = summary[name]
        figures[name] = value and round(value, int(name.endswith("_percent")))
    return figures


def changed_figures(analysis: Analysis) -> list[tuple[str, str, str]]:
    """The name of each key figure that the review has changed, with its value before and after."""
    before = analysis.observations.review.automatic
    after = key_figures(analysis) if before else {}
    named = Episodes(analysis).rhythms if before else {}
    names = {key: it.name if it.kind == "pause" else it.short for key, it in named.items()}
    rows = []
    for key, name in (names | _FIGURES).items():
        if before.get(key, 0) != after.get(key, 0):
            write = percent if key.endswith("_percent") else figure
            rows.append((name, write(before.get(key, 0)), write(after.get(key, 0))))
    return rows


def own_marks(analysis: Analysis, clock: Clock) -> Iterator[tuple[str, str]]:
    """A heading and its details, for each kind of stretch or mark that the reviewer has set."""
    edits = analysis.observations.review.edits
    stretches: dict[str, list[tuple[float, float]]] = {}
    for edit in edits:
        if heading := _heading(edit):
            stretches.setdefault(heading, []).append((edit["start_s"], edit["stop_s"]))
    for heading, spans_s in stretches.items():
        listed = [f"{duration(b - a)} at {clock.moment(max(a, 0))}" for a, b in sorted(spans_s)]
        more = [f"and {len(listed) - _MOST_LISTED:,} more"] * (len(listed) > _MOST_LISTED)
        yield heading, ", ".join(listed[:_MOST_LISTED] + more)
    if count := Counter(edit["action"] for edit in edits)["move_mark"]:
        yield "Wave marks moved", f"{counted(count, 'time')}, on a family's median beat"


def _heading(edit: Mapping[str, Any]) -> str:
    if edit["action"] == "mark_episode":
        name = KIND_NAMES.get(edit["kind"], edit["kind"])
        return f"{name} {'set' if edit['present'] else 'cleared'}"
    if edit["action"] == "mark_stretch":
        return f"Marked as {'noisy' if edit['noisy'] else 'clean'}"
    return ""
