"""What the dispatcher tells people: the view, its alerts, quotes and the driven day."""

from collections import Counter
from collections.abc import Iterator

from voltant.dispatch.candidate import driven_day, is_visit, is_waypoint, so_far, total
from voltant.dispatch.changes import show_duration, van_name
from voltant.dispatch.resuming import energy_to_refuge, goods_on_board, pickups_on_board
from voltant.dispatch.state import Day, Van
from voltant.dispatch.timetable import whereabouts
from voltant.dispatch.view import Alert, ChargerView, OrderState, OrderView, Quote, VanStatus, VanView, View
from voltant.model.plan import Plan, Route, Summary
from voltant.model.problem import Problem

_WORK: dict[str, VanStatus] = {"charger": "charging", "break": "resting"}


def view(day: Day, now: float) -> View:
    state = day.state
    vans = tuple(_van(day, van, now) for van in state.vans.values())
    orders = tuple(_orders(day))
    plugged = Counter(van.heading for van in vans if van.status == "charging")
    chargers = tuple(ChargerView(charger, plugged[name]) for name, charger in state.chargers.items())
    routes = [Route(van.vehicle.id, tuple(van.stops)) for van in day.working()]
    summary = total(day.problem(state.orders.values()), routes, len(state.unserved))
    return View(now, vans, orders, chargers, tuple(_alerts(day, vans, orders)), summary, state.dropped_readings)


def _van(day: Day, van: Van, now: float) -> VanView:
    (place, level), battery, heard = whereabouts(day, van, now), van.vehicle.battery, van.heard.at
    stop = van.stops[van.left] if van.left > van.done else None
    status: VanStatus = van.halted or ("finished" if van.home else "waiting" if van.left else "idle")
    if stop and not van.halted:
        if now < (stop.arrive or 0.0) or (not van.arrived and now - van.heard.place_at <= day.silence):
            status = "driving"
        elif (stop.start or 0.0) <= now and (van.arrived or now <= (stop.finish or 0.0)) and not is_waypoint(stop):
            status = _WORK.get(stop.kind, "serving")
    since = max(heard or 0.0, van.stops[0].depart or 0.0) if van.left else now
    silent = not van.home and not van.halted and now - since > day.silence
    soc = None if battery is None or level is None else min(1.0, max(0.0, level / battery.capacity))
    low = battery is not None and level is not None and level < battery.reserve - 1e-3 and not van.home
    driven = tuple(van.stops[: van.done + 1]) if van.left else ()
    heading = stop.id if stop else None
    learned = van.pace.value, van.consumption.value
    return VanView(van.vehicle, status, place, soc, driven, heading, heard, silent, low, *learned)


def _orders(day: Day) -> Iterator[OrderView]:
    state, served = day.state, day.served()
    visits: dict[str, tuple[Van, int]] = {}  # of a pickup and its drop-off, the one that is next
    for van in day.working():
        for index, stop in enumerate(van.stops):
            if is_visit(stop) and (stop.id not in visits or visits[stop.id][1] <= van.done):
                visits[stop.id] = van, index
    carried = {order.id for van in day.working() for order in goods_on_board(day, van, van.done) if order.drop}
    for name, order in state.orders.items():
        status: OrderState
        if name in served:
            status = "served"
        elif name in state.cancelled:
            status = "cancelled"
        elif day.is_for_later(order):
            status = "waiting"
        elif name in state.unserved or name not in visits:
            status = "unserved"
        else:
            status = "on_board" if name in carried else "next" if visits[name][1] <= visits[name][0].left else "planned"
        if name in visits:
            van, index = visits[name]
            yield OrderView(order, status, van.vehicle.id, van.stops[index].start, van.stops[index].late)
        else:
            yield OrderView(order, status)


def _alerts(day: Day, vans: tuple[VanView, ...], orders: tuple[OrderView, ...]) -> Iterator[Alert]:
    for shown in vans:
        name, van = shown.vehicle.id, day.state.vans[shown.vehicle.id]
        who = van_name(name)
        if van.halted:
            goods = goods_on_board(day, van, van.left) + pickups_on_board(day, van, van.left)
            what = "has broken down" if van.halted == "broken" else "cannot reach any charger"
            aboard = f", with {', '.join(order.id for order in goods)} on board" if goods else ""
            yield Alert(van.halted, f"{who} {what}{aboard}", name)
        elif shown.low_battery and (battery := van.vehicle.battery):
            nearest, _ = energy_to_refuge(day, van.vehicle, battery, shown.place, ())
            worse = "" if nearest <= (shown.soc or 0.0) * battery.capacity else ", and cannot reach any charger"
            yield Alert("low_battery", f"{who} is at {shown.soc:.0%}, under its reserve{worse}", name)
        if shown.silent:
            since = "" if shown.heard is None else f" since {day.base.show_time(shown.heard)}"
            yield Alert("silent", f"no word from {who}{since}; it is taken to follow its plan", name)
    for entry in day.state.unserved.values():
        yield Alert("unserved", f"order {entry.id} is unserved: {entry.detail}", order=entry.id)
    for row in orders:
        if row.late and row.state not in ("served", "cancelled"):
            text = f"order {row.order.id} will be {show_duration(day.base, row.late)} late"
            yield Alert("late", text, row.vehicle or "", row.order.id)
    for name, charger in day.state.chargers.items():
        if not charger.in_service:
            yield Alert("charger_out", f"charger {name} is out of service", charger=name)


def known_problem(day: Day) -> Problem:
    """Today's orders, and any cancelled one that a van had got to all the same."""
    visited, state = day.planned(), day.state
    return day.problem(
        [*day.todays_orders(), *(state.orders[name] for name in sorted(state.cancelled) if name in visited)]
    )


def driven(day: Day) -> Plan:
    routes = [so_far(van.vehicle, van.stops, van.done) for van in day.working() if van.done]
    return driven_day(known_problem(day), routes, day.state.unserved)


def quote(name: str, before: Plan, after: Plan) -> Quote:
    for route in after.routes:
        for stop in route.stops:
            if stop.kind == "order" and stop.id == name:
                return Quote(True, route.vehicle, stop.arrive, after.summary.distance - before.summary.distance)
    entry = next(entry for entry in after.unserved if entry.id == name)
    return Quote(False, reason=entry.reason, detail=entry.detail)


def gain(problem: Problem, before: Summary, after: Summary) -> str:
    """Why one plan is better than another, as a clause."""
    if after.unserved < before.unserved:
        return f"this serves {before.unserved - after.unserved} more"
    if after.lateness < before.lateness - 1e-4:
        return f"this saves {show_duration(problem, before.lateness - after.lateness)} of lateness"
    if after.vehicles < before.vehicles and problem.objective == "vehicles":
        fewer = before.vehicles - after.vehicles
        return f"this saves {'a van' if fewer == 1 else f'{fewer} vans'}"
    if after.cost >= before.cost:
        return "this serves an order of higher priority"
    unit = " km" if problem.calendar and problem.objective == "vehicles" else ""
    return f"this saves {before.cost - after.cost:.1f}{unit}"
