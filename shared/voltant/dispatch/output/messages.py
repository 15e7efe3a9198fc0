"""Plans, their changes and the state of the fleet as clients read them."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import msgspec

from voltant.dispatch.output import view as views
from voltant.dispatch.output.changes import Change, StopChange
from voltant.dispatch.output.plan import Candidate, rest_of_day
from voltant.dispatch.output.sentences import tell
from voltant.dispatch.state.orders import Happening
from voltant.formats.plan_json import plan_document, position, route_document, time_out
from voltant.formats.rows import charger_to_row, order_to_row, vehicle_to_row
from voltant.model.plan import TimedRoute
from voltant.model.problem import Problem
from voltant.wire.inbound import Moment
from voltant.wire.outbound import (
    Answer,
    ChargerView,
    Fleet,
    HistoryEntry,
    OfferedSlot,
    OrderReport,
    OrderView,
    SearchProgress,
    VehicleView,
)
from voltant.wire.topics import WIRE_VERSION

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


def plan_message(day: Problem, candidate: Candidate, version: int, last_change: int) -> dict[str, Any]:
    return {
        "wire": WIRE_VERSION,
        "version": version,
        "last_change": last_change,
        "now": time_out(day, candidate.now),
        "cause": candidate.causes[0].kind,
        "unreleased": list(candidate.unreleased),
        **plan_document(day, rest_of_day(day, candidate)),
    }


def change_fields(day: Problem, change: Change, version: int, sequence: int) -> dict[str, Any]:
    def stop(entry: StopChange) -> dict[str, Any]:
        fields = {name: value for name, value in msgspec.structs.asdict(entry).items() if value is not None}
        return fields | {name: time_out(day, fields[name]) for name in ("before", "after") if name in fields}

    kinds = ("added", "removed", "moved", "retimed")
    told = tell(day, change)
    return {
        "version": version,
        "sequence": sequence,
        "now": time_out(day, change.now),
        "cause": change.cause,
        "causes": msgspec.to_builtins(change.causes),
        "objective_before": msgspec.to_builtins(change.before),
        "objective_after": msgspec.to_builtins(change.after),
        "changes": [
            {"vehicle": van.vehicle} | {kind: list(map(stop, getattr(van, kind))) for kind in kinds}
            for van in change.vehicles
        ],
        "sentences": told.sentences,
        "heading": told.heading,
        "moves": msgspec.to_builtins(told.moves),
        "stops": [
            msgspec.structs.asdict(record) | {"time": time_out(day, record.time), "text": line.text}
            for record, line in zip(change.records, told.records, strict=True)
        ],
    }


def order_report(day: Problem, shown: views.OrderView, history: Sequence[Happening]) -> OrderReport:
    is_ahead = shown.state in ("planned", "next", "on_board")
    return OrderReport(
        shown.order.id,
        order_to_row(day, shown.order),
        shown.state,
        shown.evidence,
        shown.vehicle,
        eta=time_out(day, shown.start) if is_ahead and shown.start is not None else None,
        promised=_slot(day, shown),
        promise_broken=shown.promise_broken,
        note=shown.note or None,
        history=[HistoryEntry(_moment(day, h.time), h.event, h.vehicle, h.evidence, h.note or None) for h in history],
    )


def answer(day: Problem, name: str, quote: views.Quote) -> Answer:
    arrive = None if quote.arrive is None else _moment(day, quote.arrive)
    plain = Answer(name, quote.feasible, quote.vehicle, arrive, quote.added_distance, quote.reason, quote.detail)
    if quote.slots is None:
        return msgspec.structs.replace(plain, estimate=quote.feasible)
    slots = [OfferedSlot(_moment(day, s.earliest), _moment(day, s.latest), s.added_distance) for s in quote.slots]
    return msgspec.structs.replace(plain, slots=slots)


def _slot(day: Problem, shown: views.OrderView) -> tuple[Moment, Moment] | None:
    if shown.slot is None:
        return None
    return _moment(day, shown.slot.opens), _moment(day, shown.slot.closes)


def _moment(day: Problem, at: float) -> Moment:
    moment = time_out(day, at)
    assert moment is not None
    return moment


class FleetWriter:
    """Little changes from one view to the next, so each reuses the rows that it shares with the last."""

    def __init__(self, day: Problem) -> None:
        self._day = day
        self._last: dict[Hashable, Any] = {}
        self._rows: dict[Hashable, Any] = {}

    def write(self, view: views.View, rate: float, search: SearchProgress, finished: bool = False) -> Fleet:
        day = self._day
        self._last, self._rows = self._rows, {}
        late = {alert.vehicle for alert in view.alerts if alert.kind == "late"}
        return Fleet(
            name=day.name,
            now=_moment(day, view.now),
            speed=rate * 3600 if day.calendar else rate,
            opens=_moment(day, view.span.opens),
            closes=_moment(day, view.span.closes),
            timezone=day.calendar.timezone if day.calendar else None,
            objective=day.objective,
            load_names=day.load_names,
            finished=finished,
            summary=view.summary,
            vehicles=[self._vehicle(van, van.vehicle.id in late) for van in view.vans],
            orders=[self._order(order) for order in view.orders],
            chargers=[self._charger(charger) for charger in view.chargers],
            alerts=list(view.alerts),
            search=search,
            date=day.calendar.day if day.calendar else None,
            review=view.review,
            released=view.released,
        )

    def _order(self, shown: views.OrderView) -> OrderView:
        row = self._row(order_to_row, shown.order)
        note = shown.note if shown.state == "failed" else None
        return OrderView(
            shown.order.id,
            row,
            shown.state,
            shown.vehicle,
            pinned=bool(shown.order.vehicle),
            evidence=shown.evidence,
            note=note,
            promised=_slot(self._day, shown),
            promise_broken=shown.promise_broken,
        )

    def _charger(self, shown: views.ChargerView) -> ChargerView:
        charger = shown.charger
        return ChargerView(
            charger.id, self._row(charger_to_row, charger), "ok" if charger.in_service else "out", shown.in_use
        )

    def _vehicle(self, van: views.VanView, late: bool) -> VehicleView:
        flags = {"silent": van.silent, "late": late, "low_battery": van.low_battery}
        flags |= {"off": van.off, "removed": van.removed, "unreleased": van.unreleased}
        return VehicleView(
            id=van.vehicle.id,
            row=self._row(vehicle_to_row, van.vehicle),
            position=position(self._day, van.place),
            soc_pct=None if van.soc is None else round(van.soc * 100, 2),
            status=van.status,
            heading=van.heading,
            flags=[name for name, raised in flags.items() if raised],
            driven=self._row(_stops, TimedRoute(van.vehicle.id, van.driven, van.soc is not None)),
            locked=van.locked,
            days_off=van.days_off,
        )

    def _row(self, write: Callable[[Problem, Key], Value], item: Key) -> Value:
        row: Value = self._last[item] if item in self._last else write(self._day, item)
        self._rows[item] = row
        return row


def _stops(day: Problem, route: TimedRoute) -> list[dict[str, Any]]:
    stops: list[dict[str, Any]] = route_document(day, route)["stops"]
    return stops
