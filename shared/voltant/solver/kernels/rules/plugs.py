"""Opening hours and plugs. Each route books its charging stops, and is priced around the others' bookings."""

from math import inf

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.work import Work

# Bookings that overlap by less than this do not clash. Routes priced twice may differ by rounding.
_GRACE = 1e-6


@kernel
def next_opening(data: Data, work: Work, charger: int, vehicle: int, time: float) -> tuple[float, float]:
    """The first span from `time` on in which the charger is open and has a plug for the vehicle."""
    site = data.chargers[charger]
    if work.booking_count[charger] == work.bookings.shape[1]:
        return inf, inf
    for window in range(site.first_window, site.first_window + site.window_count):
        opens = max(time, data.windows[window].opens)
        closes = data.windows[window].closes
        while opens < closes:
            held, freed = _held_at(work, charger, vehicle, opens)
            if site.plugs != NONE and held >= site.plugs:
                opens = freed
                continue
            for slot in range(work.booking_count[charger]):
                booking = work.bookings[charger, slot]
                if opens < booking.opens < closes and _held_at(work, charger, vehicle, booking.opens)[0] >= site.plugs:
                    closes = booking.opens + _GRACE / 2
            return opens, closes
    return inf, inf


@inlined
def _held_at(work: Work, charger: int, vehicle: int, time: float) -> tuple[int, float]:
    """How many plugs others hold, and when the first of them is freed."""
    held = 0
    freed = inf
    for slot in range(work.booking_count[charger]):
        booking = work.bookings[charger, slot]
        if booking.vehicle != vehicle and booking.opens <= time < booking.closes - _GRACE:
            held = held + 1
            freed = min(freed, booking.closes)
    return held, freed


@kernel
def book(data: Data, work: Work, charger: int, vehicle: int, opens: float, closes: float) -> None:
    slot = work.booking_count[charger]
    if data.chargers[charger].plugs != NONE and slot < work.bookings.shape[1]:
        booking = work.bookings[charger, slot]
        booking.charger = charger
        booking.vehicle = vehicle
        booking.opens = opens
        booking.closes = closes
        work.booking_count[charger] += 1


@kernel
def cancel_bookings(work: Work, vehicle: int) -> None:
    for charger in range(len(work.booking_count)):
        for slot in range(work.booking_count[charger] - 1, -1, -1):
            if work.bookings[charger, slot].vehicle == vehicle:
                work.booking_count[charger] -= 1
                work.bookings[charger, slot] = work.bookings[charger, work.booking_count[charger]]
