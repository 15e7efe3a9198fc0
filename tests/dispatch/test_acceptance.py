"""Which parts of a better plan are published."""

import dataclasses
from math import inf

import pytest
from msgspec.structs import replace

from tests.support.dispatching import at, clock, order, scenario, van
from voltant.dispatch.planning.acceptance import worth_publishing
from voltant.model.plan import Stop
from voltant.model.problem import Costs
from voltant.model.schedule import time_route, wait_before_leaving

ORDERS = [order(name, east, window=(100, 400)) for name, east in {"a": -10, "b": 10, "c": 39.9, "d": 40.1}.items()]
VANS = [van(name, east=east, out=True) for name, east in {"A": -10, "B": 10, "C": 39, "D": 41}.items()] + [
    van("E", east=-9)
]
PROBLEM = scenario(ORDERS, VANS)
CROSSED, STRAIGHT = {"A": "b", "B": "a", "C": "d", "D": "c"}, {"A": "a", "B": "b", "C": "c", "D": "d"}


def routes(plan):
    for name, ids in plan.items():
        vehicle = PROBLEM.vehicle_by_id[name]
        stops = [Stop(id, "order", PROBLEM.order_by_id[id].place) for id in ids]
        stops = [Stop("depot", "start", vehicle.start), *stops, Stop("depot", "end", vehicle.end or at(0))]
        yield wait_before_leaving(time_route(PROBLEM, vehicle, stops).route)


def published(before, after, min_saving=1.5, ranks_higher=False, until=-inf):
    both = [*routes(before)], [*routes(after)]
    part = worth_publishing(PROBLEM, *both, min_saving=min_saving, ranks_higher=ranks_higher, until=until)
    return {route.vehicle: "".join(route.order_ids) for route in part}


def test_a_trifle_does_not_ride_along_with_a_real_saving():
    assert published(CROSSED, STRAIGHT) == {"A": "a", "B": "b", "C": "d", "D": "c"}
    assert published(CROSSED, STRAIGHT, min_saving=0.1) == STRAIGHT
    assert published(CROSSED, STRAIGHT, min_saving=100) == CROSSED


@pytest.mark.parametrize(
    ("minute", "expected"), [(10, STRAIGHT), (85, STRAIGHT | {"A": "b", "B": "a"}), (101, CROSSED)]
)
def test_a_change_that_only_the_forecast_wants_waits_until_a_van_is_about_to_leave(minute, expected):
    assert published(STRAIGHT, CROSSED, until=clock(minute)) == expected


def test_only_the_exchanges_that_save_the_van_or_serve_the_order_come_with_it():
    rest = {"C": "d", "D": "c"}
    spare_van = rest | {"A": "", "B": "b", "E": "a"}
    assert published(spare_van, STRAIGHT, min_saving=100, ranks_higher=True) == STRAIGHT | rest
    assert published(rest | {"A": "", "B": "b"}, STRAIGHT, min_saving=100, ranks_higher=True) == STRAIGHT | rest


def test_a_chain_of_handovers_is_published_whole():
    chain = {"A": "", "B": "a", "C": "b", "D": "cd"}
    assert published(chain, STRAIGHT) == STRAIGHT
    assert published(chain, STRAIGHT, min_saving=100) == chain


def test_at_a_flat_day_rate_the_saving_is_in_distance():
    flat = tuple(replace(vehicle, costs=Costs(fixed=100)) for vehicle in VANS)
    problem = dataclasses.replace(PROBLEM, vehicles=flat, objective="money")
    before, after = list(routes(CROSSED)), list(routes(STRAIGHT))
    taken = worth_publishing(problem, before, after, min_saving=0.5, ranks_higher=False, until=-inf)
    assert {route.vehicle: route.order_ids for route in taken} == {"A": ["a"], "B": ["b"], "C": ["d"], "D": ["c"]}
