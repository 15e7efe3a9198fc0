"""The legs of a driven day whose times were really measured, and not taken from the plan."""

from collections.abc import Iterator
from itertools import pairwise
from math import isfinite
from typing import NamedTuple

from voltant.model.plan import Plan, TimedStop, is_visit, timed_as_stated
from voltant.model.problem import Problem, Vehicle
from voltant.model.service import work_time
from voltant.travel.roads import is_estimate

_MINUTE = 1 / 60
# A shorter leg is mostly parking, and a longer one says little of any one time of day.
_SHORTEST = 3 * _MINUTE
_LONGEST = 2.0


class MeasuredLeg(NamedTuple):
    leaves: float  # hours on the local clock
    took: float
    usual: float  # for that van, with no traffic


def measured_legs(problem: Problem, day: Plan) -> Iterator[MeasuredLeg]:
    """No leg depends on the traffic that the day was planned with."""
    assert problem.calendar is not None
    for route in day.routes:
        if (vehicle := problem.vehicle_by_id.get(route.vehicle)) is None:
            continue
        stops = timed_as_stated(route.stops)
        is_tracked = any(_shows_a_tracker(problem, vehicle, stop) for stop in stops)
        for origin, stop in pairwise(stops):
            if not (_is_known(problem, origin) and _is_known(problem, stop)):
                continue
            arrives = stop.arrive if is_tracked else _arrival_by_reports(problem, vehicle, origin, stop)
            if arrives is None or not 0 < arrives - origin.depart <= _LONGEST:
                continue
            usual = problem.travel.leg(origin.place, stop.place)[0] * vehicle.pace
            if isfinite(usual) and usual >= _SHORTEST and not is_estimate(problem.travel, origin.place, stop.place):
                moment = problem.calendar.moment(origin.depart)
                clock = moment.hour + moment.minute / 60 + moment.second / 3600
                yield MeasuredLeg(clock, arrives - origin.depart, usual)


def _is_known(problem: Problem, stop: TimedStop) -> bool:
    """A break or a waypoint may be at a place that is only a guess."""
    if stop.evidence not in ("reported", "observed") or stop.failed or stop.kind == "break":
        return False
    return not is_visit(stop) or stop.id in problem.order_by_id


def _stated_work(problem: Problem, vehicle: Vehicle, stop: TimedStop) -> float:
    return work_time(vehicle, problem.order_by_id[stop.id].work(stop.kind), set_up=False)


def _shows_a_tracker(problem: Problem, vehicle: Vehicle, stop: TimedStop) -> bool:
    """Reports alone never make a stop longer than stated: they put any delay down to the drive."""
    if not is_visit(stop) or not _is_known(problem, stop):
        return False
    return stop.evidence == "observed" or stop.work_time > _stated_work(problem, vehicle, stop) + _MINUTE


def _arrival_by_reports(problem: Problem, vehicle: Vehicle, origin: TimedStop, stop: TimedStop) -> float | None:
    """A driver reports only when a stop is finished. If the van may have waited at either end, that says nothing."""
    if not (is_visit(origin) and is_visit(stop)) or origin.depart > origin.finish + _MINUTE:
        return None
    began = stop.finish - _stated_work(problem, vehicle, stop)
    windows = problem.order_by_id[stop.id].work(stop.kind).windows
    if any(abs(began - window.opens) < 3 * _MINUTE for window in windows):
        return None
    return began
