"""How much of each limit a van has used up by one of its stops."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.driving import driving_times
from voltant.model.loads import add_loads
from voltant.model.plan import TimedStop, is_visit, is_waypoint
from voltant.model.problem import DriveLimit, Load, Order, Vehicle, Window
from voltant.model.schedule import TOLERANCE
from voltant.model.service import is_set_up

# Plans are tight to the last digit, and must stay feasible when they are taken up again from halfway.
ROUNDING = 1e-7
_UNSEEN = 0.15  # of a break: fixes show a stay only to within a few minutes
_PULL_IN_MINUTES = 10


def with_limits_left(day: Day, van: Van, vehicle: Vehicle, index: int, home: bool) -> Vehicle:
    """`vehicle` starts from stop number `index`. With `home`, that stop has ended its route."""
    stops = van.itinerary.stops[: index + 1]
    made = sum(map(is_visit, stops))
    worked = 0.0
    if balance := day.base.balance:
        until = stops[-1].arrive if home else vehicle.shift.opens
        worked = until - stops[0].depart if balance.measure == "time" else made
    return replace(
        vehicle,
        most_stops=None if vehicle.most_stops is None else max(0, vehicle.most_stops - made),
        longest_distance=_distance_left(day, vehicle, stops),
        drive_limit=vehicle.drive_limit and _driving_left(day, van, vehicle.drive_limit, stops, vehicle.shift.opens),
        set_up=is_set_up(van.vehicle, stops),
        worked=worked,
    )


def _distance_left(day: Day, vehicle: Vehicle, stops: Sequence[TimedStop]) -> float:
    """It may always go home."""
    if vehicle.longest_distance == inf:
        return inf
    way_home = day.base.travel.leg(vehicle.start, vehicle.end)[1] if vehicle.end not in (None, vehicle.start) else 0.0
    left = vehicle.longest_distance - sum(stop.distance for stop in stops)
    return max(left, way_home if way_home < inf else 0.0) + TOLERANCE / 10


def _driving_left(day: Day, van: Van, limit: DriveLimit, stops: Sequence[TimedStop], leaves: float) -> DriveLimit:
    """A stay that was only observed counts as a break if it seems nearly long enough. A planned one must be."""
    stops = (*stops[:-1], replace(stops[-1], depart=max(leaves, stops[-1].finish)))
    seen = 0 if van.heard.announces else van.itinerary.confirmed
    for part, tolerance in ((stops[: seen + 1], _UNSEEN * limit.pause), (stops[seen:], TOLERANCE)):
        if len(part) > 1:
            *_, (_, driven) = driving_times(limit, part, inf, tolerance)
            limit = replace(limit, driven=driven)
    if is_waypoint(stops[-1]) and limit.driven > limit.longest + TOLERANCE:
        # It has driven past its break. One that is planned on the spot would lie behind it before the driver is told.
        limit = replace(limit, driven=limit.longest - _PULL_IN_MINUTES * day.minute)
    return replace(limit, driven=max(0.0, min(limit.driven, limit.longest) - TOLERANCE / 10))


def returns_on_board(day: Day, stops: Sequence[TimedStop]) -> Load:
    """What it has collected at deliveries since it was last at its depot."""
    load: Load = ()
    for stop in reversed(stops):
        if stop.kind in ("reload", "end"):
            break
        if stop.kind == "order" and not stop.failed and (returns := day.order(stop.id).return_load):
            load = add_loads(load, returns)
    return load


def leaving_pickup_as_planned(day: Day, van: Van, vehicle: Vehicle, index: int) -> Vehicle:
    """A limited ride is counted from the van's departure, so at its pickup that is settled."""
    here = van.itinerary.stops[index] if index else None
    if here is None or here.kind != "order" or here.failed or day.order(here.id).longest_ride == inf:
        return vehicle
    return replace(vehicle, shift=Window(max(vehicle.shift.opens, here.depart - ROUNDING), vehicle.shift.closes))


def with_ride_so_far(van: Van, order: Order, vehicle: Vehicle, index: int) -> Order:
    """For goods on board after stop number `index`: what is left of their ride, as the drop-off's window.

    Like any promise, it is then kept late rather than not at all.
    """
    pickup = van.itinerary.find((order.id, "order"))
    if order.drop is None or order.longest_ride == inf or pickup is None:
        return order
    left = vehicle.shift.opens if pickup == index else van.itinerary.stops[pickup].depart
    due = left + order.longest_ride + TOLERANCE / 10
    windows = order.drop.windows
    if due >= windows[-1].closes and order.late_cost is None:
        return order
    kept = [window for window in windows if window.opens <= due] or [windows[0]]
    closes = min(kept[-1].closes, max(due, kept[-1].opens))
    drop = replace(order.drop, windows=(*kept[:-1], Window(kept[-1].opens, closes)))
    return replace(order, drop=drop, late_cost=None)
