"""Whatever drivers and the desk do, every plan passes the check and accounts for every order."""

from contextlib import suppress
from random import Random

import pytest
from msgspec.structs import replace

from tests.support.dispatching import BRIEF, OPTIONS, at, charger, clock, order, scenario, van
from voltant.dispatch import events
from voltant.dispatch.candidate import check, rest_of_day
from voltant.dispatch.dispatcher import Dispatcher
from voltant.errors import InputError
from voltant.model.problem import Break, Drop, Reload, Window


def an_order(random, name):
    opens, kind = random.uniform(0, 200), random.choice([{}, {}, {"kind": "delivery"}, {"drop": Drop(at(5, 5))}])
    return order(name, random.uniform(0, 15), random.uniform(0, 5), (opens, opens + 90), load=(1,), **kind)


def an_event(random, problem, candidate, now):
    driver, name = random.choice(problem.vehicles), f"o{random.randrange(12)}"
    places = [stop.place for course in candidate.courses for stop in course.stops] + [at(random.uniform(0, 15), 2)]
    stops = [s.id for c in candidate.courses if c.vehicle.id == driver.id for s in c.stops[c.done + 1 :][:2]]
    when = now - random.choice([0, 0, 0, 0.2])
    return random.choice(
        [
            *[events.Reading(driver.id, when, random.choice(places))] * 6,
            *[events.Reading(driver.id, when, done=random.choice([*stops, name]))] * 3,
            events.Reading(driver.id, when, soc=random.random()),
            events.Reading(driver.id, when, status=random.choice(["ok", "ok", "broken"])),
            events.OrderPlaced(an_order(random, name)),
            events.OrderChanged(an_order(random, name)),
            events.OrderCancelled(name),
            events.OrderPinned(name, driver.id),
            events.ChargerChanged("S", random.random() < 0.5),
            events.VehicleChanged(replace(driver, shift=Window(8, random.uniform(10, 16)))),
        ]
    )


@pytest.mark.parametrize("seed", range(25))
def test_a_random_day(seed):
    random = Random(seed)
    rest, reload = Break(0.5, Window(9, 11)), Reload(at(0), 0.1)
    vans = [van("A", 50, rest=rest), van("B", 40, reload=reload, capacity=(4,)), van("C", end=None)]
    chargers = [charger("S", 8, 2, plugs=1), charger("T", 2)]
    problem = scenario([an_order(random, f"o{number}") for number in range(8)], vans, chargers)
    dispatcher = Dispatcher(problem, OPTIONS)
    candidate = dispatcher.step(now := clock(0))
    for _ in range(60):
        now += random.choice([0.01, 0.05, 0.2])
        for _ in range(random.choice([1, 1, 3])):
            with suppress(InputError):
                dispatcher.handle(an_event(random, problem, candidate, now), now)
        if random.random() < 0.1:
            dispatcher.search(BRIEF)
        candidate = dispatcher.step(now) or candidate
        assert check(problem, candidate) == []
        rest_of_day(problem, candidate)
        assert {row.order.id for row in dispatcher.view(now).orders} >= {order.id for order in candidate.orders}
    driven = dispatcher.driven()
    accounted = {name for route in driven.routes for name in route.order_ids} | {entry.id for entry in driven.unserved}
    assert accounted >= {order.id for order in candidate.orders}
