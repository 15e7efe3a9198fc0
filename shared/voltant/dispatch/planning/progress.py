"""How much of each limit a van has used up by one of its stops."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.driving import driving_times
from voltant.model.limits import LIMITS
from voltant.model.limits.limit import Progress
from voltant.model.loads import add_loads
from voltant.model.plan import TimedStop, is_visit, is_waypoint
from voltant.model.problem import DriveLimit, Load, Order, Vehicle
from voltant.model.schedule import TOLERANCE
from voltant.model.service import is_set_up

_UNSEEN = 0.15  # of a break: fixes show a stay only to within a few minutes
_PULL_IN_MINUTES = 10


def with_limits_left(day: Day, van: Van, vehicle: Vehicle, index: int) -> Vehicle:
    """`vehicle` starts from stop number `index`."""
    if index == 0:
        return vehicle
    progress = _progress(day, van, index)
    for limit in LIMITS:
        vehicle = limit.vehicle_after(progress, vehicle)
    return vehicle


def with_limits_on_board(day: Day, van: Van, vehicle: Vehicle, index: int, order: Order) -> Order:
    """The same for an order whose goods it then carries."""
    progress = _progress(day, van, index)
    for limit in LIMITS:
        order = limit.order_on_board(progress, vehicle, order)
    return order


def _progress(day: Day, van: Van, index: int) -> Progress:
    return Progress(van.itinerary.stops[: index + 1], day.order, day.base.travel)


def with_work_done(day: Day, van: Van, vehicle: Vehicle, index: int, home: bool) -> Vehicle:
    """Its driving, its setup and its share of the work. With `home`, stop number `index` has ended its route."""
    stops = van.itinerary.stops[: index + 1]
    worked = 0.0
    if balance := day.base.balance:
        until = stops[-1].arrive if home else vehicle.shift.opens
        worked = until - stops[0].depart if balance.measure == "time" else sum(map(is_visit, stops))
    return replace(
        vehicle,
        drive_limit=vehicle.drive_limit and _driving_left(day, van, vehicle.drive_limit, stops, vehicle.shift.opens),
        set_up=is_set_up(van.vehicle, stops),
        worked=worked,
    )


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
