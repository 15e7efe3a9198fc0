"""Doing something every so often inside a loop."""

import time


class Every:
    def __init__(self, seconds: float) -> None:
        self._seconds, self._next = seconds, 0.0

    def due(self) -> bool:
        """True at first, and then once each interval."""
        if (now := time.monotonic()) < self._next:
            return False
        self._next = now + self._seconds
        return True
