"""Runs a job on many recordings: in this process, in worker processes or on any executor."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from functools import partial

from ecgfast._shared.arguments import as_worker_count
from ecgfast.batch.workers import MOST_WORKERS, Workers
from ecgfast.errors import ArgumentError, EcgfastError
from ecgfast.results.outcome import Input, Job, Outcome, attempt

Progress = Callable[[Outcome, int, int], None]
"""Hears of each recording as it ends: its outcome, how many have ended, and how many there are."""

EXECUTOR_JOBS = 32  # the workers that a caller's executor is taken to have
TASKS_PER_JOB = 2  # one that runs and one that waits, so that no worker idles
# A task is a group of recordings, because handing one over costs as much as a short strip does.
# It gives back those that it has not begun within its time, so long recordings spread evenly.
GROUP_SIZE = 32
GROUP_TIME_S = 0.25

_Numbered = Generator[tuple[int, Outcome], None, None]


class Runner:
    """Where a batch runs, and who hears of its progress."""

    def __init__(self, jobs: int | None, executor: Executor | None, progress: Progress | None):
        if executor is not None and not callable(getattr(executor, "submit", None)):
            raise ArgumentError(f"executor must be a concurrent.futures.Executor, not {executor!r}")
        if executor is not None and jobs is None:
            jobs = EXECUTOR_JOBS
        self._jobs = as_worker_count(jobs, "jobs")
        self._executor = executor
        self._progress = progress

    def collect(self, job: Job, inputs: Sequence[Input]) -> list[Outcome]:
        """The outcomes, in the order of `inputs`."""
        outcomes: list[Outcome] = []
        self.run(job, inputs, outcomes.append)
        return outcomes

    def run(self, job: Job, inputs: Sequence[Input], keep: Callable[[Outcome], None]) -> None:
        """Gives `keep` each outcome in the order of `inputs`; if stopped, those there are."""
        early: dict[int, Outcome] = {}
        due = 0
        try:
            with closing(self._as_they_end(job, inputs)) as outcomes:
                for ended, (number, outcome) in enumerate(outcomes, start=1):
                    early[number] = outcome
                    while due in early:
                        keep(early.pop(due))
                        due += 1
                    if self._progress is not None:
                        self._progress(outcome, ended, len(inputs))
        finally:
            for number in sorted(early):
                keep(early[number])

    def _as_they_end(self, job: Job, inputs: Sequence[Input]) -> _Numbered:
        processes = min(self._jobs, len(inputs), MOST_WORKERS)
        if self._executor is not None:
            yield from _spread(partial(_run_group, job, 1), inputs, self._executor, self._jobs)
        elif processes > 1:
            task = partial(_run_group, job, self._jobs // processes)
            with Workers(processes) as workers:
                yield from _spread(task, inputs, workers, processes)
        else:
            number = 0
            while number < len(inputs):
                for outcome in _some(job, self._jobs, inputs[number : number + GROUP_SIZE]):
                    yield number, outcome
                    number += 1


def _run_group(job: Job, threads: int, group: Sequence[Input]) -> list[Outcome]:
    deadline = time.monotonic() + GROUP_TIME_S
    outcomes: list[Outcome] = []
    while len(outcomes) < len(group) and not (outcomes and time.monotonic() > deadline):
        outcomes += _some(job, threads, group[len(outcomes) :])
    return outcomes


def _some(job: Job, threads: int, items: Sequence[Input]) -> Iterator[Outcome]:
    """The outcomes of the first of `items`, and of all that `job` begins together with it."""
    rests = deque(job.ahead(items, threads) if hasattr(job, "ahead") else ()) or deque([job])
    for item in items[: len(rests)]:
        yield attempt(rests.popleft(), item, threads)


def _spread(
    task: Callable[[Sequence[Input]], list[Outcome]],
    inputs: Sequence[Input],
    executor: Executor,
    jobs: int,
) -> _Numbered:
    """Keeps a bounded number of tasks on `executor` until every input has an outcome.

    A task is lost when its worker dies. Its recordings are tried again, each as a task of its own.
    A death in a local pool loses all its tasks, so there the last try has the pool to itself. In
    the end only a recording that kills workers fails.
    """
    most_in_flight = TASKS_PER_JOB * jobs
    local = isinstance(executor, Workers)
    fresh, lost_once, lost_twice = deque(range(len(inputs))), deque[int](), deque[int]()
    queues = (fresh, lost_once, lost_twice) if local else (fresh, lost_once)
    in_flight: dict[Future[list[Outcome]], tuple[list[int], int]] = {}

    def submit(losses: int, size: int = 1) -> None:
        group = [queues[losses].popleft() for _ in range(size)]
        try:
            future = executor.submit(partial(task, [inputs[number] for number in group]))
        except Exception as error:
            raise EcgfastError(
                f"the workers take no more work ({error}); run again to go on from here"
            ) from error
        in_flight[future] = group, losses

    try:
        while in_flight or any(queues):
            if not lost_twice:
                while lost_once and len(in_flight) < most_in_flight:
                    submit(losses=1)
                while fresh and len(in_flight) < most_in_flight:
                    fair_share = len(fresh) // (2 * most_in_flight)
                    submit(losses=0, size=max(1, min(GROUP_SIZE, fair_share)))
            elif not in_flight:
                submit(losses=2)

            for future in wait(in_flight, return_when=FIRST_COMPLETED).done:
                group, losses = in_flight.pop(future)
                loss = _loss(future)
                if loss is None:
                    outcomes = future.result()
                    fresh.extendleft(reversed(group[len(outcomes) :]))
                    yield from zip(group, outcomes, strict=False)
                elif losses + 1 < len(queues):
                    queues[losses + 1].extend(group)
                else:
                    yield group[0], inputs[group[0]].failed(loss)
    finally:
        if not local:  # a local pool is about to be stopped outright
            for future in in_flight:
                future.cancel()


def _loss(future: Future[list[Outcome]]) -> EcgfastError | None:
    """Why a task that has ended gave no outcomes."""
    if future.cancelled():
        return EcgfastError("its task was cancelled; run again")
    error = future.exception()
    if isinstance(error, BrokenProcessPool):
        return EcgfastError("the worker died, perhaps for lack of memory; run again")
    if error is not None:
        return EcgfastError(f"its task was lost ({type(error).__name__}: {error})")
    return None
