"""What chargers report of their plugs, and what the plugs that parked vans hold mean for the day's routes."""

from collections.abc import Sequence
from math import inf

from msgspec.structs import replace

from voltant.dispatch.events import PlugReported
from voltant.dispatch.night.parking import present_level, take_level
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.night import NightState, PlugState
from voltant.errors import InputError, UnknownIdError
from voltant.model.problem import Charger, Window
from voltant.night.stays import Plug

_MOST_PLUGS = 10_000
_NO_POWER = 0.2  # kW. A van that is plugged in draws a little for itself
_PATIENCE = 10 / 60  # hours of scheduled power that a plug may fail to give


def validate(day: Day, report: PlugReported) -> bool:
    charger = day.chargers().get(report.plug.charger)
    if charger is None:
        raise UnknownIdError(f"id: there is no charger {report.plug.charger}")
    if charger.plugs is not None and report.plug.number > charger.plugs:
        raise InputError(f"plug: charger {charger.id} has {charger.plugs}, so it has no number {report.plug.number}")
    if report.vehicle is not None:
        day.van(report.vehicle)
    if len(day.state.night.plugs) >= _MOST_PLUGS and _state_of(day.state.night, report.plug) is None:
        raise InputError(f"plug: at most {_MOST_PLUGS:,} plugs can report")
    return True


def take_report(day: Day, report: PlugReported) -> None:
    night = day.state.night
    state = _state_of(night, report.plug)
    if state is None:
        state = PlugState(report.plug, report.status, report.time)
        night.plugs.append(state)
    elif state.status != report.status:
        state.status = report.status
        state.since = report.time
        if report.status in ("free", "out"):
            state.vehicle = None
    if report.status == "occupied":
        state.vehicle = report.vehicle or state.vehicle
    state.power = report.power
    is_idle = state.status == "free" or (state.power is not None and state.power < _NO_POWER)
    if not is_idle:
        state.idle_since = None
    elif state.idle_since is None:
        state.idle_since = report.time
    if report.status == "occupied":
        match_vans(day)
        _take_measurements(day, report)


def _state_of(night: NightState, plug: Plug) -> PlugState | None:
    return next((state for state in night.plugs if state.plug == plug), None)


def _take_measurements(day: Day, report: PlugReported) -> None:
    night = day.state.night
    van = next((day.vans[name] for name, parking in night.parked.items() if parking.plug == report.plug), None)
    if van is None or van.vehicle.battery is None:
        return
    parking = night.parked[van.id]
    capacity = van.vehicle.battery.capacity
    at = max(report.time, parking.at)
    if report.soc is not None:
        take_level(night, van, report.soc * capacity, at)
    elif report.meter is not None and parking.meter is not None and 0 <= report.meter - parking.meter <= capacity:
        gain = (report.meter - parking.meter) * day.state.chargers[report.plug.charger].efficiency
        take_level(night, van, min(capacity, parking.level + gain), at)
    elif report.meter is not None:  # the first reading only tells where the meter stands
        parking.level = present_level(night, van, at)
        parking.at = at
    if report.meter is not None:
        parking.meter = report.meter


def match_vans(day: Day) -> None:
    """A van stands where a charger names it. A plug that names none has the van sent there, or else the likeliest."""
    night = day.state.night
    parked = night.parked
    occupied = [state for state in night.plugs if state.status == "occupied"]
    for state in occupied:
        if state.vehicle in parked:
            _put(night, state.vehicle, state.plug)
    held = {parking.plug for parking in parked.values()}
    visited = {van.itinerary.next.id for van in day.working() if van.itinerary.phase == "there"}
    free = {state.plug for state in night.plugs if state.status == "free"}
    for state in occupied:
        if state.vehicle is None and state.plug not in held and state.plug.charger not in visited:
            near = (stay.vehicle for stay in night.schedule.stays if state.plug.charger in stay.chargers)
            astray = [name for name in near if name in parked and parked[name].plug in (None, *free)]
            if astray:
                _put(night, min(astray, key=lambda name: abs(parked[name].since - state.since)), state.plug)


def _put(night: NightState, vehicle: str, plug: Plug) -> None:
    """A van that was sent to that plug is free to take another."""
    if night.parked[vehicle].plug == plug:
        return
    for parking in night.parked.values():
        if parking.plug == plug:
            parking.plug = None
            parking.settled = False
    parking = night.parked[vehicle]
    parking.plug = plug
    parking.settled = True
    parking.meter = None


def note_idle_plugs(day: Day, now: float) -> None:
    """A van whose plug gives no power gains nothing, whatever its schedule says."""
    night = day.state.night
    idle = {state.plug: state.idle_since for state in night.plugs}
    for name, parking in night.parked.items():
        if parking.plug is None or (since := idle.get(parking.plug)) is None:
            continue
        parking.level = present_level(night, day.vans[name], max(since, parking.at))
        parking.at = max(now, parking.at)
        missed = (session.during(Window(max(since, parking.since), now)) for session in night.sessions_of(name))
        if sum(period.closes - period.opens for session in missed for period in session.periods) >= _PATIENCE:
            parking.stalled = True


def unusable_plugs(night: NightState) -> frozenset[Plug]:
    """Those that are out of order, or hold some vehicle that the schedule does not cover."""
    held = {parking.plug for parking in night.parked.values()}
    strange = (state.plug for state in night.plugs if state.status == "occupied" and state.plug not in held)
    return frozenset([*strange, *(state.plug for state in night.plugs if state.status == "out")])


def left_for_routes(day: Day, chargers: Sequence[Charger], free: float) -> tuple[Charger, ...]:
    """Without the plugs that parked vans hold. Their power counts for nothing here, as the night makes way."""
    night = day.state.night
    if not night.parked and not night.plugs:
        return tuple(chargers)
    held = {state.plug: inf for state in night.plugs if state.status == "out"}
    for name, parking in night.parked.items():
        is_off_duty = parking.leaves <= day.span.closes or free >= day.vans[name].vehicle.shift.closes
        if parking.plug and parking.leaves > max(free, day.span.opens) and is_off_duty:
            held.setdefault(parking.plug, parking.leaves)
    return tuple(_less(c, [until for plug, until in held.items() if plug.charger == c.id]) for c in chargers)


def _less(charger: Charger, held_until: list[float]) -> Charger:
    if charger.plugs is None or not held_until:
        return charger
    if len(held_until) < charger.plugs:
        return replace(charger, plugs=charger.plugs - len(held_until))
    freed = min(held_until)
    hours = tuple(Window(max(freed, hours.opens), hours.closes) for hours in charger.hours if hours.closes > freed)
    return replace(charger, plugs=min(1, len(hours)), hours=hours or charger.hours)
