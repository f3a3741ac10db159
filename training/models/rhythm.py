"""The network of rust/core/src/rhythm/network.rs. One long fit on scenes serves all folds, and a
short one with real rhythms follows for each."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import partial

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from ecgfast import _core
from ecgfast._core.rhythm import FIRST_MARK, MARKS
from training import fitting, weights
from training.data import FOLDS
from training.examples.rhythm.inputs import FRAMES_A_SECOND, INPUT_STEPS
from training.examples.rhythm.labels import NAMES
from training.examples.rhythm.pools import (
    DATABASES,
    FORMS,
    Pool,
    excerpts,
    hard_scenes,
    look_alikes,
    scenes,
    unsteady_blocks,
)
from training.fitting import PRECISION, Plan
from training.models import Job
from training.models.convolution import Convolution, in_phases
from training.scenes.dice import Dice
from training.trials.rhythm import validate

__all__ = ["DATABASES", "fit", "validate"]

_SCENES, _SHARED_EXCERPTS, _EXCERPTS_A_FOLD = 230_000, 26_000, 20_000
_HARD_SCENES, _LOOK_ALIKES, _BLOCKS = 56_000, 26_000, 16_000
_LONG = Plan(84_000, rate=0.008, decay=0.02, averaged=0.03, muon=True)
_SHORT = Plan(7_000, rate=0.003, decay=0.02, averaged=0.6, muon=True)
_FRAMES_A_BATCH = 3840
_TURNED_OVER = 0.2  # the share of leads whose QRS complex is shown pointing down
_WIDTH, _SEEN_POINTS, _HALVING = 64, 12, (-1, 0, 1, 2)
_MARK_WEIGHTS = (2.0, 4.0, 2.0, 0.5, 2.0, 1.0)


class BetweenMeans(Convolution):
    """Sees each frame, the mean of the `frames` before it, and that of those after it."""

    def __init__(self, frames: int) -> None:
        super().__init__(3 * _WIDTH, _WIDTH, [0], size=0.4)
        self.frames = frames

    def forward(self, values: Tensor, onto: Tensor | None = None) -> Tensor:
        earlier = torch.ones(values.shape[1], values.shape[1]).tril().triu(-self.frames)
        before, after = (
            ((taken / taken.sum(1, keepdim=True)).to(values) @ values[0].flatten(1)).view_as(values)
            for taken in (earlier, earlier.T)
        )
        return super().forward(torch.cat([before, values, after], 3), onto)


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters = Convolution(_SEEN_POINTS * _core.rhythm.CHANNELS, 32, [0], size=2.5)
        self.halving = Convolution(32, 48, _HALVING, 2)
        self.waves = Convolution(48, 48, [-1, 0, 1], size=0.5)
        self.stepping = Convolution(48, _WIDTH, _HALVING, 2)
        self.intervals = nn.Linear(_core.rhythm.FEATURES, _WIDTH)
        self.in_lead = _dilated(1, 2)
        self.trust = nn.Linear(_WIDTH, 8)
        self.on_steps = _dilated(4, 1)
        self.framing = Convolution(_WIDTH, _WIDTH, _HALVING, 2, size=1)
        self.on_frames = nn.ModuleList(
            [*_dilated(1, 2, 4), BetweenMeans(10), *_dilated(8), BetweenMeans(64), *_dilated(2, 1)]
        )
        self.head = nn.Linear(_WIDTH, _core.rhythm.OUTPUTS)

    def forward(self, points: Tensor, intervals: Tensor) -> Tensor:
        """(batch, frames, outputs), of (batch, leads, points, channels) and (batch, steps, ...)."""
        batch, leads, _, channels = points.shape
        margin = _SEEN_POINTS // 3 * channels
        seen = functional.pad(points.flatten(2).flatten(0, 1), (margin, margin))
        seen = in_phases(seen.unfold(1, 3 * margin, margin), 8).contiguous()
        values = self.halving(self.filters(seen.to(PRECISION).div_(INPUT_STEPS)))
        timing = self.intervals(in_phases(intervals, 2).contiguous() / INPUT_STEPS).to(PRECISION)
        timing = timing.repeat_interleave(leads, 2) if leads > 1 else timing
        values = _through(self.in_lead, self.stepping(self.waves(values, values), timing))
        if leads > 1:
            trust = self.trust(values.float())[..., :1].unflatten(2, (batch, leads)).softmax(3)
            values = (values.unflatten(2, (batch, leads)) * trust.to(values)).sum(3)
        values = _through(self.on_frames, self.framing(_through(self.on_steps, values)))
        return self.head(values.float())[0].transpose(0, 1)

    def loss(self, points: Tensor, intervals: Tensor, rhythms: Tensor, marks: Tensor) -> Tensor:
        """Of a batch of examples."""
        logits = self(points, intervals)
        allowed = (logits[..., : len(NAMES)].softmax(-1) * (rhythms / 100)).sum(-1)
        found = logits[..., FIRST_MARK:][..., : 2 * len(MARKS)].reshape(marks.shape)
        errors = functional.binary_cross_entropy_with_logits(
            found, marks / 100, (marks >= 0) * torch.tensor(_MARK_WEIGHTS)
        )
        return len(MARKS) * errors - (allowed + 1e-4).log().mean()

    def to_bytes(self) -> bytes:
        return weights.to_bytes("rhythm", fitting.tensors_of(self), "i16")


def _dilated(*dilations: int) -> nn.ModuleList:
    return nn.ModuleList(Convolution(_WIDTH, _WIDTH, [-it, 0, it], size=0.4) for it in dilations)


def _through(layers: nn.ModuleList, values: Tensor) -> Tensor:
    for layer in layers:
        values = layer(values, values)
    return values


def fit(job: Job) -> Iterator[bytes]:
    torch.manual_seed(job.seed)
    data, seed = job.data, job.seed
    drawn, shared = scenes(data, seed, _SCENES), excerpts(data, seed, _SHARED_EXCERPTS, None)
    hard, alike = hard_scenes(data, seed + 1, _HARD_SCENES), look_alikes(data, seed, _LOOK_ALIKES)
    pools = [(drawn, 0.68), (hard, 0.14), (shared, 0.13), (alike, 0.05)]
    base = fitted(Network(), pools, _LONG, seed)
    real = [excerpts(data, seed + fold, _EXCERPTS_A_FOLD, fold) for fold in range(FOLDS)]
    blocks = unsteady_blocks(data, seed + 2, _BLOCKS)
    for held_out in job.folds:
        seen = [pool for fold, pool in enumerate(real) if fold != held_out]
        pools = [(drawn, 0.26), (hard, 0.1), (blocks, 0.11), (shared, 0.02), (alike, 0.1)]
        pools += [(pool, 0.41 / len(seen)) for pool in seen]
        yield fitted(deepcopy(base), pools, _SHORT, seed + 1).to_bytes()


def fitted(network: Network, pools: Sequence[tuple[Pool, float]], plan: Plan, seed: int) -> Network:
    """Each pool has its share of every batch."""
    fitting.fit(network, partial(_loss, network, pools, Dice(seed)), plan)
    return network


def _loss(
    network: Network, pools: Sequence[tuple[Pool, float]], dice: Dice, step: int
) -> torch.Tensor:
    form, rng = dice.weighted(FORMS), dice.arrays
    size = 2 * _FRAMES_A_BATCH // (FRAMES_A_SECOND * form.seconds * (1 + form.leads))
    parts = []
    for (pool, _), count in zip(pools, rng.multinomial(size, [it for _, it in pools]), strict=True):
        rows = rng.integers(len(pool[form].points), size=count)
        parts.append([field[rows] for field in pool[form]])
    points, *others = map(np.concatenate, zip(*parts, strict=True))
    points[rng.random(points.shape[:2]) < _TURNED_OVER] *= -1
    return network.loss(*map(torch.from_numpy, (points, *others)))
