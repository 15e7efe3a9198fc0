"""Seeded trouble for the simulated day."""

from collections.abc import Callable
from random import Random

from msgspec.structs import replace

from voltant.dispatch.candidate import level_on_leaving
from voltant.dispatch.driver import Driver
from voltant.dispatch.events import ChargerChanged, Event, OrderCancelled, OrderChanged, VehicleChanged
from voltant.dispatch.policy import day_span
from voltant.dispatch.world import World
from voltant.model.problem import Order, Window

Mishap = Callable[[World, Random, float], list[Event]]

_OUTAGE = 0.15  # of the day
_CHARGE_LOST = 0.2  # of the battery
_SHIFT = 0.1  # of the day: how far a window is put off, or a shift cut short


def schedule(world: World) -> list[tuple[float, Mishap]]:
    noise, span = world.noise, day_span(world.problem)
    length = span.closes - span.opens
    counts: list[tuple[Mishap, int]] = [
        (_break_down, noise.breakdowns),
        (_lose_charge, noise.charge_losses),
        (_fail_charger, noise.charger_outages),
        (_cancel, noise.cancellations),
        (_put_off, noise.order_changes),
        (_cut_shift, noise.shift_changes),
        (_join, noise.joining_vans),
    ]
    due = [
        (span.opens + length * world.dice(mishap.__name__, number).uniform(0.1, 0.7), mishap)
        for mishap, count in counts
        for number in range(count)
    ]
    due += [(at + _OUTAGE * length, _mend_charger) for at, mishap in due if mishap is _fail_charger]
    return sorted(due, key=lambda entry: entry[0])


def _van_out(world: World, dice: Random) -> Driver | None:
    out = [van for van in world.facts.drivers.values() if van.left > 0 and van.done < len(van.stops) - 1]
    out = [van for van in out if not van.broken]
    return dice.choice(out) if out else None


def _open_order(world: World, dice: Random) -> Order | None:
    orders, drivers = world.facts.orders, world.facts.drivers.values()
    ahead = [stop.id for van in drivers for stop in van.stops[van.done + 1 :] if stop.kind == "order"]
    ahead = [name for name in ahead if name in orders]
    return orders[dice.choice(ahead)] if ahead else None


def _break_down(world: World, dice: Random, now: float) -> list[Event]:
    if (van := _van_out(world, dice)) is None:
        return []
    van.break_down(world.problem, now)
    return [van.reading(world.problem, now)]


def _lose_charge(world: World, dice: Random, now: float) -> list[Event]:
    van = _van_out(world, dice)
    if van is None or van.vehicle.battery is None:
        return []
    lost = min(_CHARGE_LOST * van.vehicle.battery.capacity, (van.state_at(world.problem, now)[1] or 0.0) / 2)
    lost = min(lost, level_on_leaving(van.stops[van.done]) or 0.0)
    van.amend(van.done, battery=(van.stops[van.done].battery or 0.0) - lost)
    van.coming = van.coming and replace(van.coming, battery=(van.coming.battery or 0.0) - lost)
    return [van.reading(world.problem, now)]


def _fail_charger(world: World, dice: Random, now: float) -> list[Event]:
    facts = world.facts
    wanted = [stop.id for van in facts.drivers.values() for stop in van.stops[van.done + 1 :] if stop.kind == "charger"]
    if not (choices := [name for name in wanted or facts.chargers if name not in facts.outages]):
        return []
    facts.outages.add(name := dice.choice(choices))
    events: list[Event] = [ChargerChanged(name, False)]
    for van in facts.drivers.values():
        if van.arrived and van.coming and (van.coming.id, van.coming.kind) == (name, "charger"):
            van.stop_here(world.problem, now)
            events.append(van.reading(world.problem, now))
    return events


def _mend_charger(world: World, dice: Random, now: float) -> list[Event]:
    if not world.facts.outages:
        return []
    world.facts.outages.remove(name := dice.choice(sorted(world.facts.outages)))
    return [ChargerChanged(name, True)]


def _cancel(world: World, dice: Random, now: float) -> list[Event]:
    order = _open_order(world, dice)
    return [OrderCancelled(order.id)] if order else []


def _put_off(world: World, dice: Random, now: float) -> list[Event]:
    order, span = _open_order(world, dice), day_span(world.problem)
    if order is None:
        return []
    delay = _SHIFT * (span.closes - span.opens)
    return [OrderChanged(replace(order, windows=tuple(Window(w.opens, w.closes + delay) for w in order.windows)))]


def _cut_shift(world: World, dice: Random, now: float) -> list[Event]:
    van, span = _van_out(world, dice), day_span(world.problem)
    if van is None:
        return []
    shift = van.vehicle.shift
    closes = min(shift.closes, span.closes) - _SHIFT * (span.closes - span.opens)
    return [VehicleChanged(replace(van.vehicle, shift=Window(shift.opens, max(now, closes))))]


def _join(world: World, dice: Random, now: float) -> list[Event]:
    model = dice.choice(world.problem.vehicles)
    shift = Window(now, max(now, world.problem.horizon.closes))
    return [VehicleChanged(replace(model, id=f"relief {world.facts.mishaps}", shift=shift))]
