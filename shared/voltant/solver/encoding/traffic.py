"""The speeds of the day, as a table."""

from itertools import takewhile
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from voltant.model.problem import Problem
from voltant.model.traffic import periods_from
from voltant.solver.kernels.data import PERIOD, SLOTS_AN_HOUR
from voltant.solver.kernels.support.tables import Record

_OVERTIME = 48.0  # hours after the last shift, for which a vehicle that is out may still be driving
_LONGEST = 24 * 400.0  # hours; after that the last speed holds


class Speeds(NamedTuple):
    best: float  # the highest share of the usual speed
    periods: Record  # with speeds as shares of the best; empty if they are all the same
    period_of_slot: Record


def describe_traffic(problem: Problem) -> Speeds:
    horizon = problem.horizon
    if not problem.traffic:
        return Speeds(1.0, np.zeros(0, PERIOD), np.zeros(0, np.int64))
    until = min(max(horizon.closes, horizon.opens), horizon.opens + _LONGEST)
    if any(vehicle.out for vehicle in problem.vehicles) or any(order.promised for order in problem.orders):
        until += _OVERTIME
    periods = list(takewhile(lambda period: period.opens <= until, periods_from(problem, horizon.opens)))
    best = max(period.speed for period in periods)
    if all(period.speed == best for period in periods):
        return Speeds(best, np.zeros(0, PERIOD), np.zeros(0, np.int64))
    table = np.array([(opens, closes, speed / best, best / speed) for opens, closes, speed in periods], PERIOD)
    table["opens"][0] = -inf
    table["closes"][-1] = inf
    slots = horizon.opens + np.arange(ceil((until - horizon.opens) * SLOTS_AN_HOUR) + 1) / SLOTS_AN_HOUR
    return Speeds(best, table, np.searchsorted(table["closes"], slots - 1e-9, side="right"))
