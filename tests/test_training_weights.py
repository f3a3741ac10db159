"""The shipped weights are those of the manifest, and none is older than its teachers."""

import numpy as np
import pytest

import ecgfast
from ecgfast._shared.weights import substituted
from training import manifest, weights
from training.models import LEARNS_FROM


def test_the_manifest_describes_every_shipped_file():
    digests = {file.stem: manifest.digest(file.stem) for file in weights.SHIPPED.glob("*.weights")}
    assert digests == {model: entry["sha256"] for model, entry in manifest.read().items()}
    assert digests.keys() == LEARNS_FROM.keys()


@pytest.mark.parametrize("model", LEARNS_FROM)
def test_each_model_learned_from_the_shipped_ones_before_it(model):
    order, teachers = list(LEARNS_FROM), LEARNS_FROM[model]
    assert set(teachers) <= set(order[: order.index(model)])
    assert manifest.read()[model]["learned_from"] == {it: manifest.digest(it) for it in teachers}


@pytest.mark.parametrize(
    ("storage", "error"), [("f32", 0), ("f16", 1e-3), ("i16", 1 / 8192), ("i8", 1 / 127)]
)
def test_tensors_come_back_within_their_storages_step(storage, error):
    tensors = {"a.weight": np.random.default_rng(0).uniform(-2, 2, (5, 3)).astype(np.float32)}
    back = weights.from_bytes(weights.to_bytes("toy", tensors, storage))
    np.testing.assert_allclose(back["a.weight"], tensors["a.weight"], rtol=0, atol=error)


def test_a_weight_that_does_not_fit_is_refused():
    with pytest.raises(OverflowError, match=r"a\.bias of toy does not fit i16"):
        weights.to_bytes("toy", {"a.bias": [9.0]}, "i16")


def test_the_kernels_read_what_training_writes():
    ecg = ecgfast.simulate(30, fs=250)
    tensors = weights.from_bytes(weights.shipped_file("beats").read_bytes())
    with substituted({"beats": weights.to_bytes("beats", tensors, "f16")}):
        assert len(ecgfast.detect_beats(ecg.signal, 250)) == len(ecg.beats)
    tensors["shape.last.bias"] -= 100
    with substituted({"beats": weights.to_bytes("beats", tensors, "f16")}):
        assert not len(ecgfast.detect_beats(ecg.signal, 250))
