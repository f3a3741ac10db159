"""Convolutions as a few large products of matrices, which take two thirds of PyTorch's own time.

Values are (phases, frames, batch, channels): the steps within a frame lie apart, so that what a tap
sees is one contiguous matrix at any stride or dilation.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from training.fitting import PRECISION

_SATURATION = 64  # of the kernels' whole numbers


class Convolution(nn.Module):
    """A rectified layer that sees the steps at `offsets`, with zeros beyond the ends."""

    def __init__(
        self, inputs: int, outputs: int, offsets: Sequence[int], stride: int = 1, size: float = 1.4
    ) -> None:
        super().__init__()
        self.offsets, self.stride = offsets, stride
        seen = len(offsets) * inputs
        self.weight = nn.Parameter(torch.randn(outputs, seen) * size / seen**0.5)
        self.bias = nn.Parameter(torch.zeros(outputs))

    def forward(self, values: Tensor, onto: Tensor | None = None) -> Tensor:
        """The sums are added `onto` other values before they are rectified."""
        weight, bias = self.weight.to(PRECISION), self.bias.to(PRECISION)
        return _Products.apply(values.contiguous(), onto, weight, bias, self)

    def links(self, phases: int, frames: int) -> Iterator[tuple[Any, Any, slice]]:
        """Indices of outputs, of the inputs that a tap brings to them, and of its weights."""
        width = self.weight.shape[1] // len(self.offsets)
        for phase in range(phases // self.stride):
            for tap, offset in enumerate(self.offsets):
                later, source = divmod(self.stride * phase + offset, phases)
                ahead, behind = max(later, 0), max(-later, 0)
                yield (
                    (phase, slice(behind, frames - ahead)),
                    (source, slice(ahead, frames - behind)),
                    slice(tap * width, (tap + 1) * width),
                )


def in_phases(rows: Tensor, phases: int) -> Tensor:
    """Of (batch, steps, channels)."""
    return rows.unflatten(1, (-1, phases)).permute(2, 1, 0, 3)


class _Products(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any,
        values: Tensor,
        onto: Tensor | None,
        weight: Tensor,
        bias: Tensor,
        layer: Convolution,
    ) -> Tensor:
        phases, frames, batch, _ = values.shape
        shape = phases // layer.stride, frames, batch, len(bias)
        sums = bias.expand(shape).contiguous() if onto is None else (onto + bias).contiguous()
        ctx.links = list(layer.links(phases, frames))
        for target, source, tap in ctx.links:
            sums[target].flatten(0, 1).addmm_(values[source].flatten(0, 1), weight[:, tap].T)
        ctx.save_for_backward(values, weight, sums.clamp_(0, _SATURATION))
        ctx.is_residual = onto is values
        return sums

    @staticmethod
    def backward(ctx: Any, slopes: Tensor) -> tuple[Tensor | None, ...]:
        values, weight, outputs = ctx.saved_tensors
        of_values, of_onto = ctx.needs_input_grad[:2]
        slopes = torch.ops.aten.threshold_backward(slopes.contiguous(), outputs, 0)
        below = (
            slopes.clone() if ctx.is_residual else torch.zeros_like(values) if of_values else None
        )
        of_weight = torch.zeros_like(weight)
        for target, source, tap in ctx.links:
            above = slopes[target].flatten(0, 1)
            of_weight[:, tap].addmm_(above.T, values[source].flatten(0, 1))
            if below is not None:
                below[source].flatten(0, 1).addmm_(above, weight[:, tap])
        onto = slopes if of_onto and not ctx.is_residual else None
        return below, onto, of_weight, slopes.flatten(0, 2).sum(0), None
