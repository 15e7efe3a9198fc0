"""What a study varies, and the scenario as each combination of values would make it."""

import dataclasses
from itertools import product
from math import inf, prod
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import asdict, replace

from voltant.errors import InputError
from voltant.model.problem import MAX_ORDERS, MAX_VEHICLES, Battery, Problem, Vehicle
from voltant.model.sites import with_site_limit

MAX_COMBINATIONS = 500
MAX_DAYS = 1_000
_Positive = Annotated[float, Meta(gt=0, le=10_000)]
Combination = dict[str, float]


class Values(Struct, frozen=True, forbid_unknown_fields=True):
    """No values: as in the scenario."""

    vans: tuple[Annotated[int, Meta(ge=1, le=MAX_VEHICLES)], ...] = ()
    battery_kwh: tuple[_Positive, ...] = ()
    plugs: tuple[Annotated[int, Meta(ge=0, le=10_000)], ...] = ()  # at each charger
    charger_kw: tuple[_Positive, ...] = ()
    site_kw: tuple[_Positive, ...] = ()  # the limit of each site
    consumption: tuple[Annotated[float, Meta(ge=0.1, le=10)], ...] = ()  # a factor, such as 1.3 for winter
    orders: tuple[Annotated[int, Meta(ge=1, le=MAX_ORDERS)], ...] = ()  # on an average day

    def combinations(self) -> list[Combination]:
        varied = {name: list(dict.fromkeys(values)) for name, values in asdict(self).items() if values}
        if (count := prod(map(len, varied.values()))) > MAX_COMBINATIONS:
            raise InputError(f"that is {count:,} combinations; a study takes at most {MAX_COMBINATIONS}")
        return [dict(zip(varied, values, strict=True)) for values in product(*varied.values())]


class Design(Struct, frozen=True, forbid_unknown_fields=True):
    """A study file."""

    scenario: str = ""  # relative to the file; empty: the demo city
    days: Annotated[int, Meta(ge=1, le=MAX_DAYS)] = 10
    ticks: Annotated[int, Meta(ge=1, le=100_000)] = 24
    iterations_per_tick: Annotated[int, Meta(ge=0)] = 20
    vary: Values = Values()


def check_applies(values: Values, problem: Problem) -> None:
    """A value that changes nothing would give a report saying that it does not matter."""
    if not problem.orders or not problem.vehicles:
        raise InputError(f"{problem.name} needs orders and vehicles to draw days from")
    if (values.plugs or values.charger_kw) and not problem.chargers:
        raise InputError(f"{problem.name} has no chargers, so plugs and charger_kw cannot vary")
    if values.site_kw and not any(charger.site_limit < inf for charger in problem.chargers):
        raise InputError(f"{problem.name} has no charger at a site of the table sites, so site_kw cannot vary")
    if (values.battery_kwh or values.consumption) and not any(vehicle.battery for vehicle in problem.vehicles):
        raise InputError(f"{problem.name} has no electric vans, so battery_kwh and consumption cannot vary")


def variant(problem: Problem, values: Combination) -> Problem:
    if "site_kw" in values:
        problem = with_site_limit(problem, values["site_kw"])
    vehicles = _fleet_of(problem.vehicles, int(values.get("vans", len(problem.vehicles))))
    vehicles = [replace(v, battery=_battery(v.battery, values)) if v.battery else v for v in vehicles]
    chargers = problem.chargers if values.get("plugs") != 0 else ()
    if "plugs" in values:
        chargers = tuple(replace(charger, plugs=int(values["plugs"])) for charger in chargers)
    if "charger_kw" in values:
        chargers = tuple(replace(charger, power=values["charger_kw"]) for charger in chargers)
    factor = problem.consumption_factor * values.get("consumption", 1.0)
    return dataclasses.replace(problem, vehicles=tuple(vehicles), chargers=chargers, consumption_factor=factor)


def _fleet_of(vehicles: tuple[Vehicle, ...], count: int) -> list[Vehicle]:
    """Whole copies of the fleet, and the rest taken evenly from small to large, which keeps the mix."""
    copies, rest = divmod(count, len(vehicles))
    by_size = sorted(vehicles, key=lambda van: (van.capacity, van.battery.capacity if van.battery else inf))
    chosen = [*vehicles * copies, *(by_size[int((number + 0.5) * len(vehicles) / rest)] for number in range(rest))]
    return [
        vehicle if number < len(vehicles) else replace(vehicle, id=f"{vehicle.id} (copy {number // len(vehicles)})")
        for number, vehicle in enumerate(chosen)
    ]


def _battery(battery: Battery, values: Combination) -> Battery:
    """The charge at the start and the reserve keep their percentages."""
    size, factor = values.get("battery_kwh", battery.capacity) / battery.capacity, values.get("consumption", 1.0)
    return replace(
        battery,
        capacity=battery.capacity * size,
        charge=battery.charge * size,
        reserve=battery.reserve * size,
        consumption=battery.consumption * factor,
        load_consumption=battery.load_consumption * factor,
    )
