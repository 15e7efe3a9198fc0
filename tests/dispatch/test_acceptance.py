"""Which parts of a better plan are published."""

import dataclasses

import pytest
from msgspec.structs import replace

from tests.support.dispatching import at, order, scenario, van
from voltant.dispatch.planning.acceptance import saving, worth_publishing
from voltant.dispatch.planning.anticipation import Anticipation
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
        yield wait_before_leaving(PROBLEM, time_route(PROBLEM, vehicle, stops).route)


def foreseen(problem=PROBLEM, min_saving=1.5, staying=""):
    return Anticipation(problem, problem, {}, {}, min_saving, (), frozenset(staying))


def published(before, after, min_saving=1.5, ranks_higher=False):
    both = [*routes(before)], [*routes(after)]
    part = worth_publishing(foreseen(min_saving=min_saving), *both, ranks_higher=ranks_higher)
    return {route.vehicle: "".join(route.order_ids) for route in part}


def test_a_trifle_does_not_ride_along_with_a_real_saving():
    assert published(CROSSED, STRAIGHT) == {"A": "a", "B": "b", "C": "d", "D": "c"}
    assert published(CROSSED, STRAIGHT, min_saving=0.1) == STRAIGHT
    assert published(CROSSED, STRAIGHT, min_saving=100) == CROSSED


def test_the_way_home_counts_half_for_a_van_that_will_get_more_work():
    (route,) = routes({"A": "b"})
    assert saving(foreseen(), [route], []) == pytest.approx(40)
    assert saving(foreseen(staying="A"), [route], []) == pytest.approx(30)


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
    taken = worth_publishing(foreseen(problem, 0.5), before, after, ranks_higher=False)
    assert {route.vehicle: route.order_ids for route in taken} == {"A": ["a"], "B": ["b"], "C": ["d"], "D": ["c"]}
