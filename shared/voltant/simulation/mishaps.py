"""Seeded trouble for the simulated day. The office hears of each as it would: by a message."""

from collections.abc import Callable
from random import Random

from msgspec.structs import replace

from voltant.formats.plan_json import time_out
from voltant.formats.rows import order_to_row, vehicle_to_row
from voltant.model.days import day_span
from voltant.model.problem import Order, Window
from voltant.simulation.driver import Driver
from voltant.simulation.trackers import Body, Message
from voltant.simulation.world import World

Mishap = Callable[[World, Random, float], list[Message]]

_OUTAGE = 0.15  # of the day
_CHARGE_LOST = 0.2  # of the battery
_SHIFT = 0.1  # of the day: how far a window is put off, or a shift cut short


def schedule(world: World) -> list[tuple[float, Mishap]]:
    """For the day that it is."""
    noise, span = world.noise, _span(world)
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


def _span(world: World) -> Window:
    span = day_span(world.today)
    return Window(span.opens + world.midnight, span.closes + world.midnight)


def _command(topic: str, body: Body) -> list[Message]:
    return [Message(topic, body, acknowledged=True)]


def _van_out(world: World, dice: Random) -> Driver | None:
    out = [van for van in world.facts.drivers.values() if van.is_out and not van.broken]
    return dice.choice(out) if out else None


def _open_order(world: World, dice: Random) -> Order | None:
    stops = [stop for van in world.facts.drivers.values() for stop in (van.coming, *(leg.stop for leg in van.route))]
    orders = [order for stop in stops if stop and stop.kind == "order" and (order := world.bulletin.order(stop.id))]
    return dice.choice(orders) if orders else None


def _break_down(world: World, dice: Random, now: float) -> list[Message]:
    van = _van_out(world, dice)
    return world.break_down(van, now) if van else []


def _lose_charge(world: World, dice: Random, now: float) -> list[Message]:
    van = _van_out(world, dice)
    if van is None or van.vehicle.battery is None:
        return []
    lost = min(_CHARGE_LOST * van.vehicle.battery.capacity, van.state_at(world.problem, now)[1] / 2)
    lost = min(lost, van.here.level_on_leaving)
    van.driven[-1] = replace(van.here, battery=van.here.battery - lost)
    van.coming = van.coming and replace(van.coming, battery=van.coming.battery - lost)
    return world.say(van, now, {}) if van.tracker.habits.exact else []


def _fail_charger(world: World, dice: Random, now: float) -> list[Message]:
    facts = world.facts
    stops = [stop for van in facts.drivers.values() for stop in (van.coming, *(leg.stop for leg in van.route))]
    wanted = [stop.id for stop in stops if stop and stop.kind == "charger"]
    if not (choices := [name for name in wanted or world.problem.charger_by_id if name not in facts.outages]):
        return []
    facts.outages.add(name := dice.choice(choices))
    for van in facts.drivers.values():
        if van.arrived and van.coming and (van.coming.id, van.coming.kind) == (name, "charger"):
            level = van.state_at(world.problem, now)[1]
            session = van.coming
            van.coming = replace(
                session, start=min(now, session.start), finish=now, depart=now, charge=level - session.battery
            )
    return _command("charger", {"id": name, "status": "out"})


def _mend_charger(world: World, dice: Random, now: float) -> list[Message]:
    if not world.facts.outages:
        return []
    world.facts.outages.remove(name := dice.choice(sorted(world.facts.outages)))
    return _command("charger", {"id": name, "status": "ok"})


def _cancel(world: World, dice: Random, now: float) -> list[Message]:
    order = _open_order(world, dice)
    return _command("cancel", {"id": order.id}) if order else []


def _put_off(world: World, dice: Random, now: float) -> list[Message]:
    order, span = _open_order(world, dice), _span(world)
    if order is None:
        return []
    delay = _SHIFT * (span.closes - span.opens)
    row = order_to_row(
        world.problem, replace(order, windows=tuple(Window(w.opens, w.closes + delay) for w in order.windows))
    )
    return _command("amend", {name: row[name] for name in ("id", "earliest", "latest", "windows") if name in row})


def _cut_shift(world: World, dice: Random, now: float) -> list[Message]:
    van, span = _van_out(world, dice), _span(world)
    if van is None:
        return []
    closes = min(van.vehicle.shift.closes, span.closes) - _SHIFT * (span.closes - span.opens)
    return _command("vehicle", {"id": van.vehicle.id, "shift_end": time_out(world.problem, max(now, closes))})


def _join(world: World, dice: Random, now: float) -> list[Message]:
    model = dice.choice(world.problem.vehicles)
    shift = Window(now, _span(world).closes)
    relief = replace(model, id=f"relief {world.facts.mishaps}", shift=shift, rest=None)
    return _command("vehicle", vehicle_to_row(world.problem, relief))
