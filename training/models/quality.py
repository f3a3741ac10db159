"""The judge of noise: one perceptron."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import torch

from ecgfast import _core
from training import weights
from training.examples.quality import DATABASES, Cells, make_cells
from training.fitting import Plan, tensors_of
from training.models import Job
from training.models.perceptron import Perceptron
from training.scenes.dice import Dice
from training.scenes.strip import Array
from training.trials.quality import validate

__all__ = ["DATABASES", "fit", "validate"]

_PLAN = Plan(4000, rate=0.02, decay=0.03, averaged=0.3, muon=True)
# Added to the logit: one false beat that slips through can set a recording's highest rate.
_CAUTION = 0.3


def fit(job: Job) -> Iterator[bytes]:
    cells = make_cells(job.data, Dice(job.seed))
    for fold in job.folds:
        torch.manual_seed(job.seed)
        network = Perceptron(_core.quality.FEATURES, _core.quality.WIDTH)
        lesson = partial(_weights_in_loss, cells, cells.weight * (cells.fold != fold))
        network.fit(cells.features, cells.is_noisy, lesson, _PLAN, np.random.default_rng(job.seed))
        network.last.bias.data += _CAUTION
        yield weights.to_bytes("quality", tensors_of(torch.nn.ModuleDict({"noise": network})), "i8")


def _weights_in_loss(cells: Cells, worth: Array, logits: Array) -> Array:
    """A verdict on a whole lead is laid on those of its cells that fit it best so far."""
    partly = np.flatnonzero(cells.share < 1)
    leads = cells.lead[partly]
    firsts, stops = leads.searchsorted(leads), leads.searchsorted(leads, "right")
    is_beyond = np.arange(len(partly)) - firsts >= cells.share[partly] * (stops - firsts)
    misfit = np.where(cells.is_noisy[partly], -logits[partly], logits[partly])
    kept = worth.copy()
    kept[partly[np.lexsort((misfit, leads))][is_beyond]] = 0
    return kept
