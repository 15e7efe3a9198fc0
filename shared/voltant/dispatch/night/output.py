"""The night as others see it: its message, and its alerts."""

from collections.abc import Iterator
from math import inf
from typing import Any

from msgspec.structs import replace

from voltant.dispatch.causes import van_name
from voltant.dispatch.night.parking import present_level
from voltant.dispatch.state.day import Day
from voltant.formats.plan_json import time_out
from voltant.model.problem import Window
from voltant.night.document import night_document, session_document
from voltant.night.schedule import Schedule, merged
from voltant.night.sentences import shortfalls
from voltant.wire.outbound import Alert
from voltant.wire.topics import WIRE_VERSION


def night_message(day: Day, now: float) -> dict[str, Any]:
    """A parked van's sessions go back to when it came. `finished` has those of the vans that have left."""
    state = day.state.night
    problem = day.problem(())
    since = {name: parking.since for name, parking in state.parked.items()}
    ongoing = [session for session in state.earlier if session.held.closes > since.get(session.vehicle, inf)]
    finished = [session for session in state.earlier if session not in ongoing and session.periods]
    stays = tuple(replace(stay, arrives=since.get(stay.vehicle, stay.arrives)) for stay in state.schedule.stays)
    sessions = merged([*ongoing, *state.schedule.sessions])
    document = night_document(problem, Schedule(stays, state.schedule.sessions), sessions)
    for entry in document["vehicles"]:
        parking = state.parked.get(entry["id"])
        entry["parked"] = parking is not None
        entry["stalled"] = parking is not None and parking.stalled
        van = day.vans.get(entry["id"])
        if parking and van and van.vehicle.battery:
            entry["soc_pct"] = round(100 * present_level(state, van, now) / van.vehicle.battery.capacity, 2)
    plugs = [
        {"charger": one.plug.charger, "plug": one.plug.number, "status": one.status, "kw": one.power}
        for one in state.plugs
    ]
    head = {"wire": WIRE_VERSION, "version": state.version, "now": time_out(problem, now)}
    return head | document | {"finished": [session_document(problem, session) for session in finished], "plugs": plugs}


def night_alerts(day: Day, now: float) -> Iterator[Alert]:
    state = day.state.night
    if state.parked:
        for stay, text in shortfalls(day.problem(()), state.schedule):
            if stay.vehicle in state.parked:
                yield Alert("night_short", van_name(text), stay.vehicle)
    for name, parking in state.parked.items():
        is_due = any(session.during(Window(now, inf)).periods for session in state.sessions_of(name))
        if parking.stalled and parking.plug and is_due:
            where = f"{parking.plug.charger}, plug {parking.plug.number}"
            text = f"{van_name(name)} should be charging at {where}, and is not"
            yield Alert("not_charging", text, name, charger=parking.plug.charger)
    for one in state.plugs:
        if one.status in ("out", "offline") and one.plug.charger in day.chargers():
            what = "is out of order" if one.status == "out" else "has lost its connection"
            text = f"plug {one.plug.number} of charger {one.plug.charger} {what}"
            yield Alert("plug_out", text, charger=one.plug.charger)
