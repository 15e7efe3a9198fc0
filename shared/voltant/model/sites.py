"""What charging takes from the grid: when, at what cost, and whether a site can give it."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from math import inf
from typing import NamedTuple

from msgspec.structs import replace

from voltant.model.energy import can_charge, power_bands
from voltant.model.plan import TimedRoute, TimedStop
from voltant.model.plugs import first_free, has_free_plug, sessions
from voltant.model.problem import Battery, Charger, Problem, Site, Window
from voltant.model.schedule import TOLERANCE
from voltant.model.tariffs import mean_price, price_steps, tariff_of


class Draw(NamedTuple):
    """A steady power, as the meter sees it."""

    opens: float
    closes: float
    power: float


class Overload(NamedTuple):
    vehicle: str
    charger: Charger
    at: float
    power: float  # of the whole site


def draws(battery: Battery, charger: Charger, stop: TimedStop) -> list[Draw]:
    """Of one charging stop. Its fixed time comes first, and takes no power."""
    found = []
    clock = stop.start + charger.stop_time
    level = max(0.0, stop.battery)
    for low, high, power in power_bands(battery, charger):
        amount = min(high, level + stop.charge) - max(low, level)
        if amount > 0:
            found.append(Draw(clock, clock + amount / power, power / charger.efficiency))
            clock = found[-1].closes
    return found


def charging_cost(problem: Problem, battery: Battery | None, stop: TimedStop) -> float:
    """The losses are paid for too."""
    charger = problem.charger_by_id[stop.id]
    if battery is None or tariff_of(problem, charger) is None:
        return stop.charge / charger.efficiency * charger.price
    cost = 0.0
    for opens, closes, power in draws(battery, charger, stop):
        span = Window(opens, closes)
        cost += power * (closes - opens) * mean_price(price_steps(problem, charger, span), span)
    return cost


def greatest_draw(batteries: Iterable[Battery], charger: Charger) -> float:
    """The most that one plug takes from its site, whichever of these it charges."""
    bands = (band for battery in batteries if can_charge(battery, charger) for band in power_bands(battery, charger))
    return max((power for _, _, power in bands), default=0.0) / charger.efficiency


def batteries_of(problem: Problem) -> set[Battery]:
    """One for each way of charging in the fleet."""
    batteries = (vehicle.battery for vehicle in problem.vehicles if vehicle.battery)
    return {replace(battery, charge=0.0, consumption=0.0, load_consumption=0.0) for battery in batteries}


def overloads(problem: Problem, routes: Sequence[TimedRoute]) -> Iterator[Overload]:
    """The charging stops during which their site gives more than its limit. A booked plug counts in full."""
    limited = [charger for charger in problem.chargers if charger.site_limit < inf]
    if not limited:
        return
    at_site: dict[str, list[Draw]] = defaultdict(list)
    for charger in limited:
        if charger.booked:
            power = greatest_draw(batteries_of(problem), charger)
            at_site[charger.site] += [Draw(held.opens, held.closes, power) for held in charger.booked]
    stops = []
    for route in routes:
        battery = problem.vehicle_by_id[route.vehicle].battery
        for stop in route.stops:
            if battery and stop.kind == "charger" and (charger := problem.charger_by_id[stop.id]).site_limit < inf:
                own = draws(battery, charger, stop)
                at_site[charger.site] += own
                stops.append((route.vehicle, charger, own))
    for vehicle, charger, own in stops:
        peaks = (peak(at_site[charger.site], Window(draw.opens, draw.closes)) for draw in own)
        power, at = max(peaks, default=(0.0, 0.0))
        if power > charger.site_limit + TOLERANCE:
            yield Overload(vehicle, charger, at, power)


def can_plug_in(problem: Problem, route: TimedRoute, others: Sequence[TimedRoute]) -> bool:
    """Whether each of the route's charging stops has a plug and the power, beside the other vans' routes."""
    held = sessions(stop for other in others if other.vehicle != route.vehicle for stop in other.stops)
    return not _overloads_site(problem, route, others) and all(
        has_free_plug(problem.charger_by_id[name], held.get(name, ()), session)
        for name, own in sessions(route.stops).items()
        for session in own
    )


def _overloads_site(problem: Problem, route: TimedRoute, others: Iterable[TimedRoute]) -> bool:
    """Whether one of this route's stops would, beside those of the other vehicles."""
    routes = [route, *(other for other in others if other.vehicle != route.vehicle)]
    return any(overload.vehicle == route.vehicle for overload in overloads(problem, routes))


def first_with_power(
    battery: Battery, charger: Charger, held: Sequence[Window], drawn: Sequence[Draw], ready: float, length: float
) -> float:
    """Like `first_free`, for a stop that also needs its full power beside what is `drawn` at its site."""
    spare = charger.site_limit - greatest_draw([battery], charger) + TOLERANCE
    at = first_free(charger, held, ready, length)
    while peak(drawn, Window(at, at + length))[0] > spare:
        at = first_free(charger, held, min(draw.closes for draw in drawn if draw.closes > at), length)
    return at


def peak(drawn: Sequence[Draw], span: Window) -> tuple[float, float]:
    """The highest total power within the span, and when it is reached."""
    moments = [span.opens, *(draw.opens for draw in drawn if draw.opens > span.opens)]
    inside = (at + TOLERANCE for at in moments if at < span.closes - 2 * TOLERANCE)
    totals = ((sum(draw.power for draw in drawn if draw.opens <= at < draw.closes - TOLERANCE), at) for at in inside)
    return max(totals, default=(0.0, span.opens))


def with_site_limit(problem: Problem, limit: float) -> Problem:
    """The same problem with that limit at each of its sites."""
    sites = tuple(Site(site.id, limit) for site in problem.sites)
    return dataclasses.replace(problem, sites=sites, chargers=tuple(under_limits(sites, problem.chargers)))


def under_limits(sites: Iterable[Site], chargers: Iterable[Charger]) -> Iterator[Charger]:
    """Each with the limit that its site has now."""
    limits = {site.id: site.limit for site in sites}
    for charger in chargers:
        if charger.site:
            charger = replace(charger, site_limit=limits.get(charger.site, inf))
        yield charger
