"""Readings that wait because more are coming than may be passed on."""

from collections import deque

from msgspec.structs import asdict, replace

from voltant.model.problem import MAX_VEHICLES
from voltant.wire.inbound import Telemetry

MAX_WAITING = 50_000
MAX_WAITING_PER_VAN = 2_000


class Backlog:
    """Each van's readings keep their sequence, and the vans take turns, so one that floods delays only itself."""

    def __init__(self) -> None:
        self._queues: dict[str, deque[Telemetry]] = {}  # the first has the next turn
        self._size = 0

    def __len__(self) -> int:
        return self._size

    def add(self, reading: Telemetry) -> bool:
        """Return False if there was no room. The van's two oldest readings have then been merged."""
        if reading.vehicle not in self._queues and len(self._queues) >= MAX_VEHICLES:
            return False  # more names than any fleet has
        queue = self._queues.setdefault(reading.vehicle, deque())
        queue.append(reading)
        full = self._size >= MAX_WAITING or len(queue) > MAX_WAITING_PER_VAN
        if full and len(queue) > 1:
            oldest = queue.popleft()
            queue[0] = _merged(oldest, queue[0])
            return False
        self._size += 1
        return True

    def holds(self, vehicle: str) -> bool:
        return vehicle in self._queues

    def take(self, vehicle: str | None = None) -> Telemetry:
        """The oldest reading of that van, or of the van whose turn it is."""
        vehicle = vehicle or next(iter(self._queues))
        queue = self._queues.pop(vehicle)
        reading = queue.popleft()
        if queue:
            self._queues[vehicle] = queue
        self._size -= 1
        return reading


def _merged(first: Telemetry, second: Telemetry) -> Telemetry:
    """A position keeps its own time."""
    if _has_position(first) and not _has_position(second):
        second = replace(second, time=first.time)
    missing = {name: getattr(first, name) for name, value in asdict(second).items() if value is None}
    return replace(second, **missing | {"time": second.time})


def _has_position(reading: Telemetry) -> bool:
    return reading.lat is not None or reading.x is not None
