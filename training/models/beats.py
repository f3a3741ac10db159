"""The beat detector: three perceptrons, each fitted on what those before it leave in doubt."""

from collections.abc import Iterator

import numpy as np
import torch

from ecgfast import _core
from training import weights
from training.examples.beats import DATABASES, Candidates, candidates, make_takes
from training.fitting import Plan, tensors_of
from training.models import Job
from training.models.perceptron import Perceptron
from training.scenes.spoiling.takes import Take
from training.trials.beats import validate

__all__ = ["DATABASES", "fit", "validate"]

_STAGES = ("shape", "likeness", "fusion")
_PLANS = [
    Plan(steps, rate, decay=0.003, averaged=0.25, muon=True)
    for steps, rate in ((40_000, 0.035), (30_000, 0.025), (8000, 0.02))
]
# Against a false beat. The strips hold far more that mimics a beat than real recordings do.
_COSTS_OF_A_MISS = (1.0, 1.0, 1.3)
# Only the last stage can tell that one lead misleads, so such a take weighs more there.
_WORTH_IF_MISLED = (1, 1, 4)
_CARRIED = (0, 4, 4)  # the first feature of a later stage is the logit so far, over this


def fit(job: Job) -> Iterator[bytes]:
    takes = list(make_takes(job.data, job.seed))
    # The first stage's candidates do not depend on any weights, so all folds share them.
    shapes = candidates(takes, _to_bytes(_new_networks()), 0)
    for fold in job.folds:
        yield _fitted(takes, shapes, fold, job.seed)


def _fitted(takes: list[Take], shapes: Candidates, fold: int | None, seed: int) -> bytes:
    torch.manual_seed(seed)
    networks, rng = _new_networks(), np.random.default_rng(seed)
    takes_worth = np.array(
        [take.weight * (fold is None or take.strip.fold != fold) for take in takes]
    )
    is_misled = np.array([take.misleading_lead is not None for take in takes])
    for stage, network in enumerate(networks.values()):
        shown = candidates(takes, _to_bytes(networks), stage) if stage else shapes
        costs = (takes_worth * np.where(is_misled, _WORTH_IF_MISLED[stage], 1))[shown.take]
        costs *= np.where(shown.is_beat, _COSTS_OF_A_MISS[stage], 1)
        network.fit(shown.features, shown.is_beat, lambda _, it=costs: it, _PLANS[stage], rng)
    return _to_bytes(networks)


def _new_networks() -> torch.nn.ModuleDict:
    networks = map(Perceptron, _core.beats.STAGE_FEATURES, _core.beats.STAGE_WIDTHS, _CARRIED)
    return torch.nn.ModuleDict(zip(_STAGES, networks, strict=True))


def _to_bytes(networks: torch.nn.ModuleDict) -> bytes:
    return weights.to_bytes("beats", tensors_of(networks), "f16")
