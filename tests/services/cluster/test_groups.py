import dataclasses
from collections import Counter

import msgspec
from msgspec.structs import replace

from voltant.model.plan import Plan, Route, Stop
from voltant.model.problem import Charger, Order, Place, Problem, Vehicle, Window
from voltant.travel.direct import PlaneTravel
from voltant_services.cluster.groups import part_of, pick_group
from voltant_services.cluster.messages import Changes

DEPOT = Place(0, 0)
PLACES = {"west1": -10, "west2": -9, "east1": 9, "east2": 12}
PROBLEM = Problem(
    "line",
    (*(Order(name, Place(x, 0)) for name, x in PLACES.items()), Order("left out", Place(11, 0))),
    tuple(Vehicle(name, DEPOT, DEPOT) for name in (*PLACES, "idle1", "idle2")),
    (Charger("plug", DEPOT, 1, plugs=1),),
    PlaneTravel(),
)


def route(name, hour):
    charging = Stop("plug", "charger", DEPOT, start=hour, finish=hour + 1)
    stops = Stop("", "start", DEPOT), charging, Stop(name, "order", Place(PLACES[name], 0)), Stop("", "end", DEPOT)
    return Route(name, stops)


PLAN = Plan(tuple(route(name, hour) for hour, name in enumerate(PLACES)))


def test_groups_are_neighbours_and_share_no_order_or_vehicle():
    east = pick_group(PROBLEM, PLAN, 2, [], Counter())
    west = pick_group(PROBLEM, PLAN, 2, [east], Counter())
    assert (east.orders, east.vehicles) == ({"east1", "east2", "left out"}, {"east1", "east2", "idle1"})
    assert (west.orders, west.vehicles) == ({"west1", "west2"}, {"west1", "west2", "idle2"})
    assert pick_group(PROBLEM, PLAN, 2, [east, west], Counter()) is None


def test_the_routes_searched_least_go_first():
    assert "west1" in pick_group(PROBLEM, PLAN, 2, [], Counter(["east1", "east2"])).orders


def test_a_group_keeps_clear_of_the_plugs_that_the_other_routes_hold():
    part = part_of(PROBLEM, pick_group(PROBLEM, PLAN, 2, [], Counter()))
    assert part.chargers[0].booked == (Window(0, 1), Window(1, 2))


def test_changes_hold_only_what_differs_and_rebuild_the_problem():
    _, second, *rest = PROBLEM.orders
    orders = replace(second, service=5.0), *rest, Order("new", DEPOT)
    later = dataclasses.replace(PROBLEM, orders=orders)
    changes = msgspec.msgpack.decode(msgspec.msgpack.encode(Changes.between(PROBLEM, later)), type=Changes)
    assert ([order.id for order in changes.orders.changed], changes.orders.removed) == (["west2", "new"], ("west1",))
    assert not changes.vehicles.changed
    assert changes.applied(PROBLEM) == later
    assert Changes.between(PROBLEM, dataclasses.replace(later, charging="full")) is None
