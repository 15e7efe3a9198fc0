"""Simulated vans at their depots: each charges as the published schedule says, as far as it and its charger can."""

from msgspec import Struct
from msgspec.structs import replace

from voltant.formats.plan_json import time_in
from voltant.model.energy import can_charge, level_after
from voltant.model.geometry import apart
from voltant.model.problem import Charger, Problem
from voltant.simulation.driver import Driver
from voltant.simulation.trackers import Body

_PARKED_OFF = 0.1  # km


class Power(Struct, frozen=True, array_like=True):
    charger: str
    opens: float
    closes: float
    kw: float


def read_powers(problem: Problem, night: Body) -> dict[str, list[Power]]:
    """For each van that a `night` message covers, in order of time."""
    powers: dict[str, list[Power]] = {entry["id"]: [] for entry in night["vehicles"]}
    for session in (*night["finished"], *night["sessions"]):
        for period in session["periods"]:
            times = time_in(problem, period["start"]), time_in(problem, period["end"])
            powers.setdefault(session["vehicle"], []).append(Power(session["charger"], *times, period["kw"]))
    return {name: sorted(own, key=lambda power: power.opens) for name, own in powers.items()}


def charge_until(
    problem: Problem, driver: Driver, powers: list[Power], chargers: dict[str, Charger], at: float
) -> None:
    """Give the van what it has gained since the last call. `chargers` are those that work."""
    since = driver.charged_until
    driver.charged_until = max(since, at)
    battery = driver.vehicle.battery
    here = driver.here
    if battery is None or not powers or driver.is_out or driver.broken:
        return
    if here.kind == "end":
        since = max(since, here.arrive)
    level = here.level_on_leaving
    for power in powers:
        hours = min(at, power.closes) - max(since, power.opens)
        charger = chargers.get(power.charger)
        if hours <= 0 or charger is None or not can_charge(battery, charger):
            continue
        if apart(problem, here.place, charger.place) <= problem.night.yard + _PARKED_OFF:
            level = min(level_after(battery, charger, level, hours), level + power.kw * charger.efficiency * hours)
    if here.kind == "start":
        driver.driven[-1] = replace(here, battery=level)
    else:
        driver.driven[-1] = replace(here, charge=level - here.battery)
