"""Vans and chargers come, change and go.

What is removed stays on the books until the day turns, since the day's record may name it.
"""

from msgspec.structs import replace

from voltant.dispatch import events
from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.planning.vehicles import goods_owed
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.dispatch.tracking import records
from voltant.dispatch.tracking.timetable import retime_after, retime_arrival
from voltant.errors import InputError, UnknownIdError
from voltant.model.energy import can_charge
from voltant.model.plan import is_visit
from voltant.model.problem import MAX_CHARGERS, MAX_VEHICLES, Charger, Vehicle

_MOST_NAMED = 5


def validate(day: Day, event: events.FleetEvent) -> bool:
    """False if the event would change nothing."""
    match event:
        case events.VehicleChanged():
            return _validate_vehicle(day, event.vehicle)
        case events.VehicleRemoved():
            return _validate_removal(day, event.id)
        case events.DaysOffChanged():
            return _van(day, event.id).days_off != event.days
        case events.ChargerChanged():
            return _charger(day, event.id).in_service != event.in_service
        case events.ChargerStated():
            if event.charger.id not in day.state.chargers and len(day.state.chargers) >= MAX_CHARGERS:
                raise InputError(f"id: a fleet holds at most {MAX_CHARGERS:,} chargers")
            return day.chargers().get(event.charger.id) != event.charger
        case events.ChargerRemoved():
            if event.id in day.state.removed_chargers:
                return False
            _charger(day, event.id)
            return True


def apply(day: Day, event: events.FleetEvent, now: float) -> None:
    match event:
        case events.VehicleChanged():
            _change_vehicle(day, event.vehicle)
        case events.VehicleRemoved():
            _remove_vehicle(day, day.vans[event.id], now)
        case events.DaysOffChanged():
            _change_days_off(day, event, now)
        case events.ChargerChanged():
            _change_status(day, event.id, event.in_service)
        case events.ChargerStated():
            _state_charger(day, event.charger, now)
        case events.ChargerRemoved():
            day.state.chargers[event.id] = replace(day.state.chargers[event.id], in_service=False)
            day.state.removed_chargers.append(event.id)
            day.request_replan(Cause("charger_out", f"charger {event.id} was removed"))


def consequences(day: Day, event: events.FleetEvent) -> list[str]:
    """What the sender may not expect of an event that is valid and has yet to be applied."""
    match event:
        case events.VehicleRemoved():
            van = day.vans[event.id]
            pinned = [name for name, record in day.orders.items() if record.order.vehicle == van.id]
            unpinned = [f"no longer pinned to {van.id}: {listed(pinned)}"] if pinned else []
            return [*_finishes_first(day, van), *unpinned]
        case events.DaysOffChanged() if day.date in event.days and not day.vans[event.id].night_shift:
            return _finishes_first(day, day.vans[event.id])
        case events.ChargerRemoved():
            return [f"{van.id} is called away from it" for van in day.working() if _is_bound_for(van, event.id)]
    return []


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def _finishes_first(day: Day, van: Van) -> list[str]:
    itinerary = van.itinerary
    if not itinerary.committed or itinerary.home:
        return []
    owed = [order.id for order in goods_owed(day, van, itinerary.on_board(day.orders))]
    if van.halted:
        return [f"{van.id} cannot go on, and still has {listed(owed)} on board"] if owed else []
    work = f"hands over {listed(owed)}, then goes home" if owed else "goes home"
    if itinerary.left_depot:
        return [f"{van.id} is out; it {work}"]
    return [f"{van.id} is assumed to be out; it {work}. If it never left, report it as broken, which frees its orders"]


def _van(day: Day, name: str) -> Van:
    if name not in day.vans or day.vans[name].removed:
        raise UnknownIdError(f"id: there is no vehicle {name}")
    return day.vans[name]


def _charger(day: Day, name: str) -> Charger:
    if name not in day.chargers():
        raise UnknownIdError(f"id: there is no charger {name}")
    return day.state.chargers[name]


def _validate_vehicle(day: Day, vehicle: Vehicle) -> bool:
    van = day.vans.get(vehicle.id)
    if van is None:
        if len(day.vans) >= MAX_VEHICLES:
            raise InputError(f"id: a fleet holds at most {MAX_VEHICLES:,} vehicles")
        return True
    if van.itinerary.committed and bool(van.record.battery) != bool(vehicle.battery):
        raise InputError(f"battery_kwh: {van.id} is out, and cannot gain or lose a battery")
    return vehicle != van.record or van.removed


def _validate_removal(day: Day, name: str) -> bool:
    if name in day.vans and day.vans[name].removed:
        return False
    van = _van(day, name)
    if all(other is van or other.removed for other in day.vans.values()):
        raise InputError(f"id: {name} is the fleet's last vehicle; add another first, or give it days off")
    return True


def _change_vehicle(day: Day, vehicle: Vehicle) -> None:
    name, van = vehicle.id, day.vans.get(vehicle.id)
    if van is None or (van.removed and not van.itinerary.committed):
        day.vans[name] = Van(vehicle)
        day.request_replan(Cause("vehicle_joined", f"{van_name(name)} joined", name))
        return
    what = "description" if vehicle.shift == van.record.shift else "shift"
    itinerary = van.itinerary
    if (
        van.heard.soc is None
        and vehicle.battery
        and van.record.battery
        and vehicle.battery.charge != van.record.battery.charge
    ):
        van.level = None  # the office knows better than yesterday's reading
    if itinerary.committed and van.level is None and not itinerary.done:
        van.level = itinerary.stops[0].battery
    van.record = vehicle
    van.removed = False
    if van.night_shift:
        van.night_shift = replace(vehicle, shift=van.night_shift.shift, rest=van.night_shift.rest)
    if itinerary.stops and not itinerary.home:
        if itinerary.committed:
            retime_after(day, van, itinerary.committed)
        itinerary.hold(itinerary.committed)
    day.request_replan(Cause("vehicle_changed", f"{van_name(name)} has a new {what}", name))


def _remove_vehicle(day: Day, van: Van, now: float) -> None:
    van.removed = True
    van.days_off = ()
    for record in day.orders.values():
        if record.order.vehicle == van.id:
            record.order = replace(record.order, vehicle=None)
    _call_home(day, van, now)
    day.request_replan(Cause("vehicle_left", f"{van_name(van.id)} was removed", van.id))


def _change_days_off(day: Day, event: events.DaysOffChanged, now: float) -> None:
    van = day.vans[event.id]
    was_off = day.is_off(van)
    van.days_off = event.days
    if day.is_off(van) and not was_off:
        _call_home(day, van, now)
        day.request_replan(Cause("vehicle_left", f"{van_name(van.id)} is off today", van.id))
    elif was_off and not day.is_off(van):
        day.request_replan(Cause("vehicle_joined", f"{van_name(van.id)} works today after all", van.id))


def _call_home(day: Day, van: Van, now: float) -> None:
    """It keeps only what it has on board, and the stop at whose door it stands."""
    itinerary = van.itinerary
    van.lock = ()
    if not itinerary.stops or itinerary.home:
        return
    on_board = set(itinerary.on_board(day.orders))
    if itinerary.phase == "driving" and is_visit(itinerary.next) and itinerary.next.id not in on_board:
        records.turn_off(day, van, now)
    if itinerary.phase != "parked" and is_visit(itinerary.next):
        on_board.add(itinerary.next.id)
    itinerary.remove({stop.id for stop in itinerary.ahead if is_visit(stop)} - on_board)
    itinerary.hold(itinerary.committed)


def _change_status(day: Day, name: str, in_service: bool) -> None:
    day.state.chargers[name] = replace(day.state.chargers[name], in_service=in_service)
    if in_service:
        day.request_replan(Cause("charger_back", f"charger {name} is back in service"))
    else:
        day.request_replan(Cause("charger_out", f"charger {name} is out of service"))


def _state_charger(day: Day, charger: Charger, now: float) -> None:
    name = charger.id
    is_new = name not in day.chargers()
    for van in day.working():
        battery = van.vehicle.battery
        if not _is_bound_for(van, name):
            continue
        if van.itinerary.next.place != charger.place or battery is None or not can_charge(battery, charger):
            records.turn_off(day, van, now)
    day.state.chargers[name] = charger
    if name in day.state.removed_chargers:
        day.state.removed_chargers.remove(name)
    for van in day.working():
        itinerary = van.itinerary
        if _is_bound_for(van, name):
            retime_arrival(day, van, itinerary.next.arrive, itinerary.next.battery)
        if itinerary.find((name, "charger"), itinerary.done + 1) is not None:
            itinerary.hold(itinerary.committed)
    if is_new:
        day.request_replan(Cause("charger_back", f"charger {name} was added"))
    else:
        day.request_replan(Cause("charger_changed", f"charger {name} was changed"))


def _is_bound_for(van: Van, charger: str) -> bool:
    """It is driving to that charger, or is there."""
    itinerary = van.itinerary
    return itinerary.phase != "parked" and itinerary.next.kind == "charger" and itinerary.next.id == charger
