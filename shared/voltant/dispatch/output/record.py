"""The record of a day: what was driven, with every order that it did not complete listed as unserved."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from voltant.dispatch.output.messages import order_report
from voltant.dispatch.output.plan import out_on
from voltant.dispatch.output.viewing import order_views
from voltant.dispatch.state.day import Day
from voltant.model.objective import summarise
from voltant.model.plan import TimedPlan, TimedRoute, TimedStop, Unserved, is_visit
from voltant.model.problem import Order, Problem
from voltant.model.schedule import leaving_at
from voltant.wire.outbound import OrderReport


class DayRecord(NamedTuple):
    problem: Problem  # with the day's cancellations and changes
    plan: TimedPlan
    orders: list[OrderReport]
    day: Day


def day_record(day: Day, stated: Sequence[Order] = ()) -> DayRecord:
    """`stated` are the orders of the input. Those for later days are listed too, so that `check` finds them all."""
    visited = day.planned()
    orders = {order.id: order for order in day.todays_orders()}
    orders |= {name: day.order(name) for name in visited if name not in orders and day.last_finished(name)}
    later = [order for order in stated if order.id not in orders and day.is_for_later(order)]
    later = [order for order in later if order.id not in day.orders or not day.orders[order.id].cancelled]
    problem = day.problem([*orders.values(), *later])
    reasons = {entry.id: entry for entry in day.unserved()} | {order.id: _for_later(day, order) for order in later}
    routes = [replace(day.route(van), stops=van.itinerary.driven) for van in day.working() if van.itinerary.done]
    reports = [order_report(day.base, shown, day.orders[shown.order.id].history) for shown in order_views(day)]
    return DayRecord(problem, driven_day(problem, routes, reasons), reports, day)


def driven_day(problem: Problem, routes: Iterable[TimedRoute], reasons: dict[str, Unserved]) -> TimedPlan:
    """The routes hold only finished stops. A van that is not home ends where it is."""
    routes = tuple(_with_end(problem, route) for route in routes)
    last_visits = {stop.id: stop for route in routes for stop in route.stops if is_visit(stop)}
    unserved = []
    for order in problem.orders:
        stop = last_visits.get(order.id)
        if stop and stop.failed:
            unserved.append(Unserved(order.id, "failed", stop.note or "the driver could not serve it"))
        elif stop is None or (stop.kind == "order" and order.drop):
            unreached = Unserved(order.id, "fleet_full", "no van had got to it when the day was recorded")
            unserved.append(reasons.get(order.id, unreached))
    vehicles = tuple(out_on(problem.vehicle_by_id[route.vehicle], route) for route in routes)
    summary = summarise(dataclasses.replace(problem, vehicles=vehicles), routes, len(unserved))
    return TimedPlan(routes, tuple(unserved), summary)


def _with_end(problem: Problem, route: TimedRoute) -> TimedRoute:
    last = route.stops[-1]
    if last.kind == "end":
        return route
    name = problem.vehicle_by_id[route.vehicle].end_id
    end = TimedStop.passing(name, "end", last.place, last.finish, last.level_on_leaving, last.load)
    return replace(
        route, stops=(*route.stops[:-1], leaving_at(last, last.finish), replace(end, evidence=last.evidence))
    )


def _for_later(day: Day, order: Order) -> Unserved:
    assert day.base.calendar is not None
    date = day.base.calendar.moment(max(order.windows[0].opens, order.release))
    return Unserved(order.id, "window", f"it is for {date.day} {date:%B}")
