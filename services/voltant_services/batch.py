"""Many independent jobs, run in parallel and recorded as they finish, so that an interrupted batch resumes."""

import hashlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, TypeVar

import msgspec
from msgspec import Raw, Struct

from voltant.errors import InputError

VERSION = 1
Job = TypeVar("Job", bound=Struct)
Result = TypeVar("Result", bound=Struct)


class _Line(Struct):
    version: int
    job: str
    result: Raw


class Batch(Generic[Job, Result]):
    """A recorded result is used again only for an equal job, so a job must hold all that its result depends on."""

    def __init__(self, jobs: Sequence[Job], kind: type[Result], file: Path, *, fresh: bool = False) -> None:
        self.jobs, self._file = jobs, file
        self._results: dict[str, Result] = {}
        wanted = {job_key(job) for job in jobs}
        for text in file.read_bytes().splitlines() if file.exists() and not fresh else ():
            try:
                line = msgspec.json.decode(text, type=_Line)
                if line.version == VERSION and line.job in wanted:
                    self._results[line.job] = msgspec.json.decode(line.result, type=kind)
            except msgspec.DecodeError:
                continue  # torn by an interruption; that job runs again
            if line.version > VERSION:
                raise InputError(f"{file}: written by a later release of Voltant (format {line.version})")

    def waiting(self) -> list[Job]:
        return [job for job in self.jobs if job_key(job) not in self._results]

    def finished(self) -> list[tuple[Job, Result]]:
        return [(job, self._results[key]) for job in self.jobs if (key := job_key(job)) in self._results]

    def run(self, work: Callable[[Job], Result], executor: Executor) -> Iterator[tuple[Job, Result]]:
        """Do the waiting jobs, yielding each once it is recorded."""
        self._file.parent.mkdir(parents=True, exist_ok=True)
        torn = self._file.exists() and self._file.read_bytes()[-1:] not in (b"", b"\n")
        with self._file.open("ab", buffering=0) as record:
            record.write(b"\n" * torn)
            running = {executor.submit(work, job): job for job in self.waiting()}
            for future in as_completed(running):
                job, result = running[future], future.result()
                record.write(
                    msgspec.json.encode(_Line(VERSION, job_key(job), Raw(msgspec.json.encode(result)))) + b"\n"
                )
                self._results[job_key(job)] = result
                yield job, result


def fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


@contextmanager
def local_processes(count: int) -> Iterator[Executor]:
    """A pool whose processes end with this one, even in mid-job."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"), initializer=follow_parent)
    try:
        yield pool
    finally:
        for process in set(multiprocessing.active_children()) - others:
            process.terminate()
        pool.shutdown(cancel_futures=True)


def follow_parent() -> None:
    """Leave Ctrl-C to the parent process, and exit when it does, however it ends."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def job_key(job: Struct) -> str:
    return fingerprint(msgspec.json.encode(job, order="deterministic"))
