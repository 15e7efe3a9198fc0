"""Reading a day that was stored in format 1, which kept no evidence and keyed cargo by stop number."""

from collections.abc import Sequence
from math import inf
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from voltant.dispatch.state.day import State
from voltant.dispatch.state.evidence import Heard, Spot
from voltant.dispatch.state.fleet import Ratio, Van
from voltant.dispatch.state.itinerary import Itinerary, Phase
from voltant.dispatch.state.orders import OrderBook, OrderRecord
from voltant.model.plan import Evidence, Stop, TimedStop, Unserved, is_visit, timed_as_stated
from voltant.model.problem import Charger, Order, Place, Problem, Vehicle


class _Heard(Struct):
    at: float | None
    place: Place | None
    place_at: float
    soc: float | None
    soc_at: float
    status_at: float
    progress: tuple[float, int] | None  # only a simulated van has it


class _Van(Struct):
    vehicle: Vehicle
    stops: list[Stop]
    left: int
    done: int
    confirmed: int
    arrived: bool
    cargo: dict[str, int]
    halted: Literal["broken", "stranded"] | None
    heard: _Heard
    pace: Ratio
    consumption: Ratio


class StoredState(Struct):
    orders: dict[str, Order]
    vans: dict[str, _Van]
    chargers: dict[str, Charger]
    cancelled: set[str]
    promised: set[str]
    unserved: dict[str, Unserved]
    disturbed: bool
    ticks: int
    serial: int
    dropped_readings: int


def migrated(old: StoredState, problem: Problem) -> State:
    orders = {
        name: OrderRecord(order, name in old.cancelled, name in old.promised, old.unserved.get(name))
        for name, order in old.orders.items()
    }
    vans = {name: _van(van, problem.vehicle_by_id.get(name, van.vehicle), orders) for name, van in old.vans.items()}
    state = State(orders, vans, old.chargers, old.disturbed, ticks=old.ticks, serial=old.serial)
    state.dropped_readings = old.dropped_readings
    return state


def timed_stops(stops: Sequence[Stop], cargo: dict[str, int], evidence: Sequence[Evidence]) -> list[TimedStop]:
    """`evidence` is for the first stops, those that are finished."""
    timed = timed_as_stated(stops)
    for index, stop in enumerate(timed):
        loaded = tuple(name for name, at in cargo.items() if at == index)
        timed[index] = replace(stop, loaded=loaded, evidence=evidence[index] if index < len(evidence) else None)
    return timed


def _van(old: _Van, stated: Vehicle, orders: OrderBook) -> Van:
    van = Van(old.vehicle, old.halted, heard=_heard(old.heard), pace=old.pace, consumption=old.consumption)
    van.itinerary = _itinerary(old, orders)
    # Format 1 wrote a reported charge, and the place where an idle van was seen, into the van's record.
    battery = old.vehicle.battery
    if battery and stated.battery and old.heard.soc is not None:
        van.level = None if old.left else battery.charge
        van.record = replace(van.record, battery=replace(battery, charge=min(battery.capacity, stated.battery.charge)))
    if old.heard.place and old.vehicle.end == stated.end:
        van.record = replace(van.record, start=stated.start)
    return van


def _heard(old: _Heard) -> Heard:
    heard = Heard(old.at, old.status_at, old.soc, old.soc_at, announces=old.progress is not None)
    if old.place and old.place_at > -inf:
        heard.track = [Spot(old.place, old.place_at, old.place_at, old.place_at)]
        heard.last_fix = old.place
        heard.settled = heard.located = old.place_at
    return heard


def _itinerary(old: _Van, orders: OrderBook) -> Itinerary:
    if not old.stops:
        return Itinerary()
    known: Evidence = "observed" if old.heard.place and old.heard.progress is None else "reported"
    confirmed = min(old.confirmed, old.done)
    moved = old.heard.place is not None and old.heard.place_at > (old.stops[confirmed].depart or inf)
    if old.halted and old.heard.place and not any(map(is_visit, old.stops[confirmed + 1 : old.done + 1])):
        confirmed = old.done  # the waypoint where it was seen to halt
    gone = old.left > confirmed and (moved or old.heard.progress is not None)
    evidence: list[Evidence] = [known if index <= confirmed else "assumed" for index in range(old.done + 1)]
    if not (confirmed or gone):
        evidence[0] = "assumed"
    phase: Phase = "parked"
    if old.left > old.done:
        phase = "there" if old.arrived and old.left == old.done + 1 else "driving"
    stops = timed_stops(old.stops, old.cargo, evidence if old.left else ())
    itinerary = Itinerary.restored(stops, confirmed, old.done, phase, gone, orders)
    for index in range(itinerary.committed, len(stops)):
        if old.stops[index].depart is None:
            itinerary.hold(index)
    return itinerary
