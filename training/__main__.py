"""`python -m training DATA WORK`"""

import logging
import os
from contextlib import AbstractContextManager
from pathlib import Path

import click

from ecgfast._shared.weights import substituted
from training import manifest, models
from training.data import FOLDS, fold_weights
from training.data.databases import records_of
from training.weights import shipped_file

_FOLDS_OF_STEP: dict[str | None, tuple[int | None, ...]] = {
    None: (None, *range(FOLDS)),
    "fit": (None, *range(FOLDS)),
    "ship": (None,),
    "validate": (),
}


@click.command()
@click.argument("data", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("work", type=click.Path(file_okay=False, path_type=Path))
@click.option(
    "--model",
    "chosen",
    type=click.Choice(list(models.LEARNS_FROM)),
    multiple=True,
    help="Only this model; may be repeated.",
)
@click.option(
    "--only",
    type=click.Choice(["fit", "ship", "validate"]),
    help="fit: score nothing. ship: fit no folds either. validate: score the folds in WORK.",
)
@click.option("--seed", default=0, show_default=True)
def main(data: Path, work: Path, chosen: tuple[str, ...], only: str | None, seed: int) -> None:
    """Remake the shipped weights and their manifest, and print cross-validated figures.

    DATA holds a folder for each database. WORK gets the weights of each fold.
    """
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%X")
    logging.getLogger("training").setLevel(logging.INFO)
    # Such small networks gain nothing from threads, and their sums would depend on the number.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    job = models.Job(data, work, seed, _FOLDS_OF_STEP[only])
    names = [name for name in models.LEARNS_FROM if name in chosen or not chosen]
    try:
        for database in {it for name in names for it in models.named(name).DATABASES}:
            records_of(data / database)
        commit = manifest.checkout_commit()
        for name in names if job.folds else ():
            _fit(name, job, commit)
        for name in names if only in (None, "validate") else ():
            _validate(name, job)
    except FileNotFoundError as error:
        raise click.ClickException(str(error)) from None


def _fit(name: str, job: models.Job, commit: str) -> None:
    model = models.named(name)
    (job.work / name).mkdir(parents=True, exist_ok=True)
    with _newest_weights():
        for fold, weights in zip(job.folds, model.fit(job), strict=True):
            file = shipped_file(name) if fold is None else fold_weights(job.work, name, fold)
            file.write_bytes(weights)
            if fold is None:
                manifest.record(name, model.DATABASES, job, commit)
            click.echo(f"Wrote {file}", err=True)


def _validate(name: str, job: models.Job) -> None:
    for fold in range(FOLDS):
        if not (file := fold_weights(job.work, name, fold)).exists():
            raise FileNotFoundError(f"{file} is missing; run with --model {name} --only fit")
    held_out = [it for it in models.LEARNS_FROM if fold_weights(job.work, it, 0).exists()]
    click.echo(f"\n# {name}, with each patient held out of: {', '.join(held_out)}")
    with _newest_weights():
        for line in models.named(name).validate(job):
            click.echo(line)


def _newest_weights() -> AbstractContextManager[None]:
    """The checkout's files may be newer than those that were compiled in."""
    files = {name: shipped_file(name) for name in models.LEARNS_FROM}
    return substituted({name: file.read_bytes() for name, file in files.items() if file.exists()})


if __name__ == "__main__":
    main()
