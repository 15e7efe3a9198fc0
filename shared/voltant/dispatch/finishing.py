"""A stop is finished: on the driver's word, or because the van has left it."""

from msgspec.structs import replace

from voltant.dispatch.candidate import Cause, is_visit, key
from voltant.dispatch.changes import show_duration, van_name
from voltant.dispatch.geometry import apart
from voltant.dispatch.state import Day, Van
from voltant.dispatch.timetable import release, retime_after, turn_off
from voltant.errors import UnknownIdError
from voltant.model.plan import Stop
from voltant.model.timing import next_window


def finish_stop(day: Day, van: Van, index: int, at: float) -> None:
    """Make the stop, and those before it, end by this time, and time the rest from there."""
    at = max(at, van.stops[van.confirmed].finish or 0.0) if van.confirmed < index else at
    stop = van.stops[index]
    seen_there = van.arrived and van.left == index
    if not seen_there and (delay := at - (stop.finish or at)) > 0:
        van.amend(index, arrive=(stop.arrive or 0.0) + delay, start=(stop.start or 0.0) + delay)
    for position in range(min(van.confirmed, index), index + 1):
        times = {name: getattr(van.stops[position], name) for name in ("arrive", "start", "finish", "depart")}
        van.amend(position, **{name: min(time, at) for name, time in times.items() if time is not None})
        if position < index and times["depart"] is None:
            van.amend(position, depart=min(at, times["finish"] or at))
    van.amend(index, finish=at, depart=stop.depart and max(at, stop.depart), late=_lateness(day, van.stops[index]))
    van.left = van.done = van.confirmed = index
    van.arrived, day.progressed = True, True
    retime_after(day, van, index)


def _lateness(day: Day, stop: Stop) -> float:
    if not is_visit(stop):
        return stop.late
    order, start = day.state.orders[stop.id], stop.start or 0.0
    return max(0.0, start - next_window((order.drop or order if stop.kind == "drop" else order).windows, start).closes)


def take_done(day: Day, van: Van, name: str, at: float) -> bool:
    """False for a repeat."""
    wanted = _meant(day, van, name, at)
    if wanted is None:
        return False
    index = next((k for k in range(van.confirmed + 1, len(van.stops)) if key(van.stops[k]) == wanted), None)
    if index is not None and index <= van.done and at <= (van.stops[index].finish or 0.0) + day.tolerance:
        van.confirmed = index  # old news of a stop that it was rightly taken to have finished
        return True
    if index is None or any(map(is_visit, van.stops[van.done + 1 : index])):
        index = _bring_forward(day, van, wanted, at)
        finish_stop(day, van, index, at)
        release(van, index)
        day.blame(Cause("out_of_order", f"{van_name(van.vehicle.id)} did {name} out of turn", van.vehicle.id, name))
    else:
        early = (van.stops[index].finish or 0.0) - at
        finish_stop(day, van, index, at)
        if early > day.tolerance and not van.home:
            release(van, index)
            text = f"{van_name(van.vehicle.id)} finished {name} {show_duration(day.base, early)} early"
            day.blame(Cause("early", text, van.vehicle.id))
    return True


def _meant(day: Day, van: Van, name: str, at: float) -> tuple[str, str] | None:
    """The stop that `done` names. A pickup and its drop-off share an id, and so do two visits to one charger."""
    past, ahead = van.stops[1 : van.confirmed + 1], van.stops[van.confirmed + 1 :]
    order = day.state.orders.get(name)
    if order is None:
        if past and past[-1].id == name:
            return None
        for stop in ahead:
            if stop.id == name:
                return key(stop)
        if name in day.state.chargers or any(stop.id == name for stop in van.stops):
            return None
        raise UnknownIdError(f"done: there is no stop {name}")
    finished = {
        stop.kind: (other, stop)
        for other in day.working()
        for stop in other.stops[: other.confirmed + 1]
        if stop.id == name and is_visit(stop)
    }
    if "order" not in finished:
        return name, "order"
    carrier, pickup = finished["order"]
    if order.drop is None or "drop" in finished or carrier is not van:
        return None
    there = van.heard.place and apart(day.base, van.heard.place, order.drop.place) <= day.radius
    return (name, "drop") if there or at > (pickup.finish or 0.0) + day.minute else None


def _bring_forward(day: Day, van: Van, wanted: tuple[str, str], at: float) -> int:
    """Put a stop next in this van's route, taking it from wherever it was planned."""
    name, kind = wanted
    if not van.stops:
        vehicle = van.vehicle
        level = vehicle.battery.charge if vehicle.battery else None
        start = Stop(vehicle.start_id, "start", vehicle.start, depart=at, battery=level)
        van.stops = [start, Stop(vehicle.end_id, "end", vehicle.end or vehicle.start)]
    van.done = min(van.done, len(van.stops) - 2)
    van.left, van.arrived = van.done, False
    stop = next((stop for stop in van.stops[van.done + 1 :] if key(stop) == wanted), None)
    if stop is None:
        order = day.state.orders[name]
        stop = (
            Stop(name, "drop", order.drop.place) if kind == "drop" and order.drop else Stop(name, "order", order.place)
        )
    else:
        van.stops.remove(stop)
    if is_visit(stop):
        take_from_others(day, van, {name}, at)
        if day.state.orders[name].kind == "delivery":
            van.cargo[name] = 0
    index = van.done + 1
    if kind == "end":
        del van.stops[index:]  # it has gone home with stops left, which are open again
        van.cargo = {order: loaded for order, loaded in van.cargo.items() if loaded < index}
    van.cargo = {order: loaded + (loaded >= index) for order, loaded in van.cargo.items()}
    van.stops.insert(index, replace(stop, depart=None if stop.kind == "end" else at))
    van.amend(van.done, depart=van.stops[van.done].depart or van.stops[van.done].finish or at)
    retime_after(day, van, van.done)
    return index


def take_from_others(day: Day, van: Van, names: set[str], now: float) -> None:
    """These orders are this van's now, so no other may go to them."""
    for other in day.working():
        if other is van or not any(is_visit(stop) and stop.id in names for stop in other.stops[other.confirmed + 1 :]):
            continue
        first = next(
            k for k, stop in enumerate(other.stops) if k > other.confirmed and stop.id in names and is_visit(stop)
        )
        if first <= other.left:
            other.arrived &= first == other.left
            other.left, other.done = first, first - 1
            turn_off(day, other, now)
        release(other, max(first - 1, other.left))
        kept = (stop for stop in other.stops[other.left + 1 :] if not (is_visit(stop) and stop.id in names))
        other.stops[other.left + 1 :] = list(kept)
        other.cargo = {name: loaded for name, loaded in other.cargo.items() if name not in names}
