"""What it is about the battery or the chargers that rules an order out."""

from collections.abc import Iterator, Sequence
from math import inf

import numpy as np

from voltant.model.energy import consumption, plug_fits
from voltant.model.plan import TimedRoute
from voltant.model.problem import ALWAYS, Charger, Vehicle
from voltant.solver.encoding.problem import Encoding
from voltant.solver.relaxing import ChargingRule, Relaxations


class OutOfRange:
    """`nodes` are an order's stops, and `kinds` the electric vehicles that could take it but for their range."""

    def __init__(self, encoding: Encoding, nodes: Sequence[int], kinds: Sequence[Vehicle]) -> None:
        self._encoding = encoding
        self._problem = encoding.problem
        self._order = encoding.stops[nodes[0]].order
        self._nodes = nodes
        self._kinds = kinds
        self._km = " km" if encoding.problem.calendar else ""
        self._kwh = " kWh" if encoding.problem.calendar else ""

    def describe(self, relaxations: Relaxations, trip: float) -> str:
        """`trip` is the distance there and back."""
        there_and_back = f"going there and back is {trip:.1f}{self._km}"
        for rule in self._suspects():
            route = relaxations.route(self._order, [rule])
            if route and (obstacle := next(self._obstacles(rule, route), None)):
                return f"{there_and_back} and {obstacle}"
        if all(map(self._is_cut_off, self._kinds)):
            return f"{there_and_back}, and {self._describe_cut_off()}"
        lacking, leg, energy = min(map(self._shortfall, self._kinds))
        if lacking == inf or lacking <= 0:
            return f"{there_and_back}, and no vehicle can charge enough for that in time"
        return (
            f"{there_and_back}, with a leg of {leg:.1f}{self._km} that takes {energy:.1f}{self._kwh}; even with the"
            f" chargers in reach, the best vehicle lacks {lacking:.1f}{self._kwh} above its reserve"
        )

    def _suspects(self) -> Iterator[ChargingRule]:
        chargers = self._problem.chargers
        if any(map(_is_down, chargers)):
            yield "outage"
        if any(charger.hours != ALWAYS for charger in chargers):
            yield "charger_hours"
        if any(charger.plug_types for charger in chargers):
            yield "plug_types"

    def _obstacles(self, rule: ChargingRule, route: TimedRoute) -> Iterator[str]:
        """The stops of a route that only work with this rule lifted."""
        battery = self._problem.vehicle_by_id[route.vehicle].battery
        show = self._problem.show_time
        for stop in route.stops:
            if stop.kind != "charger" or battery is None:
                continue
            charger = self._problem.charger_by_id[stop.id]
            needs = f"needs a charge at {charger.id}"
            is_open = any(hours.opens <= stop.start and stop.finish <= hours.closes for hours in charger.hours)
            if rule == "outage" and _is_down(charger):
                yield f"{needs}, which is out of service"
            elif rule == "charger_hours" and not is_open:
                yield f"{needs} from {show(stop.start)} to {show(stop.finish)}, when it is not open"
            elif rule == "plug_types" and not plug_fits(battery, charger):
                has = ", ".join(sorted(charger.plug_types))
                yield f"{needs}, whose plugs ({has}) do not fit the vehicle's ({', '.join(sorted(battery.plug_types))})"

    def _nearest_charger(self, vehicle: Vehicle) -> tuple[float, int]:
        """Of those that it can use: the distance from its start, and the charger's number."""
        data = self._encoding.data
        van = data.vehicles[self._encoding.vehicle_number[vehicle.id]]
        away = np.where(data.usable[van.range_class], data.distance[van.start, data.chargers["node"]], inf)
        return min(zip(away.tolist(), range(len(away)), strict=True), default=(inf, 0))

    def _is_cut_off(self, vehicle: Vehicle) -> bool:
        """There is a charger for it, and it would run flat on the way."""
        away = self._nearest_charger(vehicle)[0]
        battery = vehicle.battery
        return battery is not None and away < inf and away * battery.consumption > battery.charge

    def _describe_cut_off(self) -> str:
        vehicle = max(self._kinds, key=lambda kind: kind.battery.charge if kind.battery else 0.0)
        assert vehicle.battery
        away, number = self._nearest_charger(vehicle)
        return (
            f"the best vehicle has {vehicle.battery.charge:.1f}{self._kwh}, too little to get to a charger:"
            f" the nearest, {self._encoding.chargers[number].id}, is {away:.1f}{self._km} away,"
            f" which takes {away * vehicle.battery.consumption:.1f}{self._kwh}"
        )

    def _shortfall(self, vehicle: Vehicle) -> tuple[float, float, float]:
        """The energy lacking even with every charger's help, with the length and energy of the leg that lacks most."""
        data = self._encoding.data
        van = data.vehicles[self._encoding.vehicle_number[vehicle.id]]
        if not van.electric:
            return -inf, 0.0, 0.0
        chargers = data.chargers["node"][data.usable[van.range_class]]
        lacking: list[tuple[float, float, float]] = []
        here = van.start
        spare = van.charge - van.first_reserve
        for target in (*self._nodes, van.end):
            carrying = (target == self._nodes[0]) == (self._order.kind == "delivery" or self._order.on_board)
            rate = consumption(vehicle.battery, self._order.load if carrying else ())
            full = van.battery - van.reserve
            reached = data.distance[here, chargers] * rate <= spare + 1e-9
            if here == van.start:
                away = data.distance[here, chargers]
                reached |= (away <= van.reserve_reach) & (away * rate <= van.charge)
            for _ in chargers:
                further = reached | (data.distance[np.ix_(chargers[reached], chargers)] * rate <= full + 1e-9).any(
                    axis=0
                )
                if further.sum() == reached.sum():
                    break
                reached = further
            legs = [
                (spare, data.distance[here, target]),
                *((full, leg) for leg in data.distance[chargers[reached], target]),
            ]
            energy, leg = max(legs, key=lambda pair: pair[0] - pair[1] * rate)
            here = target
            spare = energy - leg * rate
            if spare < -1e-9:
                lacking.append((-spare, leg, leg * rate))
                spare = 0.0
        if not lacking:
            return -inf, 0.0, 0.0
        _, leg, energy = max(lacking)
        return sum(amount for amount, _, _ in lacking), leg, energy


def _is_down(charger: Charger) -> bool:
    return not charger.in_service or charger.plugs == 0
