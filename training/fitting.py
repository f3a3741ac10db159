"""The one loop that fits every network."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray

log = logging.getLogger(__name__)

PRECISION = torch.bfloat16 if torch.cpu._is_avx512_bf16_supported() else torch.float32
"""The quickest type for convolutions on this CPU."""

_REPORTS = 10
_WARM_UP = 0.03  # of the steps
_CLIPPED_NORM = 1.0
_MOMENTUM = 0.95


@dataclass(frozen=True)
class Plan:
    """AdamW at `rate`, after a warm-up and falling along a cosine.

    Attributes:
        decay: The weight decay of matrices; biases have none.
        averaged: The share of the last steps whose weights are averaged into the result.
        muon: Whether matrices go by Muon instead. A step costs more, and gains more.
    """

    steps: int
    rate: float
    decay: float = 0.02
    averaged: float = 0.0
    muon: bool = False


def fit(network: torch.nn.Module, loss_at: Callable[[int], torch.Tensor], plan: Plan) -> None:
    """Fits `network` in place. `loss_at(step)` draws a batch and gives its loss."""
    weights = list(network.parameters())
    optimizers = _optimizers(weights, plan)
    means = [torch.zeros_like(weight) for weight in weights]
    first_averaged, losses = plan.steps - max(round(plan.averaged * plan.steps), 1), []
    for step in range(plan.steps):
        progress = (step + 1) / plan.steps
        share = min(progress / _WARM_UP, 0.505 + 0.495 * math.cos(math.pi * progress))
        loss = loss_at(step)
        loss.backward()
        torch.nn.utils.clip_grad_norm_(weights, _CLIPPED_NORM, foreach=True)
        for optimizer in optimizers:
            for group in optimizer.param_groups:
                group["lr"] = plan.rate * share
            optimizer.step()
        for weight in weights:
            weight.grad = None
        if step >= first_averaged:
            for mean, weight in zip(means, weights, strict=True):
                mean.lerp_(weight.detach(), 1 / (step - first_averaged + 1))
        losses.append(loss.item())
        if len(losses) * _REPORTS >= plan.steps:
            log.info("step %d of %d: loss %.4f", step + 1, plan.steps, sum(losses) / len(losses))
            losses.clear()
    for mean, weight in zip(means, weights, strict=True):
        weight.data.copy_(mean)


def tensors_of(network: torch.nn.Module) -> dict[str, NDArray[np.float32]]:
    """The weights of a network of linear layers, as `weights.to_bytes` takes them."""
    return {name: tensor.numpy().T for name, tensor in network.state_dict().items()}


def _optimizers(weights: list[torch.Tensor], plan: Plan) -> list[torch.optim.Optimizer]:
    matrices = [weight for weight in weights if weight.ndim > 1]
    groups = [{"params": [weight for weight in weights if weight.ndim <= 1], "weight_decay": 0.0}]
    if not plan.muon:
        groups.append({"params": matrices, "weight_decay": plan.decay})
    adam = torch.optim.AdamW(groups, plan.rate, betas=(0.9, 0.98), fused=True)
    if plan.muon:
        return [adam, _Muon(matrices, plan.decay)]
    return [adam]


class _Muon(torch.optim.Optimizer):
    """Nesterov's momentum, made orthogonal. PyTorch's own works in bfloat16, which is several times
    slower for such small matrices."""

    def __init__(self, matrices: list[torch.Tensor], decay: float) -> None:
        super().__init__(matrices, {"lr": 0.0})
        self._decay, self._momenta = decay, [torch.zeros_like(matrix) for matrix in matrices]

    def step(self) -> None:
        rate, matrices = self.param_groups[0]["lr"], self.param_groups[0]["params"]
        for matrix, momentum in zip(matrices, self._momenta, strict=True):
            if matrix.grad is None:
                continue
            update = matrix.grad.lerp(momentum.lerp_(matrix.grad, 1 - _MOMENTUM), _MOMENTUM)
            tallness = len(matrix) / matrix.shape[1]
            wide = (update.T if tallness > 1 else update) / (update.norm() + 1e-8)
            for _ in range(4):  # Newton-Schulz iterations, with the terms of Jordan and others
                gram = wide @ wide.T
                wide = wide.addmm(
                    gram.addmm(gram, gram, beta=-4.775, alpha=2.0315), wide, beta=3.4445
                )
            matrix.data.mul_(1 - rate * self._decay)
            matrix.data.sub_(wide.T if tallness > 1 else wide, alpha=rate * max(tallness, 1) ** 0.5)
