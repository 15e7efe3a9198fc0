"""Doing something every so often inside a loop."""

import time
from collections.abc import Iterator
from contextlib import contextmanager


class Every:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._next = seconds, 0.0

    def due(self) -> bool:
        """True at first, and then once each interval."""
        if (now := time.monotonic()) < self._next:
            return False
        self._next = now + self._seconds
        return True

    def bring_forward(self) -> None:
        self._next = 0.0


class Share:
    """Keeps some work within a share of a core, by resting after each piece of it."""

    def __init__(self, share: float) -> None:
        self._share = share
        self._rested_at = 0.0

    @property
    def rest(self) -> float:
        """The seconds until the next piece may begin."""
        return max(0.0, self._rested_at - time.monotonic())

    @contextmanager
    def working(self) -> Iterator[None]:
        began = time.monotonic()
        used = time.thread_time()
        yield
        self._rested_at = began + (time.thread_time() - used) / self._share
