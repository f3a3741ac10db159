"""The one loop that fits every network."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import torch

log = logging.getLogger(__name__)

_REPORTS = 20
_WARM_UP = 0.03  # of the steps
_CLIPPED_NORM = 1.0


@dataclass(frozen=True)
class Plan:
    """AdamW at `rate`, after a warm-up and falling along a cosine.

    Attributes:
        decay: The weight decay of matrices; biases have none.
        averaged: The share of the last steps whose weights are averaged into the result.
    """

    steps: int
    rate: float
    decay: float = 0.02
    averaged: float = 0.0


def fit(network: torch.nn.Module, loss_at: Callable[[int], torch.Tensor], plan: Plan) -> None:
    """Fits `network` in place. `loss_at(step)` draws a batch and gives its loss."""
    weights = list(network.parameters())
    groups = [
        {"params": [weight for weight in weights if weight.ndim > 1], "weight_decay": plan.decay},
        {"params": [weight for weight in weights if weight.ndim <= 1], "weight_decay": 0.0},
    ]
    optimizer = torch.optim.AdamW(groups, plan.rate, betas=(0.9, 0.98), fused=True)
    means = [torch.zeros_like(weight) for weight in weights]
    first_averaged, losses = plan.steps - max(round(plan.averaged * plan.steps), 1), []
    for step in range(plan.steps):
        progress = (step + 1) / plan.steps
        share = min(progress / _WARM_UP, 0.505 + 0.495 * math.cos(math.pi * progress))
        for group in optimizer.param_groups:
            group["lr"] = plan.rate * share
        loss = loss_at(step)
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights, _CLIPPED_NORM, foreach=True)
        optimizer.step()
        if step >= first_averaged:
            for mean, weight in zip(means, weights, strict=True):
                mean.lerp_(weight.detach(), 1 / (step - first_averaged + 1))
        losses.append(loss.item())
        if len(losses) * _REPORTS >= plan.steps:
            log.info("step %d of %d: loss %.4f", step + 1, plan.steps, sum(losses) / len(losses))
            losses.clear()
    for mean, weight in zip(means, weights, strict=True):
        weight.data.copy_(mean)
