"""Move a van's timetable to fit what has happened, keeping its sequence of stops."""

import dataclasses
from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.output.plan import onward
from voltant.dispatch.planning.vehicles import goods_owed, rests_while_charging, vehicle_after
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.driving import is_on_the_road, planned_leg, standing_since
from voltant.model.energy import level_after
from voltant.model.geometry import between, share_of
from voltant.model.plan import Stop, TimedStop, is_break, is_driving_break, is_visit, order_ids
from voltant.model.problem import Place, Travel, Vehicle, Window
from voltant.model.schedule import TOLERANCE, leaving_at, time_route
from voltant.model.traffic import share_covered
from voltant.travel.rest_of_leg import WithRestOfLeg

# Times and levels are rounded on the wire. Within this, a van has done just what was planned.
ROUNDING = TOLERANCE / 10


def retime_after(day: Day, van: Van, index: int) -> None:
    """Time everything after a stop whose own finish and charge are settled."""
    itinerary = van.itinerary
    day.retimed[van.id] = None
    if index >= len(itinerary.stops) - 1:
        return
    here = itinerary.stops[index]
    if rests_while_charging(van, index):
        pause = itinerary.stops[index + 1]
        begins = max(here.start, pause.start)
        length = van.vehicle.rest.duration if van.vehicle.rest else 0.0
        if is_driving_break(pause):
            begins = standing_since(itinerary.stops[: index + 1], here.start)
            length = van.vehicle.drive_limit.pause if van.vehicle.drive_limit else 0.0
        finish = max(here.finish, begins + length)
        if index < itinerary.committed:
            finish = max(finish, here.depart)
        pause = replace(pause, arrive=begins, start=begins, finish=finish, depart=max(finish, pause.depart))
        itinerary.retime(index + 1, [replace(pause, battery=here.level_on_leaving)])
        retime_after(day, van, index + 1)
        return
    vehicle = vehicle_after(day, van, index, -inf)
    if index < itinerary.committed:  # it has left, whenever that was
        vehicle = replace(vehicle, shift=Window(here.depart, vehicle.shift.closes))
    start, *timed = _drive(day, van, index, vehicle, onward(itinerary.stops, index))
    if index == itinerary.committed:
        here = leaving_at(here, start.depart)
    if index == 0:
        here = replace(here, battery=start.battery)
    itinerary.retime(index, [here, *timed])


def retime_arrival(day: Day, van: Van, arrive: float, level: float) -> None:
    """Time the next stop's work, and everything after it, from when and with what charge the van gets there."""
    itinerary = van.itinerary
    if rests_while_charging(van, itinerary.done):
        retime_after(day, van, itinerary.done)
        return
    stop, vehicle = itinerary.next, vehicle_after(day, van, itinerary.done, -inf)
    arrive = max(arrive, itinerary.here.depart)
    battery = vehicle.battery and replace(vehicle.battery, charge=level)
    vehicle = replace(vehicle, start=stop.place, shift=Window(arrive, vehicle.shift.closes), battery=battery, out=True)
    vehicle = replace(vehicle, set_up=vehicle.set_up and not stop.distance)
    start = TimedStop.passing("", "start", stop.place, arrive, level, ())
    _, first, *timed = _drive(day, van, itinerary.done, vehicle, [start, *itinerary.ahead])
    itinerary.retime(itinerary.done + 1, [replace(first, distance=stop.distance), *timed])
    day.retimed[van.id] = None


def _drive(day: Day, van: Van, index: int, vehicle: Vehicle, stops: Sequence[TimedStop]) -> list[TimedStop]:
    """Faults are left to planning, which looks at every retimed van."""
    cargo = van.itinerary.cargo_after(index, day.orders)
    on_board = {order.id for order in goods_owed(day, van, cargo)}
    # An order that is in the route is known, whatever the clock of the van says.
    orders = (replace(day.orders[name].terms, on_board=name in on_board, release=-inf) for name in order_ids(stops))
    problem = day.problem(orders, [vehicle])
    if vehicle.drive_limit:
        problem = dataclasses.replace(problem, travel=_travel_from(day, van.itinerary.stops, index, vehicle.start))
    asked = [_as_asked(stop) for stop in stops]
    timed = time_route(problem, vehicle, asked).route.stops
    for position, stop in enumerate(stops):
        if stop.kind != "charger":
            continue
        amount = _amount_to_charge(day, vehicle, stop, timed[position])
        if abs(amount - stop.charge) > 1e-6:
            asked[position] = replace(asked[position], charge=amount)
            timed = time_route(problem, vehicle, asked).route.stops
    return [replace(new, loaded=old.loaded) for old, new in zip(stops, timed, strict=True)]


def _travel_from(day: Day, stops: Sequence[TimedStop], index: int, start: Place) -> Travel:
    """For a drive from that stop or the next. If it is a break on the road, the rest of its leg takes its share."""
    index += stops[index].place != start
    if index >= len(stops) - 1 or not is_on_the_road(stops, index):
        return day.base.travel
    last = next(position for position in range(index + 1, len(stops)) if not is_driving_break(stops[position]))
    times, distances = zip(*(planned_leg(day.base, stops, k) for k in range(index + 1, last + 1)), strict=True)
    return WithRestOfLeg(day.base.travel, start, stops[last].place, (sum(times), sum(distances)))


def usual_drive(day: Day, van: Van) -> float:
    """The time to its next stop from its last, as stated and without traffic."""
    return planned_leg(day.base, van.itinerary.stops, van.itinerary.done + 1)[0] * van.vehicle.pace


def _as_asked(stop: TimedStop) -> Stop:
    """A visit starts as soon as it can. Other stops may be waiting for a plug or for goods."""
    asked = stop.written(electric=False)
    return replace(asked, start=None) if is_visit(stop) else asked


def _amount_to_charge(day: Day, vehicle: Vehicle, planned: TimedStop, timed: TimedStop) -> float:
    """A charging stop keeps the level that it charges to, unless the charger closes for the day before then."""
    charger, level = day.state.chargers[planned.id], planned.level_on_leaving
    if vehicle.battery and (closes := charger.hours[-1].closes) < inf:
        level = min(
            level, level_after(vehicle.battery, charger, timed.battery, closes - timed.start - charger.stop_time)
        )
    return max(0.0, level - timed.battery)


def share_driven(day: Day, van: Van, at: float) -> float:
    """How much of the present leg lies behind the van, from 0 to 1. It can fall below 0 by position."""
    itinerary, spot = van.itinerary, van.heard.spot
    if itinerary.phase != "driving":
        return 1.0
    origin, target = itinerary.here, itinerary.next
    length = day.apart(origin.place, target.place)
    if spot is None or spot.last < origin.depart or length <= day.radius:
        return share_covered(day.base, origin.depart, target.arrive, at)
    seen = 1 - day.apart(spot.place, target.place) / length
    if at <= spot.last or target.arrive <= spot.last:
        return seen
    return seen + (1 - seen) * share_covered(day.base, spot.last, target.arrive, at)


def distance_left(day: Day, van: Van, share: float) -> float:
    """To the next stop, with this share of the leg behind the van."""
    if share >= 1:
        return 0.0
    origin, target = van.itinerary.here, van.itinerary.next
    if origin.place == target.place:
        return 0.0
    whole = planned_leg(day.base, van.itinerary.stops, van.itinerary.done + 1)[1]
    return (1 - share) * (whole if whole < inf else target.distance)


def pauses_by_last_stop(day: Day, van: Van) -> bool:
    """Its next stop is a break of either kind, so near its last that no track would show it go there."""
    pause = van.itinerary.next
    is_near = day.apart(pause.place, van.itinerary.here.place) <= day.radius
    return is_near and (is_break(pause) or is_driving_break(pause))


def is_in_sight(day: Day, van: Van, now: float) -> bool:
    """Its position is known, and has been given or confirmed lately."""
    spot = van.heard.spot
    return spot is not None and now - spot.last <= day.silence


def whereabouts(day: Day, van: Van, now: float) -> tuple[Place, float]:
    """The best guess at the van's place and charge."""
    itinerary, spot = van.itinerary, van.heard.spot
    seen = None
    if spot and (
        is_in_sight(day, van, now) or not itinerary.stops or spot.last >= itinerary.stops[itinerary.committed].arrive
    ):
        seen = spot.place
    if itinerary.committed == 0:
        return (spot.place if spot else van.vehicle.start), van.parked_level
    if itinerary.phase == "parked":
        level = van.level if itinerary.home else None
        return seen or itinerary.here.place, itinerary.here.level_on_leaving if level is None else level
    origin, stop = itinerary.here, itinerary.next
    share = share_driven(day, van, now)
    place = seen or between(day.base, origin.place, stop.place, share)
    if share < 1:
        return place, stop.battery + distance_left(day, van, share) * van.energy_rate(origin.load)
    return place, stop.battery + share_of(stop.start, stop.finish, now) * stop.charge
