"""In a large day, news is first answered by a part of the fleet."""

import pytest
from msgspec.structs import replace

from tests.support.dispatching import Office, order, scenario, van
from tests.support.random_days import play_random_day
from voltant.dispatch.events import OrderPlaced
from voltant.dispatch.planning import district
from voltant.solver.planner import Planner

STREETS = 20


def office_of_streets(**last_van):
    """Each van has a street of 20 orders to itself, 60 km from the next."""
    vans = [van(f"v{street}", east=60 * street, capacity=(21,), shift=(0, 110)) for street in range(STREETS)]
    vans[-1] = replace(vans[-1], **last_van)
    orders = [
        order(f"{street}-{door}", 60 * street, door + 1, service=2, load=(1,))
        for street in range(STREETS)
        for door in range(20)
    ]
    office = Office(scenario(orders, vans))
    assert office.plan.unserved == ()
    return office


@pytest.fixture
def posed(monkeypatch):
    """How many orders each problem has that is set to the solver."""
    sizes, update = [], Planner.update

    def counting(planner, problem, *routes, **terms):
        sizes.append(len(problem.orders))
        update(planner, problem, *routes, **terms)

    monkeypatch.setattr(Planner, "update", counting)
    return sizes


def test_a_new_order_joins_the_nearest_van_and_the_far_ones_are_not_planned(posed):
    office = office_of_streets()
    before = office.routes
    posed.clear()
    office.send(1, OrderPlaced(order("new", 180, 5.5, load=(1,))))
    assert max(posed) < 200
    assert "new" in office.routes["v3"]
    assert {name for name in before if before[name] != office.routes[name]} == {"v3"}


def test_a_far_van_takes_what_no_near_one_can():
    office = office_of_streets(capacity=(100,), shift=van(shift=(0, 1700)).shift)
    office.send(1, OrderPlaced(order("heavy", 400, load=(50,))))
    assert "heavy" in office.routes["v19"]


def test_an_unserved_order_keeps_its_reason_while_others_come(posed):
    office = office_of_streets()
    office.send(1, OrderPlaced(order("piano", 180, load=(500,))))
    posed.clear()
    office.send(2, OrderPlaced(order("new", 300, 5.5, load=(1,))))
    assert max(posed) < 200
    assert [(entry.id, entry.reason) for entry in office.plan.unserved] == [("piano", "capacity")]


def test_a_late_van_is_planned_alone(posed):
    office = office_of_streets()
    first = office.routes["v2"][0]
    finish = 60 * (office.stop(first).finish - 8)
    posed.clear()
    assert office.report(finish + 5, "v2", done=first) == ["late"]
    assert max(posed) < 20


@pytest.mark.parametrize("seed", [20, 21, 22, 10_020])
def test_any_events_leave_the_plan_sound_if_every_day_counts_as_large(seed, monkeypatch):
    for name, value in {"_LARGE_DAY": 0, "_NEAR_ORDERS": 1, "_NEAR_VANS": 1, "_LIGHT_VANS": 0}.items():
        monkeypatch.setattr(district, name, value)
    assert play_random_day(seed) > 20
