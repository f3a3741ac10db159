"""Keeps two processes from writing at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ecgfast.errors import FileError


@contextmanager
def file_lock(path: Path, wait_s: float, refusal: str) -> Iterator[None]:
    """Holds the lock at `path` for the block. A kill ends it.

    Raises:
        FileError: With `refusal`, if another process still holds it after `wait_s`.
    """
    import filelock

    lock: filelock.BaseFileLock = filelock.FileLock(path)
    try:
        try:
            lock.acquire(timeout=wait_s)
        except filelock.Timeout:
            raise
        except OSError:  # some network disks have no locks, but each can create a file only once
            lock = filelock.SoftFileLock(f"{path}.held")
            refusal += f"; if none is running on any machine, delete {lock.lock_file}"
            lock.acquire(timeout=wait_s + lock.poll_interval)  # a second try follows a stale lock
    except filelock.Timeout:
        raise FileError(refusal) from None
    try:
        yield
    finally:
        lock.release()
