"""`ecgfast evaluate rhythm`"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Any

import click

from ecgfast.cli.options import leads_option
from ecgfast.cli.scoring_options import annotator_options, check_annotator

if TYPE_CHECKING:
    from ecgfast.evaluation.beats import BeatScore
    from ecgfast.evaluation.diagnoses import Strip
    from ecgfast.evaluation.rhythm import RhythmScore
    from ecgfast.evaluation.strips import Verdict

_TIME_COLUMNS = "{:<10} {:<15} {:>10} {:>10} {:>6} {:>6} {:>6} {:>9} {:>9}"
_STRIP_COLUMNS = "{:<10} {:>7} {:>10} {:>11}"
_ANSWER_COLUMNS = "{:<26} {:>9} {:>9} {:>6} {:>6} {:>6} {:>13}"
_NEIGHBOURS = {"af": "Atrial flutter", "vf": "Ventricular tachycardia"}


@click.command()
@click.argument("database", type=click.Path(path_type=Path))
@leads_option
@annotator_options
@click.option(
    "--table",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="A class for each strip, as in CinC 2017.  [default: REFERENCE*.csv in DATABASE, if any]",
)
def rhythm(
    database: Path, table: Path | None, reference: str, learning_period: bool, **source: Any
) -> None:
    """Score rhythms on the labelled recordings in DATABASE.

    WFDB rhythm labels are compared by the rules of epicmp: sensitivity (Se), positive predictivity
    (+P) and F1 are percentages of time. "found" counts the reference's episodes that a detection
    overlaps, and "true" the detections that overlap one; for AF, those of 30 s or more.

    Strips are counted instead where DATABASE has a table of AF (REFERENCE*.csv), a table of alarms
    or diagnoses (labels.csv), or iRhythm's readings (*.episodes.json).
    """
    from ecgfast.evaluation.beats import LEARNING_PERIOD_S
    from ecgfast.evaluation.diagnoses import labelled_strips
    from ecgfast.evaluation.rhythm import evaluate_rhythm
    from ecgfast.evaluation.strips import evaluate_strips, find_table

    check_annotator("leads")
    needs_labels = learning_period or reference != "atr"
    if table and needs_labels:
        raise click.UsageError("--reference and --learning-period do not apply to a --table")
    if not needs_labels and (table := table or find_table(database)):
        _print_strips(evaluate_strips(database, table, **source))
    elif not (needs_labels or source["annotator"]) and (strips := labelled_strips(database)):
        _print_answers(strips, source["leads"])
    else:
        start_s = LEARNING_PERIOD_S if learning_period else 0
        _print_times(
            list(evaluate_rhythm(database, reference=reference, start_s=start_s, **source))
        )


def _print_times(records: Sequence[tuple[str, dict[str, "RhythmScore"]]]) -> None:
    """AF, VF and each rhythm that some record is labelled with: by record, and then in all."""
    from ecgfast.evaluation.rhythm import RHYTHMS, RhythmScore

    totals = {
        kind: total
        for kind in RHYTHMS
        if (total := sum((scores[kind] for _, scores in records), RhythmScore())).reference_s
        or kind in ("af", "vf")
    }
    click.echo(time_heading("rhythm"))
    for name, scores in records:
        for kind in totals:
            if scores[kind].reference_s or scores[kind].detected_s:
                click.echo(time_row(name, RHYTHMS[kind].name, scores[kind]))
    for kind, total in totals.items():
        click.echo(time_row("total", RHYTHMS[kind].name, total))

    duration_s = totals["af"].duration_s
    click.echo(f"\nRecords: {len(records)}. Hours: {duration_s / 3600:.1f}.")
    for kind, neighbour in _NEIGHBOURS.items():
        total, name = totals[kind], RHYTHMS[kind].name
        if total.reference_s:
            found = f"{total.found_records} of the {total.reference_records} records"
            click.echo(f"Some {name} was found in {found} that have it.")
        elif duration_s:
            share = total.detected_s / duration_s
            click.echo(f"No {name} is labelled; {share:.2%} of the time was called so.")
        if total.ignored_s:
            click.echo(
                f"{neighbour} counts neither way: {total.ignored_detected_s:.0f} of its "
                f"{total.ignored_s:.0f} s were called {name}."
            )
    strict = totals["vf"].strict
    if strict.reference_s:
        click.echo(f"VF by epicmp's own rule, which excuses no VT: {_in_words(strict)}")


def time_heading(what: str) -> str:
    titles = ("labelled s", "detected s", "Se", "+P", "F1", "found", "true")
    return _TIME_COLUMNS.format("record", what, *titles)


def time_row(name: str, rhythm: str, score: "RhythmScore") -> str:
    return _TIME_COLUMNS.format(
        name,
        rhythm,
        f"{score.reference_s:.1f}",
        f"{score.detected_s:.1f}",
        *_figures(score),
        f"{score.found_episodes}/{score.reference_episodes}",
        f"{score.true_episodes}/{score.detected_episodes}",
    )


def _print_answers(strips: Sequence["Strip"], leads: Sequence[str | int] | None) -> None:
    """A row for each question, beside the single readers' mean F1 where there are any."""
    from ecgfast import analyze
    from ecgfast.evaluation.diagnoses import Answers, mean_f1, score_question, score_readers

    answers = sum((strip.score(analyze(strip.read(leads))) for strip in strips), Answers())
    readers = score_readers(strips)

    def echo(*cells: str, theirs: Callable[[Answers], float]) -> None:
        mean = _percentage(fmean(map(theirs, readers))) if readers else ""
        click.echo(_ANSWER_COLUMNS.format(*cells, mean).rstrip())

    titles = ("found", "false", "Se", "+P", "F1", "cardiologists" if readers else "")
    click.echo(_ANSWER_COLUMNS.format("question", *titles).rstrip())
    for name in strips[0].questions:
        score = score_question(answers, name)
        labelled, others = score.matched + score.missed, score.false + answers[name, False, False]
        figures = _figures(score) if labelled and others else ["-"] * 3
        echo(
            name,
            f"{score.matched}/{labelled}",
            f"{score.false}/{others}",
            *figures,
            theirs=partial(mean_f1, questions=[name]),
        )
    if readers:
        echo("Mean of the 11 classes", *[""] * 4, _percentage(mean_f1(answers)), theirs=mean_f1)
    click.echo(f"\nStrips: {len(strips)}.")


def _print_strips(strips: Iterable[tuple[str, "Verdict"]]) -> None:
    from ecgfast.evaluation.strips import CLASSES, score_strips

    verdicts = Counter(verdict for _, verdict in strips)
    click.echo(_STRIP_COLUMNS.format("class", "strips", "called AF", "no verdict"))
    for label, name in CLASSES.items():
        called, cleared, unjudged = (verdicts[label, answer] for answer in (True, False, None))
        click.echo(_STRIP_COLUMNS.format(name, called + cleared + unjudged, called, unjudged))
    click.echo(f"\nAF against the rest: {_in_words(score_strips(verdicts))}")


def _figures(score: "RhythmScore | BeatScore") -> list[str]:
    return [_percentage(value) for value in (score.sensitivity, score.predictivity, score.f1)]


def _in_words(score: "RhythmScore | BeatScore") -> str:
    return "Se {}, +P {}, F1 {}".format(*_figures(score))


def _percentage(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.2f}"
