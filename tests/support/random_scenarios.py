"""Small scenarios in km, hours and kWh that mix every rule, each with some chance."""

from datetime import date
from math import inf
from random import Random

from voltant.model.problem import (
    ALWAYS,
    Battery,
    Break,
    Calendar,
    Charger,
    Costs,
    Drop,
    Order,
    Place,
    Problem,
    Reload,
    Vehicle,
    Window,
)
from voltant.travel.direct import StraightTravel

DEPOT = Place(10.0, 51.0)


def random_scenario(seed, orders=None):
    dice = _Dice(seed)
    objective = dice.choice(("vehicles", "vehicles", "vehicles", "money", "money", "time"))
    return Problem(
        f"scenario {seed}",
        tuple(dice.order(f"o{number}") for number in range(orders or dice.randint(5, 14))),
        tuple(dice.vehicle(f"v{number}") for number in range(dice.randint(2, 4))),
        tuple(dice.charger(f"c{number}") for number in range(dice.randint(1, 4))),
        StraightTravel(50.0, 1.3),
        objective=objective,
        calendar=Calendar(date(2026, 6, 1), "Europe/Berlin"),
        load_names=("kg", "pallets"),
        hour_worth_km=dice.choice((0, 10, 10, 30)),
    )


class _Dice(Random):
    def __init__(self, seed):
        super().__init__(seed)
        self.places = [DEPOT]

    def maybe(self, share, value, otherwise=None):
        return value if self.random() < share else otherwise

    def place(self):
        """Some stops share a door, which makes for ties."""
        new = Place(DEPOT.x + self.uniform(-0.45, 0.45), DEPOT.y + self.uniform(-0.3, 0.3))
        self.places.append(self.maybe(0.2, self.choice(self.places), new))
        return self.places[-1]

    def windows(self):
        opens = self.randint(14, 31) / 2
        first = Window(opens, opens + self.choice((0.5, 1, 2, 3)))
        second = Window(first.closes + 1.5, first.closes + 2.5)
        return self.maybe(0.4, ALWAYS, self.maybe(0.2, (first, second), (first,)))

    def order(self, name):
        kind = self.maybe(0.4, "delivery", "pickup")
        drop = Drop(self.place(), self.maybe(0.5, ALWAYS, (Window(12, 17),)), 5 / 60)
        return Order(
            name,
            self.place(),
            self.windows(),
            service=self.choice((0, 5, 5, 15, 45)) / 60,
            load=(self.choice((0, 20, 90, 200)), self.randint(0, 1)),
            release=self.maybe(0.15, self.uniform(7, 11), 0.0),
            kind=kind,
            drop=self.maybe(0.2 * (kind == "pickup"), drop),
            priority=self.maybe(0.15, 1, 0),
            skills=self.maybe(0.12, frozenset({"fridge"}), frozenset()),
            late_cost=self.maybe(0.12, self.choice((40.0, 100.0))),
            vehicle=self.maybe(0.05, "v0"),
        )

    def battery(self):
        size = self.choice((25, 40, 70))
        return Battery(
            size,
            size * self.choice((1, 1, 0.6, 0.3, 0.08)),
            consumption=self.choice((0.2, 0.28)),
            reserve=0.1 * size,
            load_consumption=self.maybe(0.2, 1e-4, 0.0),
            max_power=self.choice((22, 50, 100)),
            curve=self.maybe(0.5, ((0.0, 100.0), (0.5, 70.0), (0.8, 25.0)), ()),
        )

    def vehicle(self, name):
        depot = self.maybe(0.25, self.place(), DEPOT)
        opens = self.choice((7, 7, 8, 10))
        return Vehicle(
            name,
            depot,
            self.maybe(0.15, None, depot),
            Window(opens, opens + self.choice((8, 9, 10))),
            capacity=(self.choice((250, 500, 900)), self.choice((3, 8))),
            battery=self.maybe(0.75, self.battery()),
            skills=self.maybe(0.5, frozenset({"fridge"}), frozenset()),
            rest=self.maybe(0.5, Break(self.choice((0.5, 0.75)), Window(opens + 3, opens + 5))),
            longest_shift=self.maybe(0.2, self.choice((4, 6.5)), inf),
            reload=self.maybe(0.35, Reload(depot, self.choice((0, 0.25)))),
            costs=Costs(self.choice((0, 80, 100)), self.choice((0, 0.3, 0.3)), self.choice((0, 25))),
        )

    def charger(self, name):
        return Charger(
            name,
            self.maybe(0.3, DEPOT, self.place()),
            self.choice((11, 22, 50, 150)),
            plugs=self.maybe(0.5, 1),
            hours=self.maybe(0.25, (Window(9, 15),), ALWAYS),
            stop_time=self.maybe(0.5, 4 / 60, 0.0),
            price=self.choice((0.0, 0.3, 0.7)),
        )
