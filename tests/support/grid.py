"""Small problems on a street grid, where every distance and time is a whole number."""

import dataclasses
import random
from datetime import date
from math import inf

import numpy as np
from msgspec.structs import replace

from voltant.model.problem import (
    Balance,
    Battery,
    Break,
    Calendar,
    Charger,
    Costs,
    DriveLimit,
    Drop,
    Order,
    Place,
    Problem,
    Reload,
    Vehicle,
    Window,
)  # fmt: skip

DEPOT = Place(0, 0)


class Grid:
    def leg(self, origin, destination):
        distance = float(abs(origin.x - destination.x) + abs(origin.y - destination.y))
        return distance, distance

    def table(self, places):
        table = np.array([[self.leg(a, b)[0] for b in places] for a in places]).reshape(len(places), len(places))
        return table, table


def order(name, x, y=0, window=(0, inf), **fields):
    return Order(name, Place(x, y), **({"windows": (Window(*window),)} | fields))


def van(name="van", shift=(0, 1000), **fields):
    return Vehicle(name, **({"start": DEPOT, "end": DEPOT, "shift": Window(*shift)} | fields))


def charger(name, x, y=0, power=1.0, **fields):
    return Charger(name, Place(x, y), power, **fields)


def problem(orders, vehicles, chargers=(), travel=None, **fields):
    return Problem("grid", tuple(orders), tuple(vehicles), tuple(chargers), travel or Grid(), **fields)


def as_scenario(case, **fields):
    """The same with a calendar, so that ties are broken. Its units are then hours and km."""
    return dataclasses.replace(case, calendar=Calendar(date(2026, 6, 1), "UTC"), **fields)


def mixed_problem(seed, orders, vehicles=2, plugs=None):
    """The common rules, each with some chance."""
    rng = random.Random(seed)

    def chance(share, value, otherwise=None):
        return value if rng.random() < share else otherwise

    def place():
        return Place(rng.randint(-3, 3), rng.randint(-2, 2))

    def windows():
        opens = rng.randint(0, 22)
        first = Window(opens, opens + rng.randint(2, 12))
        second = Window(first.closes + 4, first.closes + 4 + rng.randint(0, 5))
        return chance(0.25, (first, second), (first,))

    def an_order(number):
        kind = chance(0.35, "delivery", "pickup")
        drop = Drop(place(), (Window(rng.randint(5, 20), rng.randint(25, 40)),), 1)
        return Order(
            f"o{number}", place(), windows(), rng.randint(0, 2), (rng.randint(1, 4), rng.randint(0, 2)),
            release=chance(0.15, rng.randint(1, 10), 0), kind=kind, drop=chance(0.25 * (kind == "pickup"), drop),
            priority=chance(0.25, 1, 0), skills=chance(0.15, frozenset({"cold"}), frozenset()),
            late_cost=chance(0.15, rng.randint(1, 3)), vehicle=chance(0.05, "v0"),
        )  # fmt: skip

    def a_vehicle(number):
        depot, size, rest_opens = chance(0.3, place(), DEPOT), rng.choice((10, 12, 16)), rng.randint(8, 18)
        battery = Battery(size, rng.randint(6, size), 1, rng.randint(0, 2), curve=chance(0.4, ((0.5, 0.5),), ()))
        return Vehicle(
            f"v{number}", depot, chance(0.2, None, depot), Window(rng.randint(0, 3), rng.randint(30, 42)),
            (rng.randint(4, 8), rng.randint(2, 4)), chance(0.7, battery), chance(0.6, frozenset({"cold"}), frozenset()),
            chance(0.35, Break(3, Window(rest_opens, rest_opens + 5))), chance(0.2, rng.randint(15, 25), inf),
            chance(0.3, Reload(depot, 1)), Costs(rng.randint(0, 20), rng.randint(1, 2), chance(0.4, 1, 0)),
        )  # fmt: skip

    def a_charger(number):
        hours = chance(0.25, (Window(rng.randint(0, 10), rng.randint(18, 30)),), (Window(),))
        power, stop_time, price = rng.choice((1, 1, 0.5)), chance(0.3, 1, 0), chance(0.5, rng.randint(1, 2), 0)
        return Charger(f"c{number}", place(), power, plugs=plugs, hours=hours, stop_time=stop_time, price=price)

    return problem(
        map(an_order, range(orders)), map(a_vehicle, range(vehicles)), map(a_charger, range(2)),
        charging=chance(0.4, "full", "partial"), objective=chance(0.4, "money", "vehicles"),
        load_names=("weight", "pallets"),
    )  # fmt: skip


FURTHER_RULES = (
    "after", "group", "setup", "ride", "returns", "prize", "speed", "service", "distance", "stops", "driving",
    "balance", "traffic",
)  # fmt: skip


def with_rules(case, rules, seed):
    """A `mixed_problem` with those of `FURTHER_RULES` as well. The last two make it a scenario."""
    rng = random.Random(seed)

    def uses(rule, share=0.6):
        return rule in rules and rng.random() < share

    orders = []
    for each in case.orders:
        changes = {}
        if orders and uses("after", 0.4):
            changes["after"] = tuple({rng.choice(orders[-4:]).id: None for _ in range(rng.choice((1, 1, 2)))})
        if uses("group"):
            changes["group"] = f"g{rng.randrange(1 + len(case.orders) // 4)}"
        if uses("setup", 0.8):
            changes["setup"] = rng.randint(1, 3)
            changes["place"] = rng.choice([each, *orders[-2:]]).place
        if uses("ride"):
            opens = each.windows[0].opens + rng.randint(0, 8)
            drop = Drop(Place(rng.randint(-3, 3), rng.randint(-2, 2)), (Window(opens, opens + 12),), 1, uses("setup"))
            changes |= {"kind": "pickup", "drop": drop, "longest_ride": rng.randint(3, 8)}
        elif each.drop is None and uses("returns"):
            changes |= {"kind": "delivery", "return_load": (rng.randint(1, 6), rng.randint(0, 2))}
        if uses("prize"):
            changes["prize"] = rng.randint(0, 25)
        orders.append(replace(each, **changes))
    vehicles = [
        replace(
            each,
            pace=2 if uses("speed", 0.5) else 1,
            service_factor=rng.choice((0, 2, 3)) if uses("service") else 1,
            longest_distance=rng.randint(8, 18) if uses("distance", 0.8) else inf,
            most_stops=rng.randint(1, 4) if uses("stops", 0.8) else None,
            drive_limit=DriveLimit(rng.randint(3, 8), rng.randint(2, 4)) if uses("driving", 0.9) else None,
        )
        for each in case.vehicles
    ]
    case = dataclasses.replace(case, orders=tuple(orders), vehicles=tuple(vehicles))
    if "balance" in rules:
        case = as_scenario(case, balance=Balance("stops"))
    if "traffic" in rules:
        begins = rng.randint(1, 12)
        changes = ((begins, 0.5), (begins + rng.randint(3, 8), rng.choice((1.0, 1.0, 2.0))))
        case = as_scenario(case, traffic=changes, hour_worth_km=rng.randint(0, 1))
    return case
