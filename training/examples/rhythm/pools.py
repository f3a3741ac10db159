"""Which patients each fit sees, and the examples that are made of them.

All fits go on from a shared one, which sees the scenes and the `is_shared` patients. No figure
rests on those.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

from training.data import Recording, load, load_noise, patient_of
from training.examples.rhythm import drawn
from training.examples.rhythm.inputs import (
    FRAMES_A_SECOND,
    Example,
    Form,
    Source,
    impostor_example,
    real_example,
    scene_example,
    stacked,
)
from training.examples.rhythm.labels import whole_label
from training.scenes.dice import Dice
from training.scenes.painting.donors import Donor
from training.scenes.painting.odd_shapes import LatePainter, WidePainter
from training.scenes.painting.rendering import Painter, Stock
from training.scenes.painting.stock import donors_of, timings_of
from training.scenes.spoiling.noises import Noise
from training.scenes.timing.courses import (
    draw_heart,
    fast_heart,
    first_degree_heart,
    slow_heart,
    unsteady_block_heart,
)
from training.scenes.timing.groups import grouped_heart

Pool = dict[Form, Example]

FORMS = {
    **{Form(30, 1): 0.35, Form(30, 2): 0.09, Form(10, 1): 0.13, Form(10, 4): 0.08},
    # The network sees over 20 s to each side. Only these show it the inside of a long recording.
    **{Form(60, 1): 0.21, Form(60, 2): 0.14},
}
"""The share of each among the batches."""

_SHARED = {"chapman": 2, "ptbxl": 3, "ludb": 0.3, "qtdb": 2, "afpdb": 2, "aftdb": 1.3}
_BY_FOLD = {
    **{"mitdb": 5, "svdb": 3, "vfdb": 4, "cudb": 2, "cinc2015": 4.5, "cinc2017": 8},
    **{"chapman": 2, "ptbxl": 2, "qtdb": 1},
}
DATABASES = (*{**_SHARED, **_BY_FOLD}, "ltafdb", "nstdb")
_RARE_DIAGNOSES = {"flutter": 5, "af": 2.5, "noise": 3, "paced": 4, "supraventricular": 4}


def is_shared(recording: Recording) -> bool:
    """All but those who are scored: QT's healthy people, and of the twelve-lead strips, a quarter
    and all who have flutter."""
    patient = patient_of(recording.path)
    if recording.database in ("chapman", "ptbxl"):
        return recording.fold != 0 and patient not in _with_flutter(recording.path.parent)
    is_healthy = patient.startswith(("qtdb/sel16", "qtdb/sel17"))
    return patient.split("/")[0] in _SHARED and not is_healthy


@cache
def _with_flutter(database: Path) -> set[str]:
    recordings = load(database.parent, database.name)
    return {patient_of(it.path) for it in recordings if it.diagnoses & {"AF", "AFLT"}}


@cache
def _stock(data: Path) -> Stock:
    donors: list[Donor] = []
    for recording in filter(is_shared, load(data, *_SHARED)):
        names = whole_label(recording).split()
        if names[0] != "paced":
            donors += donors_of(recording, is_sinus=names[0] == "sinus" and "af" not in names)
    return Stock(donors, timings_of(load(data, "ltafdb")))


def scenes(data: Path, seed: int, count: int) -> Pool:
    return _pool(count, partial(scene_example, Dice(seed), _stock(data), load_noise(data)))


def hard_scenes(data: Path, seed: int, count: int) -> Pool:
    """What is too rare among `scenes` to be learnt: grouped beats, waves that lie far from any
    complex though no beat is dropped, and wide complexes that are conducted."""
    dice, noise = Dice(seed), load_noise(data)
    manners = {
        (grouped_heart, Painter): 30,
        (first_degree_heart, Painter): 15,
        (first_degree_heart, LatePainter): 4,
        (slow_heart, LatePainter): 23,
        (draw_heart, LatePainter): 10,
        (slow_heart, WidePainter): 5,
        (fast_heart, WidePainter): 8,
        (draw_heart, WidePainter): 5,
    }

    def example(form: Form) -> Example:
        draw, painter = dice.weighted(manners)
        return scene_example(dice, _stock(data), noise, form, draw=draw, painter=painter)

    return _pool(count, example)


def unsteady_blocks(data: Path, seed: int, count: int) -> Pool:
    """Without them, any change of the PR interval makes a block Mobitz I, the milder kind."""
    stock, noise = _stock(data), load_noise(data)
    return _pool(count, partial(scene_example, Dice(seed), stock, noise, draw=unsteady_block_heart))


def _pool(count: int, make: Callable[[Form], Example]) -> Pool:
    return {form: stacked(size, partial(make, form)) for form, size in _sizes(count).items()}


def _sizes(count: int) -> dict[Form, int]:
    """A minute counts as two examples."""
    return {it: round(count * share * min(30 / it.seconds, 1)) for it, share in FORMS.items()}


def excerpts(data: Path, seed: int, count: int, fold: int | None) -> Pool:
    """Of the patients of `fold` who are not shared, or of the shared ones."""
    shares, sources = _SHARED if fold is None else _BY_FOLD, defaultdict(list)
    for recording in load(data, *shares):
        is_own = is_shared(recording) if fold is None else recording.fold == fold
        is_excerpt = not patient_of(recording.path).startswith(recording.database)
        if is_own and not is_excerpt and is_shared(recording) == (fold is None):
            sources[recording.database].append(Source.of(recording))
    weighted = []
    for database, own in sources.items():
        own = [source for source in own if source.centres.size]
        rarity = list(map(_rarity, own))
        scale = shares[database] / sum(rarity)
        weighted += [(it, scale * weight) for it, weight in zip(own, rarity, strict=True)]
    dice, noise = Dice(seed), load_noise(data)

    def examples(form: Form, size: int) -> Example:
        fitting = [(it, weight) for it, weight in weighted if _fits(it, form)]
        # Strips have no longer excerpt, so they get most of the short ones.
        weights = [weight * (1 if _fits(it, Form(20, 1)) else 4) for it, weight in fitting]
        drawn = iter(dice.choices([it for it, _ in fitting], weights, k=size + 1))
        return stacked(size, lambda: real_example(dice, next(drawn), noise, form))

    return {form: examples(form, size) for form, size in _sizes(count).items()}


def look_alikes(data: Path, seed: int, count: int) -> Pool:
    """What passes for something else: real sinus rhythm played at an infant's rate, pulse waves,
    chest compressions, and the `drawn` examples."""
    shared = filter(is_shared, load(data, "qtdb", "afpdb"))
    sources = [Source.of(it) for it in shared if whole_label(it).startswith("sinus ~")]
    dice, noise = Dice(seed), load_noise(data)

    def infant(dice: Dice, noise: Noise, form: Form) -> Example:
        return real_example(dice, dice.choice(sources), noise, form, dice.uniform(1.4, 2.7))

    def example(form: Form) -> Example:
        makers: dict[Callable[[Dice, Noise, Form], Example], float] = {
            infant: 25 * (form.leads <= 2),
            partial(impostor_example, is_like_vt=True): 15 * (form.leads <= 2),
            drawn.restless_pulse_example: 14 * (form.leads == 1),
            drawn.steady_example: 20,
            drawn.torsade_example: 18,
            drawn.episode_example: 14,
            drawn.dying_example: 5,
            drawn.loose_lead_example: 3,
        }
        return dice.weighted(makers)(dice, noise, form)

    return _pool(count, example)


def _rarity(source: Source) -> float:
    diagnosis = whole_label(source.recording).split()[0]
    return _RARE_DIAGNOSES.get(diagnosis, 2.5 if source.has_rare_rhythm else 1)


def _fits(source: Source, form: Form) -> bool:
    is_long = len(source.labels) >= form.seconds * FRAMES_A_SECOND
    return is_long and source.recording.signal.shape[1] >= form.leads
