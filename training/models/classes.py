"""The network of rust/core/src/classes/network.rs, which scores each beat of a page."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn import Linear
from torch.nn.functional import pad

from ecgfast._core.classes import LEAD_FEATURES, RHYTHM_FEATURES
from training import fitting, weights
from training.examples.classes import DATABASES, SOURCES, Beats, make_beats
from training.models import Job
from training.scenes.strip import IN_AF, KINDS, NORMAL, SUPRA, Array
from training.trials.classes import validate, weights_without_svdb

__all__ = ["DATABASES", "fit", "validate"]

WIDTH, BLOCKS, OUTPUTS, REACH = 32, 2, 16, 32

# The decay is so strong since the patients are few.
_PLAN = fitting.Plan(4000, rate=0.01, decay=0.3, averaged=0.4, muon=True)
_CROPS, _CROP_BEATS = 24, 80
_SHARES = (0.15, 0.36, 0.35, 0.05, 0.09)  # of the crops, from each of `SOURCES`
# Added to the logarithm of each kind's odds. On patients that it has not seen, the network would
# otherwise miss more ectopic beats than it calls falsely.
_LEANING = (0, 0.3, 0.7, 0, 0, 0)
_SURENESS = 0.75  # scales the scores, which are too sure of a new patient
_S_IN_AF_COST = 0.25  # of that of another false S, since `analyze` turns it into N
# Each crop's features of these places are shifted at random, by this many SDs. They are much the
# same throughout a recording, and would let the network learn patients by heart.
_SHIFT_SD = 0.3
_STEADY_OF_LEAD = np.r_[9:15, 21, 38:43, 67:71, 74:76, 81:88, 89]
_STEADY_OF_RHYTHM = np.r_[0, 1, 21:24, 29:32, 39, 44:48, 56]
_RR_CHANGE = 4  # the rhythm feature that is the change of the interval, in doublings


class Block(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.neighbours = Linear(3 * WIDTH, WIDTH)
        self.memory = Linear(WIDTH, 2 * WIDTH)
        self.mix = Linear(3 * WIDTH, WIDTH)

    def forward(self, state: Tensor, goes_on: Tensor, averaging: Tensor) -> Tensor:
        """`goes_on` is 1 between two beats of one page, and 0 at a page's or a crop's ends."""
        has_previous, has_next, padded = goes_on[:, :-1], goes_on[:, 1:], pad(state, (0, 0, 1, 1))
        around = [padded[:, :-2] * has_previous, state, padded[:, 2:] * has_next]
        state = (state + self.neighbours(torch.cat(around, -1))).relu()
        forwards, backwards, forward_gate, backward_gate = self.memory(state).chunk(4, -1)
        past = _memory(forwards, forward_gate, has_previous)
        future = _memory(backwards.flip(1), backward_gate.flip(1), has_next.flip(1)).flip(1)
        return (state + self.mix(torch.cat([state, past, future, averaging @ state], -1))).relu()


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.lead = Linear(LEAD_FEATURES, WIDTH)
        self.vote = Linear(WIDTH, 2 * WIDTH)
        self.beat = Linear(WIDTH + RHYTHM_FEATURES, WIDTH)
        self.blocks = torch.nn.ModuleList(Block() for _ in range(BLOCKS))
        self.last = Linear(WIDTH, OUTPUTS)

    def forward(
        self, leads: Tensor, shown: Tensor, rhythm: Tensor, cluster: Tensor, page: Tensor
    ) -> Tensor:
        """(crops, beats, KINDS). No beat sees one of another page."""
        values, gates = self.vote(self.lead(leads).relu()).chunk(2, -1)
        votes = _gate(gates) * shown
        pooled = (votes * values).sum(2) / (votes.sum(2) + 1e-6)
        state = self.beat(torch.cat([pooled, rhythm], -1)).relu()
        goes_on = pad(page[:, 1:] == page[:, :-1], (1, 1))[..., None].float()
        alike = (page[:, None] == page[..., None]) & (cluster[:, None] == cluster[..., None])
        alike = alike.float().triu(-REACH).tril(REACH)
        averaging = alike / alike.sum(-1, keepdim=True)
        for block in self.blocks:
            state = block(state, goes_on, averaging)
        return self.last(state)[..., :KINDS]


def _gate(values: Tensor) -> Tensor:
    return 0.5 + 0.5 * values * (1 + values * values).rsqrt()


def _memory(values: Tensor, gates: Tensor, goes_on: Tensor) -> Tensor:
    """Each beat moves the memory towards its values, as far as its gates say; in doubling steps."""
    gates = _gate(gates)
    memory, kept = gates * values, (1 - gates) * goes_on
    for power in range((values.shape[1] - 1).bit_length()):
        later = 0, 0, 2**power, -(2**power)
        memory, kept = memory.addcmul(kept, pad(memory, later)), kept * pad(kept, later)
    return memory


class _Scaling:
    """Brings each feature to a mean of 0 and an SD of about 1. It ends up in the first layers."""

    def __init__(self, rows: Array, steady: Array) -> None:
        sample = torch.from_numpy(rows).float()
        self._mean, self._scale = sample.mean(0), 1 / (sample.std(0) + 0.05)
        self._shift = torch.zeros_like(self._mean).index_fill(
            0, torch.from_numpy(steady), _SHIFT_SD
        )

    def shifted(self, crops: Tensor) -> Tensor:
        shifts = self._shift * torch.randn_like(crops[:, :1])
        return torch.addcmul(shifts - self._mean * self._scale, crops, self._scale)

    def fold_into(self, layer: Linear) -> None:
        """Makes `layer` do to plain features, its last inputs, what it did to scaled ones."""
        matrix = layer.weight.data[:, -len(self._mean) :]
        matrix *= self._scale
        layer.bias.data -= matrix @ self._mean


def fit(job: Job) -> Iterator[bytes]:
    beats = make_beats(job.data, job.seed)
    for fold in job.folds:
        yield _fitted(beats, beats.fold != fold, job.seed)
    if any(fold is not None for fold in job.folds):
        weights_without_svdb(job.work).write_bytes(_fitted(beats, beats.has_svdb == 0, job.seed))


def _fitted(beats: Beats, usable: Array, seed: int) -> bytes:
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    network, some, crops = Network(), np.flatnonzero(usable)[::97], _crops(beats, usable, rng)
    of_lead = _Scaling(beats.leads[some, 0], _STEADY_OF_LEAD)
    of_rhythm = _Scaling(beats.rhythm[some], _STEADY_OF_RHYTHM)

    def loss_at(step: int) -> Tensor:
        leads, rhythm, cluster, kinds, weight, page = (
            torch.from_numpy(column.take(crops[step], 0)) for column in beats[:6]
        )
        shown, rhythm = leads[..., -1:] > 0, of_rhythm.shifted(rhythm.float())
        scores = network(of_lead.shifted(leads.float()), shown, rhythm, cluster, page)
        return (weight * _losses(scores, kinds)).mean()

    fitting.fit(network, loss_at, _PLAN)
    of_lead.fold_into(network.lead)
    of_rhythm.fold_into(network.beat)
    network.last.bias.data[:KINDS] += torch.tensor(_LEANING)
    for tensor in network.last.parameters():
        tensor.data *= _SURENESS
    return weights.to_bytes("classes", fitting.tensors_of(network), "f16")


def _losses(scores: Tensor, kinds: Tensor) -> Tensor:
    """Minus the logarithm of the probability of the kinds that a beat may be."""
    lenient = torch.where(kinds & IN_AF > 0, kinds | SUPRA, kinds)
    allowed = torch.stack([kinds, lenient])[:, None] >> torch.arange(KINDS)[:, None, None] & 1
    # The floor keeps a wrong label from pulling hard.
    surprise = -((scores.movedim(-1, 0).softmax(0) * allowed).sum(1) + 0.002).log()
    return _S_IN_AF_COST * surprise[0] + (1 - _S_IN_AF_COST) * surprise[1]


def _crops(beats: Beats, usable: Array, rng: Generator) -> Array:
    """(steps, crops, beats) rows. Those in which something happens are drawn more often."""
    is_eventful = (beats.kinds & NORMAL == 0) | (np.abs(beats.rhythm[:, _RR_CHANGE]) > 0.12)
    sources = rng.choice(len(SOURCES), (_PLAN.steps, _CROPS), p=_SHARES)
    crops = np.zeros((*sources.shape, _CROP_BEATS), np.int32)
    for source in SOURCES:
        rows = np.flatnonzero(usable & (beats.source == source))
        liking = 2 + np.convolve(is_eventful[rows], np.ones(_CROP_BEATS), "valid").clip(0, 8)
        starts = rng.choice(liking.size, np.sum(sources == source), p=liking / liking.sum())
        crops[sources == source] = rows[starts[:, None] + np.arange(_CROP_BEATS)]
    return crops
