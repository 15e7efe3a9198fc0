"""Opening hours, plugs and sites. Each route books its charging stops, and is priced around the others' bookings."""

from math import inf

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work

# Bookings that overlap by less than this do not clash. Routes priced twice may differ by rounding.
_GRACE = 1e-6
OPENINGS_TRIED = 3


@kernel
def next_opening(data: Data, work: Work, charger: int, vehicle: int, time: float) -> tuple[float, float]:
    """The first span from `time` on in which the charger is open and has a plug and power for the vehicle."""
    site = data.chargers[charger]
    if work.booking_count[site.pool] == work.bookings.shape[1]:
        return inf, inf
    for window in range(site.first_window, site.first_window + site.window_count):
        opens = max(time, data.windows[window].opens)
        closes = data.windows[window].closes
        while opens < closes:
            freed = _blocked_until(data, work, site.pool, vehicle, opens)
            if freed > opens:
                opens = freed
                continue
            pool = site.pool
            while True:
                for slot in range(work.booking_count[pool]):
                    taken = work.bookings[pool, slot].opens
                    crowded = (
                        work.overlaps[pool, slot] >= site.plugs or site.site_limit < inf
                    ) and opens < taken < closes
                    if crowded and _blocked_until(data, work, site.pool, vehicle, taken) > taken:
                        closes = taken + _GRACE / 2
                pool = data.chargers[pool].next_at_site
                if pool == site.pool:
                    return opens, closes
    return inf, inf


@inlined
def first_free(data: Data, work: Work, charger: int, vehicle: int, time: float, stay: float) -> float:
    """When a stop of this length can begin, from `time` on; infinite if it cannot soon."""
    for _ in range(OPENINGS_TRIED):
        opens, closes = next_opening(data, work, charger, vehicle, time)
        if opens + stay <= closes:
            return opens
        time = closes + _GRACE
    return inf


@kernel
def _blocked_until(data: Data, work: Work, pool: int, vehicle: int, time: float) -> float:
    """`time` itself if there is a plug then, and power for it. Otherwise the next moment at which there may be."""
    site = data.chargers[pool]
    held, freed = _held_at(work, pool, vehicle, time)
    if site.plugs != NONE and held >= site.plugs:
        return freed
    drawn = site.draw * (held + 1)
    other = site.next_at_site
    while other != pool:
        held, ends = _held_at(work, other, vehicle, time)
        drawn += data.chargers[other].draw * held
        freed = min(freed, ends)
        other = data.chargers[other].next_at_site
    if drawn > site.site_limit + _GRACE:
        return freed
    return time


@inlined
def _holds(booking: Record, time: float) -> bool:
    return bool((booking.opens <= time) & (time < booking.closes - _GRACE))


@inlined
def _held_at(work: Work, charger: int, vehicle: int, time: float) -> tuple[int, float]:
    """How many plugs others hold, and when the first of them is freed."""
    held = 0
    freed = inf
    for slot in range(work.booking_count[charger]):
        booking = work.bookings[charger, slot]
        if booking.vehicle != vehicle and _holds(booking, time):
            held = held + 1
            freed = min(freed, booking.closes)
    return held, freed


@kernel
def book(data: Data, work: Work, charger: int, vehicle: int, opens: float, closes: float) -> None:
    charger = data.chargers[charger].pool
    slot = work.booking_count[charger]
    if data.chargers[charger].plugs != NONE and slot < work.bookings.shape[1]:
        booking = work.bookings[charger, slot]
        booking.charger = charger
        booking.vehicle = vehicle
        booking.opens = opens
        booking.closes = closes
        work.overlaps[charger, slot] = _holds(booking, opens)
        for other in range(slot):
            work.overlaps[charger, slot] += _holds(work.bookings[charger, other], opens)
            work.overlaps[charger, other] += _holds(booking, work.bookings[charger, other].opens)
        work.booking_count[charger] += 1


@kernel
def cancel_bookings(work: Work, vehicle: int) -> None:
    for charger in range(len(work.booking_count)):
        for slot in range(work.booking_count[charger] - 1, -1, -1):
            booking = work.bookings[charger, slot]
            if booking.vehicle == vehicle:
                last = work.booking_count[charger] - 1
                for other in range(last + 1):
                    work.overlaps[charger, other] -= _holds(booking, work.bookings[charger, other].opens)
                work.bookings[charger, slot] = work.bookings[charger, last]
                work.overlaps[charger, slot] = work.overlaps[charger, last]
                work.booking_count[charger] = last
