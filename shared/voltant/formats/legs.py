"""A route's legs as roads know them. A driving break lies on a leg, at no place that a road or a matrix leads to."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from voltant.model.plan import AnyStop, is_driving_break
from voltant.model.problem import Place, Travel
from voltant.travel.roads import is_estimate


def whole_legs(stops: Sequence[AnyStop]) -> Iterator[tuple[Place, Place]]:
    return pairwise(stop.place for stop in stops if not is_driving_break(stop))


def is_reached_by_estimate(travel: Travel, stops: Sequence[AnyStop], position: int) -> bool:
    if position == 0 or is_driving_break(stops[position]):
        return False
    origin = position - 1
    while origin > 0 and is_driving_break(stops[origin]):
        origin -= 1
    return is_estimate(travel, stops[origin].place, stops[position].place)
