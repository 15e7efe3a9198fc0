"""A new route may begin with the charger or depot that its van is committed to. The two stops are then made one."""

import dataclasses

from msgspec.structs import replace

from voltant.dispatch.planning.residual import Residual
from voltant.dispatch.planning.vehicles import is_one_stop
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.plan import is_break, repeats
from voltant.model.sites import can_plug_in
from voltant.model.tariffs import pays_by_the_hour


def join_repeated_stops(day: Day, residual: Residual) -> bool:
    """True if there were any."""
    found = False
    for name, index in residual.fixed.items():
        van = day.vans[name]
        itinerary = van.itinerary
        if not itinerary.done < index < len(itinerary.stops) - 1:
            continue
        if is_one_stop(day, *itinerary.stops[index : index + 2]):
            itinerary.join(index)
            found = True
        elif index - 1 > itinerary.done:
            found |= _charge_through_break(day, residual, van, index - 1)
    return found


def _charge_through_break(day: Day, residual: Residual, van: Van, index: int) -> bool:
    """Of a charging stop, a break there and more charging, make one stop. The van leaves when it would have."""
    first, rest, second, *later = van.itinerary.stops[index:]
    is_interrupted = first.kind == "charger" and is_break(rest) and rest.place == first.place and repeats(first, second)
    if not is_interrupted or pays_by_the_hour(day.base):
        return False
    level = second.level_on_leaving
    finish = first.finish + max(0.0, second.work_time - day.state.chargers[first.id].stop_time)
    further = replace(day.route(van), stops=(replace(second, start=first.finish, finish=finish),))
    as_booked = dataclasses.replace(day.problem(()), chargers=residual.problem.chargers)
    if not can_plug_in(as_booked, further, [day.route(other) for other in day.working()]):
        return False
    first = replace(first, charge=level - first.battery, finish=finish, depart=finish)
    arrive = min(finish, rest.start)
    rest = replace(rest, battery=level, arrive=arrive, finish=max(finish, rest.finish), depart=second.depart)
    van.itinerary.plan_after(index, first, (rest, *later))
    return True
