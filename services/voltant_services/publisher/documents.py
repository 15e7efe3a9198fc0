"""Plans, their changes and the state of the fleet as clients read them."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import msgspec

from voltant.dispatch.candidate import Candidate, rest_of_day
from voltant.dispatch.changes import Change, StopChange
from voltant.dispatch.policy import day_span
from voltant.dispatch.view import VanView
from voltant.formats.plan_json import plan_document, position, time_out
from voltant.formats.rows import charger_to_row, order_to_row, vehicle_to_row
from voltant.model.plan import Plan, Route
from voltant.model.problem import Problem
from voltant.wire.outbound import ChargerView, Fleet, OrderView, VehicleView
from voltant.wire.topics import WIRE_VERSION
from voltant_services.runtime.inner import Outlook

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def plan_message(day: Problem, candidate: Candidate, version: int, last_change: int) -> dict[str, Any]:
    return {
        "wire": WIRE_VERSION,
        "version": version,
        "last_change": last_change,
        "now": time_out(day, candidate.now),
        "cause": candidate.causes[0].kind,
        **plan_document(day, rest_of_day(day, candidate)),
    }


def change_fields(day: Problem, change: Change, version: int, sequence: int) -> dict[str, Any]:
    def stop(entry: StopChange) -> dict[str, Any]:
        fields = {name: value for name, value in msgspec.structs.asdict(entry).items() if value is not None}
        return fields | {name: time_out(day, fields[name]) for name in ("before", "after") if name in fields}

    kinds = ("added", "removed", "moved", "retimed")
    return {
        "version": version,
        "sequence": sequence,
        "now": time_out(day, change.now),
        "cause": change.causes[0].kind,
        "causes": msgspec.to_builtins(change.causes),
        "objective_before": msgspec.to_builtins(change.before),
        "objective_after": msgspec.to_builtins(change.after),
        "changes": [
            {"vehicle": van.vehicle} | {kind: list(map(stop, getattr(van, kind))) for kind in kinds}
            for van in change.vehicles
        ],
        "sentences": list(change.sentences),
    }


class FleetWriter:
    """Little changes from one outlook to the next, so each reuses the rows that it shares with the last."""

    def __init__(self, day: Problem) -> None:
        self._day = day
        self._last: dict[Hashable, Any] = {}
        self._rows: dict[Hashable, Any] = {}

    def write(self, outlook: Outlook, rate: float) -> Fleet:
        day, view, span = self._day, outlook.view, day_span(self._day)
        self._last, self._rows = self._rows, {}
        late = {alert.vehicle for alert in view.alerts if alert.kind == "late"}
        return Fleet(
            name=day.name,
            now=time_out(day, view.now) or 0.0,
            speed=rate * 3600 if day.calendar else rate,
            opens=time_out(day, span.opens) or 0.0,
            closes=time_out(day, span.closes) or 0.0,
            timezone=day.calendar.timezone if day.calendar else None,
            objective=day.objective,
            load_names=day.load_names,
            finished=outlook.finished,
            summary=view.summary,
            vehicles=[self._vehicle(van, van.vehicle.id in late) for van in view.vans],
            orders=[
                OrderView(o.order.id, self._row(order_to_row, o.order), o.state, o.vehicle, bool(o.order.vehicle))
                for o in view.orders
            ],
            chargers=[
                ChargerView(
                    c.charger.id,
                    self._row(charger_to_row, c.charger),
                    "ok" if c.charger.in_service else "out",
                    c.in_use,
                )
                for c in view.chargers
            ],
            alerts=list(view.alerts),
            search=outlook.search,
        )

    def _vehicle(self, van: VanView, late: bool) -> VehicleView:
        flags = {"silent": van.silent, "late": late, "low_battery": van.low_battery}
        return VehicleView(
            id=van.vehicle.id,
            row=self._row(vehicle_to_row, van.vehicle),
            position=position(self._day, van.place),
            soc_pct=None if van.soc is None else round(van.soc * 100, 2),
            status=van.status,
            heading=van.heading,
            flags=[name for name, raised in flags.items() if raised],
            driven=self._row(_stops, Route(van.vehicle.id, van.driven)),
        )

    def _row(self, write: Callable[[Problem, Key], Value], item: Key) -> Value:
        row: Value = self._last[item] if item in self._last else write(self._day, item)
        self._rows[item] = row
        return row


def _stops(day: Problem, route: Route) -> list[dict[str, Any]]:
    stops: list[dict[str, Any]] = plan_document(day, Plan((route,)))["routes"][0]["stops"]
    return stops
