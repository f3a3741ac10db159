"""A real Dask scheduler and two workers, all on 127.0.0.1."""

import json
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace

import ecgfast
from ecgfast.batch import cluster
from tests.batches import contents, counts, rows, run, start, wait_until, write_record

# Dask serves HTTP on every interface even with no dashboard, unless it is given an address.
LOOPBACK = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


@contextmanager
def dask(log, *arguments):
    with log.open("w") as file:
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        process = subprocess.Popen(command, stdout=file, stderr=file, cwd=log.parent)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


def test_a_killed_worker_changes_no_result_and_a_killed_scheduler_ends_the_run(tmp_path):
    source, local, remote = (tmp_path / name for name in ("in", "local", "remote"))
    for number in range(150):
        write_record(source / str(number), counts(seed=number % 5))
    (source / "77.dat").unlink()
    ecgfast.analyze_many(source, local, report=False, jobs=1)

    with ExitStack() as stack:
        note = tmp_path / "scheduler.json"
        scheduler = stack.enter_context(
            dask(tmp_path / "scheduler.log", "scheduler", "--port=0", f"--scheduler-file={note}")
        )
        wait_until(lambda: note.is_file() and note.read_text().endswith("}"))
        address = json.loads(note.read_text())["address"]
        assert address.startswith("tcp://127.0.0.1:")
        logs = [tmp_path / f"worker{number}.log" for number in range(2)]
        worker = ["worker", address, "--nthreads=1", "--no-nanny", f"--local-directory={tmp_path}"]
        victim, _ = (stack.enter_context(dask(log, *worker)) for log in logs)
        wait_until(lambda: all("Registered to" in log.read_text() for log in logs))

        def errors_after_killing(process, out):
            command = start("analyze", source, "-o", out, "--no-report", "--scheduler", address)
            stack.enter_context(command)
            stack.callback(command.kill)
            command.stdout.readline()
            # The worst moment to die: holding a result that the command has just asked for.
            command.send_signal(signal.SIGSTOP)
            time.sleep(1)
            process.send_signal(signal.SIGSTOP)
            command.send_signal(signal.SIGCONT)
            time.sleep(0.2)
            process.kill()
            assert len(list(out.glob("*/summary.json"))) < 149
            _, errors = command.communicate(timeout=120)
            assert command.returncode == 1
            return [line for line in errors.splitlines() if not line.startswith("[")]

        assert errors_after_killing(victim, remote) == [f"Error: {rows(local)['77']['error']}"]
        assert contents(remote) == contents(local)
        assert "the Dask scheduler is gone" in errors_after_killing(scheduler, tmp_path / "cut")[-1]
        assert rows(tmp_path / "cut")


def test_a_task_that_dask_leaves_open_ends_with_the_scheduler():
    """As when the scheduler dies while a result is being fetched."""
    endless = SimpleNamespace(submit=lambda *_: Future())
    client = SimpleNamespace(status="running", get_executor=lambda **_: endless)
    task = cluster._Cluster(client).submit(print)
    client.status = "closed"
    assert "scheduler is gone" in str(task.exception(timeout=60))


def test_a_scheduler_that_does_not_answer_gets_one_line(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        result = run("verify", tmp_path, f"--scheduler=tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (result.exit_code, result.stderr.count("\n")) == (1, 1)
    assert "no Dask scheduler answers" in result.stderr


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert (
        "pip install '.[cluster]'"
        in run("verify", tmp_path, "--scheduler=tcp://127.0.0.1:0").stderr
    )
