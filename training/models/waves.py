"""The U-net of rust/core/src/waves/network.rs, which marks one beat in one lead."""

from collections.abc import Iterator
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor
from torch.nn import Linear, functional

from training import fitting, weights
from training.examples.waves import (
    CHANNELS,
    DATABASES,
    LEN,
    RHYTHM,
    Examples,
    joined,
    make_examples,
    make_hard_examples,
    make_model_labelled,
)
from training.models import Job
from training.scenes.boundaries.marked_leads import P_PEAK, T_PEAK
from training.scenes.dice import Dice
from training.scenes.strip import Array
from training.trials.waves import validate

__all__ = ["DATABASES", "fit", "validate"]

NARROW, WIDE, SUMMARY, CELL, POINTS = 16, 32, 64, 4, 8
BOTTOM = LEN // 16 * WIDE
# The cells in which the points up to the QRS onset are sought, and those for the others.
SIDES, SIDE = (slice(0, 24), slice(20, LEN // CELL)), POINTS // 2

_FIRST_ROUND = fitting.Plan(4500, rate=0.022, decay=0.1, muon=True)
_MAIN_ROUND = fitting.Plan(8000, rate=0.012, decay=0.11, muon=True)
_LAST_ROUND = fitting.Plan(800, rate=0.0015, decay=0.15, averaged=0.5, muon=True)
_BATCH, _DROPOUT = 192, 0.25
_LARGEST_WEIGHT = 7.0  # 16 bits hold 8
_P_DOUBT = 0.75  # taken off the log-odds of a P wave: a doubtful one is often false or misplaced


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.to_half = Linear(6 * CHANNELS, NARROW)
        self.to_quarter = Linear(4 * NARROW, NARROW)
        self.to_eighth = Linear(4 * NARROW, WIDE)
        self.to_bottom = Linear(3 * WIDE, WIDE)
        self.summarise = Linear(BOTTOM + RHYTHM, SUMMARY)
        self.spread = Linear(SUMMARY, BOTTOM)
        self.back_to_eighth = Linear(2 * WIDE, 2 * WIDE)
        self.back_to_quarter = Linear(WIDE, 2 * NARROW)
        self.locate_before = Linear(3 * NARROW, 2 * SIDE)
        self.locate_after = Linear(3 * NARROW, 2 * SIDE)
        self.judge = Linear(SUMMARY, 2 * POINTS)

    def forward(self, inputs: Tensor, kept: Tensor) -> tuple[list[Tensor], Tensor]:
        """The (beats, cells, 8) scores and distances of either side, and the (beats, 16) verdicts.

        `kept` is the dropout mask of the summary's input, which holds a third of the weights.
        """
        half = _convolve(self.to_half, inputs[:, :-RHYTHM].unflatten(1, (LEN, -1)), 2, 2).relu()
        quarter = _convolve(self.to_quarter, half, 2, 1).relu()
        eighth = _convolve(self.to_eighth, quarter, 2, 1).relu()
        bottom = _convolve(self.to_bottom, eighth, 2, 1).relu()
        summary = self.summarise(
            torch.hstack([bottom.flatten(1) * kept, inputs[:, -RHYTHM:]])
        ).relu()
        bottom = (bottom + self.spread(summary).view_as(bottom)).relu()
        # A row of twice the channels is two rows of the level above.
        eighth = eighth + _convolve(self.back_to_eighth, bottom, 1, 1)[:, 1:].reshape_as(eighth)
        quarter = (quarter + self.back_to_quarter(eighth.relu()).view_as(quarter)).relu()
        before, after = (
            _convolve(it, quarter, 1, 1) for it in (self.locate_before, self.locate_after)
        )
        return [before[:, SIDES[0]], after[:, SIDES[1]]], self.judge(summary)


def _convolve(layer: Linear, values: Tensor, step: int, padding: int) -> Tensor:
    """(beats, places, channels) in and out. A CPU is fastest on one image with a row for each beat
    and the channels last."""
    kernel = layer.weight.view(layer.out_features, 1, -1, values.shape[2]).permute(0, 3, 1, 2)
    image = functional.conv2d(
        values[None].permute(0, 3, 1, 2), kernel, layer.bias, (1, step), (0, padding)
    )
    return image.permute(0, 2, 3, 1).flatten(0, 1)


def fit(job: Job) -> Iterator[bytes]:
    makers = (make_model_labelled, make_examples, make_hard_examples)
    parts = [make(job.data, Dice(3 * job.seed + nth)) for nth, make in enumerate(makers)]
    examples, ends = joined(parts), np.cumsum([len(part.folds) for part in parts])
    rough, usual, hard = np.split(np.arange(ends[-1]), ends[:-1])
    del parts
    # All folds share a first round, which sees no patient that the waves are scored on.
    torch.manual_seed(job.seed)
    primed, drawn = Network(), np.flatnonzero(examples.folds < 0)
    _descend(primed, examples, np.r_[rough, drawn], _FIRST_ROUND, job.seed)
    examples.points[rough] = np.nan  # from here on they only tell whether a wave is there
    for fold in job.folds:
        network = deepcopy(primed)
        rough_rows, rows, hard_rows = (
            it[examples.folds[it] != fold] for it in (rough, usual, hard)
        )
        _descend(
            network, examples, np.r_[rows, hard_rows[::2], rough_rows[::7]], _MAIN_ROUND, job.seed
        )
        # A short last round has more of what is hard: MIT-BIH's beats show real fibrillation.
        without_points = rows[np.isnan(examples.points[rows]).all(axis=1)]
        lessons = np.r_[rows[::2], without_points, hard_rows, rough_rows[3::7]]
        _descend(network, examples, lessons, _LAST_ROUND, job.seed)
        network.judge.bias.data[POINTS] -= _P_DOUBT
        yield weights.to_bytes("waves", fitting.tensors_of(network), "i16")


def _descend(
    network: Network, examples: Examples, rows: Array, plan: fitting.Plan, seed: int
) -> None:
    rng = np.random.default_rng(seed)
    order = np.hstack([rng.permutation(rows) for _ in range(plan.steps * _BATCH // len(rows) + 1)])
    batches = torch.from_numpy(order[: plan.steps * _BATCH]).view(-1, _BATCH)
    columns = [torch.from_numpy(column) for column in examples[:3]]
    masks = (torch.from_numpy(rng.random((64 * _BATCH, BOTTOM)) > _DROPOUT) / (1 - _DROPOUT)).to(
        fitting.PRECISION
    )

    def loss_at(step: int) -> Tensor:
        for weight in network.parameters():
            weight.data.clamp_(-_LARGEST_WEIGHT, _LARGEST_WEIGHT)
        inputs, points, present = (it.index_select(0, batches[step]) for it in columns)
        kept = masks[rng.integers(len(masks) - _BATCH) :][:_BATCH]
        with torch.autocast("cpu", torch.bfloat16, torch.bfloat16 == fitting.PRECISION):
            sides, verdict = network(inputs.to(fitting.PRECISION), kept)
        return _loss([side.float() for side in sides], verdict.float(), points, present)

    fitting.fit(network, loss_at, plan)


def _loss(sides: list[Tensor], verdict: Tensor, points: Tensor, present: Tensor) -> Tensor:
    """Rewards the right cell, the right place in it, a fair error estimate, and presence."""
    total = torch.zeros(())
    for side, peak in enumerate((P_PEAK, T_PEAK - SIDE)):
        own = slice(side * SIDE, (side + 1) * SIDE)
        scores, distances = (half.contiguous() for half in sides[side].mT.chunk(2, dim=1))
        in_cells = (points[:, own].nan_to_num() + 0.5) / CELL - 0.5 - SIDES[side].start
        placing = _placing_loss(scores, distances, verdict[:, own], in_cells[..., None])
        total += (placing * points[:, own].isfinite()).sum()
        log_odds, truth = verdict[:, POINTS + side] + scores[:, peak].amax(-1), present[:, side]
        total += functional.binary_cross_entropy_with_logits(
            log_odds, truth.nan_to_num(), 3.0 * truth.isfinite(), reduction="sum"
        )
    return total / len(points)


def _placing_loss(scores: Tensor, distances: Tensor, log_error: Tensor, truth: Tensor) -> Tensor:
    """The loss of each point, from (beats, points, cells) outputs and its true place in cells."""
    cells = torch.arange(scores.shape[-1], dtype=torch.float32)
    nearness = (1 - (cells - truth.clip(0, len(cells) - 1)).abs()).relu()
    misses = CELL * (distances + (cells - truth))
    log_likelihoods = scores.log_softmax(-1)
    miss = _soft_abs((log_likelihoods.exp() * misses).sum(-1))
    return (
        (nearness * (0.3 * _soft_abs(misses) - log_likelihoods)).sum(-1)
        + 0.4 * miss
        + 0.1 * (log_error + miss.detach() * (-log_error).exp())
    )


def _soft_abs(samples: Tensor) -> Tensor:
    return (samples * samples + 0.25).sqrt()
