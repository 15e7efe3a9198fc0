"""The owner's side of the cluster. Everything that can wait on the network does so on a thread of its own."""

import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from queue import Empty, SimpleQueue
from threading import Event, Thread
from typing import Any

import msgspec
from msgspec.structs import replace

from voltant.formats.stored import pack_problem
from voltant.model.problem import Problem
from voltant_services.cluster import worker
from voltant_services.cluster.connection import connect
from voltant_services.cluster.messages import VERSION, Answer, Changes, Job

_POLL_SECONDS = 0.5
_RETRY_SECONDS = 5.0
_GRACE_SECONDS = 10.0  # how late an answer may be


@dataclass
class Traffic:
    """Totals over the jobs that were answered."""

    jobs: int = 0
    problems: int = 0  # how often the whole problem was sent
    problem_bytes: int = 0
    other_bytes_sent: int = 0
    bytes_received: int = 0
    overhead_seconds: float = 0.0  # from sending to the answer, less the time that the job was given
    posing_seconds: float = 0.0
    owner_seconds: float = 0.0  # processor time of its search thread, spent on making jobs and taking answers


class Slot:
    """One thread of one worker. It does one job at a time."""

    def __init__(self, client: Any, address: str, traffic: Traffic, tell: Callable[[str], None]) -> None:
        self.ready = False
        self.tried = Event()  # the first attempt to prepare the worker is over
        self.gone = Event()
        self._client, self._address, self._traffic, self._tell = client, address, traffic, tell
        self._jobs = SimpleQueue[tuple[Problem, Job]]()
        self._answers = SimpleQueue[Answer | None]()
        self._session = uuid.uuid4().hex
        self._held: Problem | None = None
        Thread(target=self._serve, daemon=True).start()

    def send(self, problem: Problem, job: Job) -> None:
        self._jobs.put((problem, job))

    def is_done(self) -> bool:
        return self.gone.is_set() or not self._answers.empty()

    def take_answer(self) -> Answer | None:
        """None if the job failed."""
        return None if self._answers.empty() else self._answers.get()

    def _serve(self) -> None:
        while not self.gone.is_set():
            try:
                if not self.ready and (spoken := self._call(inf, worker.prepare)) != VERSION:
                    raise RuntimeError(f"it speaks version {spoken} of Voltant's messages, not {VERSION}")
                self.ready = True
                self.tried.set()
                try:
                    problem, job = self._jobs.get(timeout=_POLL_SECONDS)
                except Empty:
                    continue
                self._answers.put(self._do(problem, job))
            except Exception as error:  # whatever goes wrong out there must cost only search time
                was_busy, self.ready, self._held = self.ready, False, None
                self.tried.set()
                if was_busy:
                    self._answers.put(None)
                if not self.gone.wait(2 * _POLL_SECONDS):
                    self._tell(f"Dask worker {self._address} failed: {error!r}")
                    self.gone.wait(_RETRY_SECONDS if was_busy else 12 * _RETRY_SECONDS)

    def _do(self, problem: Problem, job: Job) -> Answer:
        began, job = time.monotonic(), replace(job, session=self._session)
        if problem is not self._held:
            changes = Changes.between(self._held, problem) if self._held else None
            job = replace(job, changes=changes) if changes else replace(job, problem=pack_problem(problem))
        message = msgspec.msgpack.encode(job)
        reply = self._call(job.seconds + _GRACE_SECONDS, worker.work, message)
        answer, self._held = msgspec.msgpack.decode(reply, type=Answer), problem
        traffic, packed = self._traffic, len(job.problem or b"")
        traffic.jobs += 1
        traffic.problems += bool(packed)
        traffic.problem_bytes += packed
        traffic.other_bytes_sent += len(message) - packed
        traffic.bytes_received += len(reply)
        traffic.overhead_seconds += time.monotonic() - began - job.seconds
        traffic.posing_seconds += answer.posing_seconds
        return answer

    def _call(self, seconds: float, function: Callable[..., object], *arguments: bytes) -> Any:
        """A task pinned to a dead worker would wait for ever, so this watches for the worker's end."""
        deadline, done = time.monotonic() + seconds, Event()
        future = self._client.submit(function, *arguments, workers=[self._address], pure=False)
        future.add_done_callback(lambda _: done.set())
        while not done.wait(_POLL_SECONDS):
            if self.gone.is_set() or time.monotonic() > deadline:
                future.release()
                raise TimeoutError("no answer")
        return future.result(timeout=_GRACE_SECONDS)


class Link:
    """Follows workers as they come and go, and keeps trying while the scheduler is away."""

    def __init__(self, address: str, local_workers: int, tell: Callable[[str], None]) -> None:
        self.traffic = Traffic()
        self.tried = Event()  # the first attempt to connect is over
        self.slots: dict[tuple[str, int], Slot] = {}  # replaced as a whole, never changed in place
        self._address, self._local_workers, self._tell = address, local_workers, tell
        self._closing = Event()
        self._thread = Thread(target=self._stay_connected, daemon=True)
        self._thread.start()

    def ready(self) -> list[Slot]:
        return [slot for slot in self.slots.values() if slot.ready]

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_GRACE_SECONDS if self._address == "local" else 1.0)

    def _stay_connected(self) -> None:
        told = False
        while not self._closing.is_set():
            try:
                with connect(self._address, self._local_workers) as client:
                    told = False
                    self._watch(client)
            except Exception as error:
                if not told and not self._closing.is_set():
                    self._tell(f"No Dask cluster at {self._address}; searching alone until there is one ({error})")
                told = True
            self.tried.set()
            self._closing.wait(_RETRY_SECONDS)

    def _watch(self, client: Any) -> None:
        try:
            while not self._closing.is_set():
                threads = client.sync(client.scheduler.ncores, callback_timeout=_GRACE_SECONDS)
                present = [(address, number) for address, count in threads.items() for number in range(count)]
                if not self.tried.is_set() or set(present) != set(self.slots):
                    self._tell(f"Dask worker threads: {len(present)}")
                    self._keep(
                        {key: self.slots.get(key) or Slot(client, key[0], self.traffic, self._tell) for key in present}
                    )
                self.tried.set()
                self._closing.wait(_POLL_SECONDS)
        finally:
            self._keep({})

    def _keep(self, slots: dict[tuple[str, int], Slot]) -> None:
        before, self.slots = self.slots, slots
        for key in before.keys() - slots.keys():
            before[key].gone.set()
