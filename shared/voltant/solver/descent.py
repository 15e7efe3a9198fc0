"""Improve a plan by single moves, route after route."""

import time
from collections.abc import Sequence
from math import inf

from voltant.solver.engine import Engine
from voltant.solver.solution import Solution


def descend(engine: Engine, vehicles: Sequence[int], passes: int, seconds: float | None = None) -> Solution:
    """The plan in hand, after so many passes over these vehicles' routes, or the first pass that changes nothing."""
    deadline = inf if seconds is None else time.perf_counter() + seconds
    engine.measure()
    for _ in range(passes):
        improved = False
        for vehicle in vehicles:
            if engine.work.routes[vehicle].length and time.perf_counter() < deadline:
                improved |= engine.improve(vehicle)
        if not improved:
            break
    return engine.best()
