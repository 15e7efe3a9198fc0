"""Find what rules an order out, by lifting rules until it can be served."""

import dataclasses
from collections.abc import Iterable, Sequence
from math import inf
from typing import Literal, get_args

import numpy as np
from msgspec.structs import replace

from voltant.model.limits import LIMITS
from voltant.model.limits.limit import Holder, Limit
from voltant.model.plan import TimedRoute
from voltant.model.problem import ALWAYS, Charger, Order, Problem, Vehicle, Window
from voltant.solver.bridging import Bridged
from voltant.solver.decoding import decode_routes
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine

_Access = Literal["skills", "capacity", "roads"]
_Timing = Literal["windows", "battery", "break", "driving", "longest_shift", "shift"]
Rule = _Access | Limit | _Timing
# In the order in which they are named when several stand in the way.
RULES: tuple[Rule, ...] = (*get_args(_Access), *LIMITS, *get_args(_Timing))
# Parts of the battery's rule, each of which may be all that stands in the way.
ChargingRule = Literal["outage", "charger_hours", "plug_types"]
AnyRule = Rule | ChargingRule
_ENDLESS = 1e5


class Relaxations:
    """Tries each of some orders alone, under whichever rules are lifted. Each set of rules is encoded once."""

    def __init__(self, problem: Problem, orders: Sequence[Order], promises_broken: bool) -> None:
        self._problem = dataclasses.replace(problem, orders=tuple(orders))
        self._promises_broken = promises_broken
        self._number = {order.id: number for number, order in enumerate(orders)}
        self._engines: dict[frozenset[AnyRule], tuple[Encoding, Engine]] = {}

    def fits(self, order: Order, lifted: Iterable[AnyRule]) -> bool:
        return self._without(lifted)[1].fits_alone(self._number[order.id])

    def route(self, order: Order, lifted: Sequence[AnyRule]) -> TimedRoute | None:
        """How it would be served."""
        if not self.fits(order, lifted):
            return None
        return next(route for route in decode_routes(*self._without(lifted)) if order.id in route.order_ids)

    def _without(self, lifted: Iterable[AnyRule]) -> tuple[Encoding, Engine]:
        rules = frozenset(lifted)
        if rules not in self._engines:
            encoding = Encoding(relaxed(self._problem, rules), promises_broken=self._promises_broken)
            self._engines[rules] = encoding, Engine(encoding, np.random.default_rng(0))
        return self._engines[rules]

    def obstacles(self, order: Order, suspects: Sequence[Rule], waived: Sequence[Rule] = ()) -> list[Rule]:
        """The first suspect whose lifting is enough. If none is, some that are enough together, with none to spare."""
        for rule in suspects:
            if self.fits(order, [rule, *waived]):
                return [rule]
        needed = list(suspects)
        for rule in sorted(suspects, key=lambda rule: rule not in ("skills", "capacity")):
            others = [other for other in needed if other != rule]
            if len(others) > 1 and self.fits(order, [*others, *waived]):
                needed = others
        return sorted(needed, key=RULES.index)


def relaxed(problem: Problem, rules: frozenset[AnyRule]) -> Problem:
    return dataclasses.replace(
        problem,
        orders=tuple(relaxed_order(order, rules) for order in problem.orders),
        vehicles=tuple(relaxed_vehicle(vehicle, rules) for vehicle in problem.vehicles),
        chargers=tuple(_relaxed_charger(charger, rules) for charger in problem.chargers),
        travel=Bridged(problem.travel, 0.0) if "roads" in rules else problem.travel,
    )


def _relaxed_charger(charger: Charger, rules: frozenset[AnyRule]) -> Charger:
    if "outage" in rules:
        charger = replace(charger, in_service=True, plugs=charger.plugs or None)
    if "charger_hours" in rules:
        charger = replace(charger, hours=ALWAYS)
    if "plug_types" in rules:
        charger = replace(charger, plug_types=frozenset())
    return charger


def relaxed_order(order: Order, rules: frozenset[AnyRule]) -> Order:
    if "skills" in rules:
        order = replace(order, skills=frozenset(), vehicle=None)
    if "windows" in rules:
        order = replace(order, windows=ALWAYS, release=0.0, drop=order.drop and replace(order.drop, windows=ALWAYS))
    return _without_limits(order, rules)


def relaxed_vehicle(vehicle: Vehicle, rules: frozenset[AnyRule]) -> Vehicle:
    if "capacity" in rules:
        vehicle = replace(vehicle, capacity=(), back=vehicle.out)
    if "battery" in rules:
        vehicle = replace(vehicle, battery=None)
    if "break" in rules:
        vehicle = replace(vehicle, rest=None)
    if "driving" in rules:
        vehicle = replace(vehicle, drive_limit=None)
    if "longest_shift" in rules:
        vehicle = replace(vehicle, longest_shift=inf)
    if "shift" in rules:
        vehicle = replace(vehicle, shift=Window(vehicle.shift.opens, vehicle.shift.closes + _ENDLESS))
    return _without_limits(vehicle, rules)


def _without_limits(item: Holder, rules: frozenset[AnyRule]) -> Holder:
    for limit in LIMITS:
        if limit in rules:
            item = limit.lifted(item)
    return item
