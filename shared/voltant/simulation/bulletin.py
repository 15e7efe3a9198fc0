"""What the drivers can read: the public `fleet` and `plan` messages, in the model's terms."""

import dataclasses
import warnings
from typing import Any

from msgspec.structs import replace

from voltant.formats.plan_json import position, read_plan, time_in
from voltant.formats.rows import charger_from_row, charger_to_row, order_from_row, vehicle_from_row
from voltant.model.plan import TimedStop, timed_as_stated
from voltant.model.problem import Charger, Order, Problem, Vehicle, Window

Body = dict[str, Any]


class Bulletin:
    """Its times count from the first day's origin, whatever day it is. A row is read once, when it is needed."""

    def __init__(self, first: Problem) -> None:
        self.first = first
        self.vehicles: dict[str, Body] = {}  # as in the message
        self.orders: dict[str, Body] = {}
        self.chargers: dict[str, Body] = {}  # also those that have been removed since
        self.chargers_out: set[str] = set()
        self._read: dict[tuple[str, str], tuple[Body, Any]] = {}

    def take_fleet(self, fleet: Body) -> None:
        self.vehicles = {entry["id"]: entry for entry in fleet["vehicles"]}
        self.orders = {entry["id"]: entry for entry in fleet["orders"]}
        self.chargers |= {entry["id"]: entry for entry in fleet["chargers"]}
        self.chargers_out = self.chargers.keys() - {
            entry["id"] for entry in fleet["chargers"] if entry["status"] == "ok"
        }
        tables = {"order": self.orders, "vehicle": self.vehicles}
        self._read = {name: read for name, read in self._read.items() if name[1] in tables[name[0]]}

    def order(self, name: str) -> Order | None:
        """None for one so new that only the plan has it. A promised slot stands in for its windows."""
        if name not in self.orders:
            return None
        row = self.orders[name]["row"]
        if self._read.get(("order", name), [None])[0] != row:
            with warnings.catch_warnings(action="ignore"):
                self._read["order", name] = row, order_from_row(self.first, row)
        order: Order = self._read["order", name][1]
        if slot := self.orders[name].get("promised"):
            return replace(order, windows=(Window(*(time_in(self.first, at) for at in slot)),))
        return order

    def vehicle(self, name: str) -> Vehicle:
        row = self.vehicles[name]["row"]
        if self._read.get(("vehicle", name), [None])[0] != row:
            self._read["vehicle", name] = row, self._vehicle_from(row)
        vehicle: Vehicle = self._read["vehicle", name][1]
        return vehicle

    def charger(self, name: str, today: Problem) -> Charger | None:
        """The office may have added or changed it. Its hours are in `today`'s times."""
        built = today.charger_by_id.get(name)
        row = self.chargers[name]["row"] if name in self.chargers else None
        if row is None or (built and charger_to_row(today, built) == row):
            return built
        with warnings.catch_warnings(action="ignore"):
            return charger_from_row(today, row)

    def _vehicle_from(self, row: Body) -> Vehicle:
        with warnings.catch_warnings(action="ignore"):
            vehicle = vehicle_from_row(self.first, row)
        if (built := self.first.vehicle_by_id.get(vehicle.id)) is None:
            return vehicle
        # A benchmark's vehicle has properties that no row holds.
        return vehicle if self.first.calendar else replace(built, shift=vehicle.shift)

    def _has_stayed(self, charger: Charger) -> bool:
        shown = self.chargers.get(charger.id)
        return shown is None or position(self.first, charger.place).items() <= shown["row"].items()

    def stops(self, vehicle: str, stops: list[Body]) -> list[TimedStop]:
        """Of a published route, or of those driven."""
        orders = tuple(filter(None, (self.order(stop["id"]) for stop in stops if stop["kind"] in ("order", "drop"))))
        chargers = tuple(charger for charger in self.first.chargers if self._has_stayed(charger))
        problem = dataclasses.replace(self.first, orders=(), vehicles=(self.vehicle(vehicle),), chargers=chargers)
        timed = timed_as_stated(read_plan(problem, {"routes": [{"vehicle": vehicle, "stops": stops}]}).routes[0].stops)
        # A document has no matrix keys. Where a place is an order's, the order's row has its key.
        known = [place for order in orders for place in (order.place, order.work("drop").place) if place.key]
        keyed = {(round(place.x, 6), round(place.y, 6)): place for place in known}
        return (
            [replace(s, place=keyed.get((round(s.place.x, 6), round(s.place.y, 6)), s.place)) for s in timed]
            if keyed
            else timed
        )
