"""The network of rust/core/src/nn/perceptron.rs, and its fitting."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch.nn.functional import binary_cross_entropy_with_logits

from training import fitting
from training.scenes.strip import Array

Lesson = Callable[[Array], Array]
"""From the rows' present logits to the weight of each in the loss."""

_TRAITS = 16
_BATCH = 2048
_ROUNDS = 6


class Perceptron(torch.nn.Module):
    """The logit is the last layer's output plus `carried` times the first feature."""

    def __init__(self, inputs: int, width: int, carried: float = 0.0) -> None:
        super().__init__()
        self.first = torch.nn.Linear(inputs, width)
        self.second = torch.nn.Linear(width, _TRAITS)
        self.last = torch.nn.Linear(_TRAITS, 1)
        self.carried = carried

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        traits = self.second(self.first(features).relu_()).relu_()
        return self.last(traits)[:, 0] + self.carried * features[:, 0]

    def fit(
        self, features: Array, labels: Array, lesson: Lesson, plan: fitting.Plan, rng: Generator
    ) -> None:
        """Most rows are plain, so the hard ones are drawn more often and weighted less."""
        rows, truth = torch.from_numpy(features), torch.from_numpy(labels).float()

        def batches() -> Iterator[tuple[torch.Tensor, torch.Tensor]]:
            logits = torch.zeros(len(rows))
            while True:
                importance = lesson(logits.numpy()).astype(np.float64)
                hardness = (logits.sigmoid() - truth).abs().clip(0.02, 0.3)
                odds = hardness.numpy() * importance
                counts = rng.multinomial((plan.steps // _ROUNDS + 1) * _BATCH, odds / odds.sum())
                drawn = torch.from_numpy(rng.permutation(np.arange(len(rows)).repeat(counts)))
                weights = odds.sum() / importance.sum() / hardness[drawn]
                yield from zip(drawn.split(_BATCH), weights.split(_BATCH), strict=True)
                with torch.no_grad():
                    logits = torch.cat([self(piece) for piece in rows.split(4096)])

        def loss_at(_: int) -> torch.Tensor:
            drawn, weights = next(following)
            logits = self(rows.index_select(0, drawn))
            return binary_cross_entropy_with_logits(logits, truth.index_select(0, drawn), weights)

        following = batches()
        fitting.fit(self, loss_at, plan)
