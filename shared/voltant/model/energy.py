"""What driving takes from a battery, and how fast a given charger puts it back."""

from collections.abc import Iterable
from functools import lru_cache
from math import inf

from voltant.model.plan import TimedRoute
from voltant.model.problem import Battery, Charger, Curve, Load, Vehicle

# (from level, to level, power), covering the battery from empty to full.
Bands = tuple[tuple[float, float, float], ...]


_NEARLY_AS_NEAR = 1.0  # km


def consumption(battery: Battery | None, load: Load) -> float:
    """Energy per unit of distance, carrying that load."""
    if battery is None:
        return 0.0
    if not load:
        return battery.consumption
    return battery.consumption + battery.load_consumption * load[0]


def energy_used(route: TimedRoute) -> float:
    charged = sum(stop.charge for stop in route.stops)
    return route.stops[0].battery + charged - route.stops[-1].battery


def plug_fits(battery: Battery, charger: Charger) -> bool:
    return not battery.plug_types or not charger.plug_types or bool(battery.plug_types & charger.plug_types)


def can_charge(battery: Battery, charger: Charger) -> bool:
    works = charger.in_service and charger.plugs != 0
    return works and plug_fits(battery, charger) and top_power(battery, charger) > 0


def top_power(battery: Battery, charger: Charger) -> float:
    """The most that the vehicle can draw there, whatever its charge."""
    power = min(battery.max_power, charger.power, charger.site_limit)
    if charger.is_ac:
        return min(power, battery.max_ac_power)
    return power


def reach_into_reserve(vehicle: Vehicle, distances: Iterable[tuple[Charger, float]]) -> float:
    """How far it may drive on its reserve, straight from its start to a charger. `distances` are from there.

    That is 0 unless it can get to no charger otherwise. It may then go to the nearest, or one nearly as near.
    A `first_reserve` that is the whole reserve rules that out.
    """
    battery = vehicle.battery
    if battery is None or battery.reserve <= 0 or battery.first_reserve == battery.reserve:
        return 0.0
    usable = (away for charger, away in distances if can_charge(battery, charger) and _opens_for(charger, vehicle))
    nearest = min(usable, default=inf)
    if nearest == inf or nearest * consumption(battery, vehicle.capacity) <= battery.charge - battery.reserve:
        return 0.0
    return nearest + _NEARLY_AS_NEAR


def _opens_for(charger: Charger, vehicle: Vehicle) -> bool:
    shift = vehicle.shift
    return any(hours.closes > shift.opens and (vehicle.out or hours.opens < shift.closes) for hours in charger.hours)


def power_bands(battery: Battery, charger: Charger) -> Bands:
    """What reaches the battery: the least of `top_power` and both curves, less the losses."""
    return _bands(battery.capacity, top_power(battery, charger), charger.efficiency, battery.curve, charger.curve)


@lru_cache(maxsize=4096)
def _bands(capacity: float, top: float, efficiency: float, *curves: Curve) -> Bands:
    def limit(curve: Curve, fraction: float) -> float:
        return next((power for start, power in reversed(curve) if start <= fraction), inf)

    starts = sorted({0.0, *(start for curve in curves for start, _ in curve if 0 < start < 1)})
    bands: list[tuple[float, float, float]] = []
    for low, high in zip(starts, [*starts[1:], 1.0], strict=True):
        power = efficiency * min(top, *(limit(curve, low) for curve in curves))
        bottom = bands.pop()[0] if bands and bands[-1][2] == power else low * capacity
        if power > 0:
            bands.append((bottom, high * capacity, power))
        else:
            break  # a curve that falls to 0 kW ends charging there
    return tuple(bands)


def charging_time(battery: Battery, charger: Charger, level: float, amount: float) -> float:
    """Time to take on `amount` from `level`, without the charger's fixed time per stop."""
    bands = power_bands(battery, charger)
    if not bands or level + amount > bands[-1][1] + 1e-4:
        return inf if amount > 0 else 0.0
    below_empty = max(0.0, min(level + amount, 0.0) - level) / bands[0][2]
    return below_empty + sum(
        max(0.0, min(high, level + amount) - max(low, level)) / power for low, high, power in bands
    )


def level_after(battery: Battery, charger: Charger, level: float, duration: float) -> float:
    """The level after charging from `level` for `duration`."""
    for _, high, power in power_bands(battery, charger):
        if level < high:
            needed = (high - level) / power
            if needed >= duration:
                return level + max(0.0, duration) * power
            level, duration = high, duration - needed
    return level


def full_level(battery: Battery, charger: Charger) -> float:
    """The highest level that this charger can bring this battery to."""
    bands = power_bands(battery, charger)
    return bands[-1][1] if bands else 0.0
