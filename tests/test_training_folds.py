"""No patient is on both sides of a split."""

from collections import Counter
from pathlib import Path

import pytest

from ecgfast._shared.weights import substitute
from training.data import FOLDS, fold_of, fold_weights, patient_of, without_fold
from training.models import LEARNS_FROM


@pytest.mark.parametrize(
    "records",
    [
        ("mitdb/201", "mitdb/202"),
        ("mitdb/213", "qtdb/sel213"),
        ("svdb/803", "qtdb/sel803"),
        ("qtdb/sele0121", "qtdb/sele0122"),
        ("qtdb/sele0124", "qtdb/sele0126"),
        ("qtdb/sele0129", "qtdb/sele0133"),
    ],
    ids=str,
)
def test_a_patients_records_share_a_fold(records):
    first, second = map(Path, records)
    assert (patient_of(first), fold_of(first)) == (patient_of(second), fold_of(second))


@pytest.mark.parametrize("database", ["mitdb", "svdb", "qtdb", "ludb", "vfdb"])
def test_every_fold_gets_its_share(data, database):
    sizes = Counter(fold_of(header.with_suffix("")) for header in (data / database).glob("*.hea"))
    assert sorted(sizes) == list(range(FOLDS))
    assert min(sizes.values()) >= sizes.total() / FOLDS / 2


def test_databases_that_do_not_say_who_is_who_are_never_scored():
    assert fold_of(Path("aftdb/n01")) is fold_of(Path("ltafdb/00")) is None


def test_a_folds_weights_stand_in_only_for_a_while(tmp_path):
    for fold in range(2):
        fold_weights(tmp_path, "beats", fold).parent.mkdir(exist_ok=True)
        fold_weights(tmp_path, "beats", fold).write_bytes(bytes([fold]))
    with without_fold(tmp_path, 1) as models:
        assert (models, substitute("beats"), substitute("waves")) == (["beats"], b"\1", None)
    assert substitute("beats") is None


@pytest.mark.parametrize("model", LEARNS_FROM)
def test_the_folds_behind_the_manuals_figures_are_kept(model):
    """Without its folds, a model is scored on patients that it has seen."""
    kept = Path(__file__).parents[1] / "training/held_out"
    assert [fold for fold in range(FOLDS) if not fold_weights(kept, model, fold).exists()] == []
