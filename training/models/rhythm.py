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
from ecgfast.rhythm.table import FIRST_MARK, MARKS, NAMES
from training import fitting, weights
from training.data import FOLDS
from training.examples.rhythm.inputs import FRAMES_A_SECOND, INPUT_STEPS
from training.examples.rhythm.pools import DATABASES, FORMS, Pool, excerpts, look_alikes, scenes
from training.fitting import Plan
from training.models import Job
from training.scenes.dice import Dice
from training.trials.rhythm import validate

__all__ = ["DATABASES", "fit", "validate"]

_SCENES, _SHARED_EXCERPTS, _EXCERPTS_A_FOLD, _LOOK_ALIKES = 115_000, 16_000, 7_000, 3_000
_LONG = Plan(33_000, rate=0.008, decay=0.02, averaged=0.03, muon=True)
_SHORT = Plan(2_400, rate=0.003, decay=0.02, averaged=0.3, muon=True)
_FRAMES_A_BATCH = 3840
_TURNED_OVER = 0.2  # the share of leads whose QRS complex is shown pointing down
_WIDTH = 64
_MARK_WEIGHTS = (2.0, 4.0, 2.0, 0.5, 2.0, 1.0)


class Layer(nn.Module):
    """A convolution over (batch, channels, 1, time), with zeros beyond the ends."""

    def __init__(
        self, inputs: int, outputs: int, taps: int, step: int = 1, gap: int = 1, size: float = 1.4
    ) -> None:
        super().__init__()
        self.taps, self.step, self.gap = taps, step, gap
        spread = size / (taps * inputs) ** 0.5
        self.weight = nn.Parameter(torch.randn(outputs, taps * inputs) * spread)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, values: Tensor) -> Tensor:
        kernel = self.weight.to(values.dtype).view(len(self.weight), 1, self.taps, -1)
        margin = (self.taps - self.step) // 2 * self.gap
        return functional.conv2d(
            values,
            kernel.permute(0, 3, 1, 2),
            self.bias.to(values.dtype),
            (1, self.step),
            (0, margin),
            (1, self.gap),
        )


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.filters = Layer(_core.rhythm.CHANNELS, 32, 12, 4, size=2.5)
        self.halving = Layer(32, 48, 4, 2)
        self.waves = Layer(48, 48, 3, size=0.5)
        self.stepping = Layer(48, _WIDTH, 4, 2)
        self.intervals = Layer(_core.rhythm.FEATURES, _WIDTH, 1, size=0.7)
        self.in_lead = _residuals(1, 2)
        self.trust = Layer(_WIDTH, 16, 1, size=0.1)
        self.on_steps = _residuals(4, 1)
        self.framing = Layer(_WIDTH, _WIDTH, 4, 2, size=1)
        self.on_frames = _residuals(1, 2, 4, 8, 16, 1, 3, 1)
        self.head = Layer(_WIDTH, _core.rhythm.OUTPUTS, 1, size=0.3)

    def forward(self, points: Tensor, intervals: Tensor) -> Tensor:
        """(batch, frames, outputs), of (batch, leads, points, channels) and (batch, steps, ...)."""
        batch, leads = points.shape[:2]
        values = self.halving(self.filters(_as_image(points.flatten(0, 1))).relu_()).relu_()
        values = self.stepping(self.waves(values).add_(values).relu_())
        timing = self.intervals(_as_image(intervals))
        values = values.add_(timing.repeat_interleave(leads, 0) if leads > 1 else timing).relu_()
        values = _through(self.in_lead, values)
        if leads > 1:
            trust = _as_rows(self.trust(values))[..., :1].unflatten(0, (batch, leads)).softmax(1)
            values = _as_image((_as_rows(values).unflatten(0, (batch, leads)) * trust).sum(1))
        values = self.framing(_through(self.on_steps, values)).relu_()
        return _as_rows(self.head(_through(self.on_frames, values))).float()

    def loss(self, points: Tensor, intervals: Tensor, rhythms: Tensor, marks: Tensor) -> Tensor:
        """Of a batch of examples."""
        logits = self(*(part.bfloat16().div_(INPUT_STEPS) for part in (points, intervals)))
        allowed = (logits[..., : len(NAMES)].softmax(-1) * (rhythms / 100)).sum(-1)
        found = logits[..., FIRST_MARK:][..., : 2 * len(MARKS)].reshape(marks.shape)
        errors = functional.binary_cross_entropy_with_logits(
            found, marks / 100, (marks >= 0) * torch.tensor(_MARK_WEIGHTS)
        )
        return len(MARKS) * errors - (allowed + 1e-4).log().mean()

    def to_bytes(self) -> bytes:
        return weights.to_bytes("rhythm", fitting.tensors_of(self), "f16")


def _residuals(*dilations: int) -> nn.ModuleList:
    return nn.ModuleList(Layer(_WIDTH, _WIDTH, 3, gap=gap, size=0.4) for gap in dilations)


def _through(layers: nn.ModuleList, values: Tensor) -> Tensor:
    for layer in layers:
        values = layer(values).add_(values).relu_()
    return values


def _as_image(rows: Tensor) -> Tensor:
    return rows.unsqueeze(1).permute(0, 3, 1, 2)


def _as_rows(image: Tensor) -> Tensor:
    return image.squeeze(2).transpose(1, 2)


def fit(job: Job) -> Iterator[bytes]:
    torch.manual_seed(job.seed)
    drawn = scenes(job.data, job.seed, _SCENES)
    shared = excerpts(job.data, job.seed, _SHARED_EXCERPTS, None)
    base = fitted(Network(), [(drawn, 0.84), (shared, 0.16)], _LONG, job.seed)
    real = [excerpts(job.data, job.seed + fold, _EXCERPTS_A_FOLD, fold) for fold in range(FOLDS)]
    fast = look_alikes(job.data, job.seed, _LOOK_ALIKES)
    for held_out in job.folds:
        seen = [pool for fold, pool in enumerate(real) if fold != held_out]
        pools = [(drawn, 0.49), (shared, 0.02), (fast, 0.07)]
        pools += [(pool, 0.42 / len(seen)) for pool in seen]
        yield fitted(deepcopy(base), pools, _SHORT, job.seed + 1).to_bytes()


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
