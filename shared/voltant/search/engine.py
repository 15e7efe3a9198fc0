"""One thread's handle on the kernels."""

from collections.abc import Iterable
from math import inf

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict

from voltant.search import annealing, ants, loading
from voltant.search.encoding.problem import Encoding
from voltant.search.tables import Record
from voltant.search.tour import Tour
from voltant.search.trails import Trails
from voltant.search.work import new_work


class Tuning(Struct, frozen=True):
    """See `work.TUNING`."""

    removed: float = 10
    longest_string: float = 12
    split_rate: float = 0.5
    blink_rate: float = 0.01
    tail_swap_rate: float = 0.2
    vehicle_swap_rate: float = 0.05
    trail_bias: float = 0.5
    pressure_rise: float = 0.01
    pressure_fall: float = 0.0002
    patience: int = 3
    haste: float = 0.98
    near: int = 40
    retries: int = 10
    focus: float = 0.5


class Engine:
    """Holds one plan at a time, and remembers the best that it has been since it was loaded."""

    def __init__(self, encoding: Encoding, random: np.random.Generator, trails: Trails | None = None) -> None:
        self.data = encoding.data
        self.work = new_work(
            self.data, np.zeros((1, 1), np.float32) if trails is None else trails, encoding.longest_route()
        )
        self.walk = self.work.walk
        self.work.scratch.random = random.integers(1, 2**63)
        self.walk.vehicle_limit, self.walk.leave_out = len(encoding.vehicles), inf
        self.tune(Tuning())

    def tune(self, tuning: Tuning) -> None:
        for name, value in asdict(tuning).items():
            self.work.tuning[name] = value
        if len(self.work.trails) <= self.data.settings.stops:  # it was given no pheromones
            self.work.tuning.trail_bias = 0.0

    def load(self, tour: Tour, dormant: Iterable[int] = ()) -> None:
        """Take the plan in hand. Orders that it lacks are absent, to be inserted, unless they are `dormant`."""
        work, bookings = self.work, tour.bookings[: len(self.work.best_bookings)]
        entries = tour.entries[: len(work.best)]
        work.best[: len(entries)], work.best_bookings[: len(bookings)] = entries, bookings
        self.walk.best_size, self.walk.best_booking_count = len(entries), len(bookings)
        work.dormant[:] = False
        work.dormant[list(dormant)] = True
        loading.load_best(self.data, work)

    def best(self) -> Tour:
        walk, work = self.walk, self.work
        entries, bookings = work.best[: walk.best_size].copy(), work.best_bookings[: walk.best_booking_count].copy()
        return Tour(entries, bookings, float(walk.best_missing), float(walk.best_cost), int(walk.best_vehicles))

    def anchor(self) -> Tour:
        """The last plan in hand that left no order out for a price."""
        return Tour(self.work.anchor[: self.walk.anchor_size].copy())

    def absent(self) -> list[int]:
        return self.work.absent[: self.work.scratch.absent_count].tolist()

    def broken(self) -> list[int]:
        """The vehicles whose routes could not be loaded whole."""
        return np.flatnonzero(self.work.routes["broken"]).tolist()

    def in_use(self) -> list[int]:
        return sorted(self.work.active[: self.work.scratch.active_count].tolist())

    def insert_absent(self) -> None:
        loading.insert_absent(self.data, self.work)

    def build(self, rule: int, initial_trail: float = 1.0) -> None:
        ants.build(self.data, self.work, rule, initial_trail)

    def anneal(self, steps: int) -> int:
        return annealing.anneal(self.data, self.work, steps)

    def timetable(self, vehicle: int) -> Record:
        """The route's events in order; none if it cannot be driven."""
        found = loading.timetable(self.data, self.work, vehicle)
        return self.work.events[: self.work.scratch.event_count if found else 0][::-1].copy()
