"""The record of how each shipped weights file was made, kept beside the files."""

import hashlib
import json
import subprocess
from collections.abc import Iterable
from typing import Any

from training.data.databases import records_of
from training.models import LEARNS_FROM, Job
from training.weights import SHIPPED, shipped_file

FILE = SHIPPED / "manifest.json"


def read() -> dict[str, dict[str, Any]]:
    return json.loads(FILE.read_text()) if FILE.exists() else {}


def digest(model: str) -> str:
    return hashlib.sha256(shipped_file(model).read_bytes()).hexdigest()


def checkout_commit() -> str:
    """With "-dirty" if the code of training or of the kernels differs from it."""

    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], cwd=SHIPPED, text=True).strip()

    changes = git("status", "--porcelain", "--", ":/training", ":/rust/core/src")
    return git("rev-parse", "HEAD") + "-dirty" * bool(changes)


def record(model: str, databases: Iterable[str], job: Job, commit: str) -> None:
    """Notes that the shipped weights of `model` have just been made."""
    entry = {
        "sha256": digest(model),
        "records": {name: len(records_of(job.data / name)) for name in sorted(databases)},
        "seed": job.seed,
        "commit": commit,
        "learned_from": {teacher: digest(teacher) for teacher in LEARNS_FROM[model]},
    }
    FILE.write_text(json.dumps(dict(sorted((read() | {model: entry}).items())), indent=2) + "\n")
