"""Look-ups for a process that must not wait for them."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple, TypeVar

from voltant.model.problem import Found, Geocoder, Place

T = TypeVar("T")
PATIENCE_SECONDS = 10.0  # after this a client is told to ask again, before it gives up by itself
STILL_LOOKING = "address: the look-up is taking long; send it again in a moment"
_THREADS = 4  # so that an address in the cache need not wait for one that the server is asked for


class Pending(Exception):
    """Ask again when the future is done."""

    def __init__(self, future: Future[Any]) -> None:
        self.future = future


class Workers:
    """Unlike those of a ThreadPoolExecutor, these threads do not hold up the end of the process."""

    def __init__(self, count: int = _THREADS) -> None:
        self._jobs: queue.SimpleQueue[tuple[Future[Any], Callable[[], Any]]] = queue.SimpleQueue()
        self._unstarted = count

    def submit(self, work: Callable[[], T]) -> Future[T]:
        if self._unstarted:
            self._unstarted -= 1
            threading.Thread(target=self._work, name="addresses", daemon=True).start()
        future: Future[T] = Future()
        self._jobs.put((future, work))
        return future

    def _work(self) -> None:
        while True:
            future, work = self._jobs.get()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(work())
                except Exception as error:
                    future.set_exception(error)


class _Job(NamedTuple):
    future: Future[Any]
    began: float


class BackgroundGeocoder:
    """A Geocoder that raises Pending in place of waiting, and has the result when it is asked again. For one thread."""

    def __init__(self, geocoder: Geocoder) -> None:
        self._geocoder = geocoder
        self._readers = Workers()
        self._writer = Workers(1)
        self._look_ups: dict[str, _Job] = {}
        self._corrections: dict[tuple[str, Place], Future[None]] = {}

    def find(self, address: str, near: Place | None) -> Found:
        for correction in self._corrections.values():
            if not correction.done():
                raise Pending(correction)
        job = self._look_ups.get(address)
        if job is None or job.future.cancelled():
            job = _Job(self._readers.submit(lambda: self._geocoder.find(address, near)), time.monotonic())
            self._look_ups[address] = job
        if not job.future.done():
            raise Pending(job.future)
        found: Found = job.future.result()
        return found

    def correct(self, address: str, place: Place) -> None:
        future = self._corrections.get((address, place))
        if future is None or future.cancelled():
            future = self._writer.submit(lambda: self._geocoder.correct(address, place))
            self._corrections[address, place] = future
            self._look_ups.clear()
        if not future.done():
            raise Pending(future)
        del self._corrections[address, place]
        future.result()

    def forget(self, is_anyone_waiting: bool) -> None:
        """Results are kept only for those who wait for them, since an outage passes and corrections are edited."""
        oldest = time.monotonic() - 2 * PATIENCE_SECONDS
        self._look_ups = {
            address: job
            for address, job in self._look_ups.items()
            if not job.future.done() or (is_anyone_waiting and job.began > oldest)
        }
        if not is_anyone_waiting:
            self._corrections = {key: future for key, future in self._corrections.items() if not future.done()}
