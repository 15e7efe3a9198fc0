"""What is to be planned.

A benchmark file keeps its own units. A scenario uses hours since the calendar's origin, km, kWh and kW.
A day in progress is a problem too: its vehicles start where and when they are next free, and it holds
only the orders still to do.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Literal, Protocol
from zoneinfo import ZoneInfo

from msgspec import Struct

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_ORDERS = 10_000
MAX_VEHICLES = 10_000
MAX_CHARGERS = 1_000
_MOST_AC_POWER = 22.0

Date = date  # for a class that has a field named `date`
Charging = Literal["full", "partial"]
# "vehicles": fewest vehicles, then least distance and what the hours are worth. "time": least driving plus charging.
Objective = Literal["vehicles", "money", "time"]
# What an address was placed by: its house, only its street, or someone's correction.
AddressMatch = Literal["house", "street", "corrected"]
# One amount a dimension. A missing dimension is 0 in a load and unlimited in a capacity.
Load = tuple[float, ...]
# (fraction of the battery, power): from that level on, at most that power. Levels rise.
Curve = tuple[tuple[float, float], ...]
# (hours on the local clock, share of the usual speed): from that time on, until midnight at the latest. Times rise.
Traffic = tuple[tuple[float, float], ...]


class Place(Struct, frozen=True):
    """A point: x is longitude and y latitude in a scenario. `key` names its row in a user's travel matrix."""

    x: float
    y: float
    key: str = ""


class Found(Struct, frozen=True):
    """Where an address is."""

    place: Place
    match: AddressMatch
    label: str  # the address as the map has it


class Window(Struct, frozen=True):
    opens: float = 0.0
    closes: float = inf

    def shifted(self, by: float) -> "Window":
        return Window(self.opens + by, self.closes + by)


ALWAYS = (Window(),)


class Drop(Struct, frozen=True):
    """Where a pickup is taken, by the same vehicle."""

    place: Place
    windows: tuple[Window, ...] = ALWAYS
    service: float = 0.0
    address: str = ""
    address_match: AddressMatch | None = None
    setup: float = 0.0


class Order(Struct, frozen=True):
    id: str
    place: Place
    windows: tuple[Window, ...] = ALWAYS  # for the start of service; in order, not overlapping
    service: float = 0.0
    load: Load = ()
    release: float = 0.0  # no vehicle sets off for it, or loads it, before this
    kind: Literal["pickup", "delivery"] = "pickup"
    drop: Drop | None = None
    priority: int = 0
    skills: frozenset[str] = frozenset()
    late_cost: float | None = None  # makes the last window soft, at this price per unit of time
    vehicle: str | None = None  # only this vehicle may serve it
    on_board: bool = False  # the goods are in `vehicle`; of a pickup with a drop, only the drop is left
    promised: bool = False  # served late rather than not at all, and ranks above others of its priority
    promise: float | None = None  # the length of the slot that a live day promises it. None: as the settings say
    after: tuple[str, ...] = ()  # orders that the same vehicle must have finished first
    group: str = ""  # those of one group that are served are served by one vehicle
    setup: float = 0.0  # before the service, unless the vehicle has not moved since its last visit
    longest_ride: float = inf  # from leaving the pickup to reaching the drop-off
    return_load: Load = ()  # of a delivery: collected in the same visit, and taken to the depot
    prize: float | None = None  # what leaving it out costs. None: it is served if it can be
    # The rest is carried for people to read. No plan depends on it, and the texts are never logged.
    name: str = ""
    address: str = ""
    phone: str = ""
    notes: str = ""
    date: Date | None = None  # the day that its clock times were given for; `windows` already allows for it
    address_match: AddressMatch | None = None  # None: the place was given by its coordinates

    @property
    def is_optional(self) -> bool:
        """A prize counts only until the order has been promised."""
        return self.prize is not None and not (self.promised or self.on_board)

    def work(self, kind: str) -> "Order | Drop":
        """The place, windows and service time of its stop of that kind."""
        if kind == "drop" and self.drop:
            return self.drop
        return self


class Battery(Struct, frozen=True):
    capacity: float
    charge: float  # at the start of the route
    consumption: float  # per unit of distance, empty
    reserve: float = 0.0
    load_consumption: float = 0.0  # added per unit of distance and of load (first dimension)
    max_power: float = inf
    curve: Curve = ()
    plug_types: frozenset[str] = frozenset()  # empty: fits any charger
    first_reserve: float | None = None  # stands in for the reserve up to the first charging stop
    max_ac_power: float = inf  # of its own charger, which is what limits it on AC
    target: float = 1.0  # the share of the battery wanted at the start of a shift


class Break(Struct, frozen=True):
    """Taken between leaving and ending. `model.breaks` says who owes it."""

    duration: float
    window: Window  # for its start
    longest_without: float | None = None  # None: from the shift's start to the window's close


class DriveLimit(Struct, frozen=True):
    """After this much driving, a break of this length. `model.driving` says what counts as one."""

    longest: float
    pause: float
    driven: float = 0.0  # since the last break, at the start of the route


class Reload(Struct, frozen=True):
    """Where a vehicle may unload its pickups and load deliveries in mid-route."""

    place: Place
    duration: float = 0.0


class Costs(Struct, frozen=True):
    """Prices under the money objective. Time runs from leaving the start to reaching the end."""

    fixed: float = 0.0
    per_distance: float = 0.0
    per_time: float = 0.0


class Vehicle(Struct, frozen=True):
    id: str
    start: Place
    end: Place | None  # None: the route ends at its last stop
    shift: Window = Window()
    capacity: Load = ()
    battery: Battery | None = None  # None: combustion
    skills: frozenset[str] = frozenset()
    rest: Break | None = None
    longest_shift: float = inf  # from leaving the start to reaching the end
    reload: Reload | None = None
    costs: Costs = Costs()
    start_id: str = "depot"
    end_id: str = "depot"
    pace: float = 1.0  # multiplies travel times
    out: bool = False  # has left its depot: it counts as used, must get to its end, and loads only by reloading
    collected: Load = ()  # pickups on board that stay until the depot
    back: bool = False  # it is out, and its route starts at its depot again, where it can load
    cut_short: bool = False  # it is out, and its shift closes early because it may be out no longer
    service_factor: float = 1.0  # multiplies the orders' service times
    longest_distance: float = inf
    most_stops: int | None = None  # at customers' doors
    drive_limit: DriveLimit | None = None
    set_up: bool = False  # it is out, and starts where it has just served an order
    worked: float = 0.0  # it is out, and has done this much of what `Problem.balance` measures

    @property
    def loads_at_start(self) -> bool:
        return self.back or not self.out

    @property
    def due_back(self) -> float:
        """Overtime starts here. A vehicle that is out has been on duty since its shift's start."""
        if self.out:
            return min(self.shift.closes, self.shift.opens + self.longest_shift)
        return self.shift.closes


class Charger(Struct, frozen=True):
    id: str
    place: Place
    power: float
    curve: Curve = ()
    plugs: int | None = None  # None: no limit
    hours: tuple[Window, ...] = ALWAYS  # a charging stop lies wholly inside one
    plug_types: frozenset[str] = frozenset()  # empty: fits any vehicle
    stop_time: float = 0.0  # fixed time per stop, with the plug held
    price: float = 0.0  # per unit of energy
    in_service: bool = True
    booked: tuple[Window, ...] = ()  # each holds one plug, for a stop that can no longer change
    current: Literal["ac", "dc"] | None = None  # None: by its power
    site: str = ""
    site_limit: float = inf  # that site's, kept here so that a charger alone tells how fast it can charge
    loss: float = 0.0  # the share of what it draws that never reaches the battery
    min_power: float = 0.0  # it cannot be turned down further, only off

    @property
    def is_ac(self) -> bool:
        if self.current is None:
            return self.power <= _MOST_AC_POWER
        return self.current == "ac"

    @property
    def efficiency(self) -> float:
        return 1 - self.loss

    @property
    def is_shared(self) -> bool:
        """Whether one vehicle's charging here can stand in another's way."""
        return self.plugs is not None or self.site_limit < inf


class Site(Struct, frozen=True):
    """A connection to the grid."""

    id: str
    limit: float  # the most that its chargers may draw together


class Tariff(Struct, frozen=True):
    """Prices per kWh, each of which holds until the next. Rows are in order of time, and there is at least one."""

    site: str = ""  # empty: the general one
    daily: tuple[tuple[float, float], ...] = ()  # (hours on the local clock, price)
    dated: tuple[tuple[float, float], ...] = ()  # (Unix time, price)


class NightRules(Struct, frozen=True):
    """How vans charge between their shifts."""

    enabled: bool = True
    begins: float | None = None  # when the batteries hold their stated charge. None: as each shift starts
    moves: tuple[Window, ...] = ()  # hours on the local clock at which someone can move a van to another plug
    yard: float = 0.25  # a van can be left at a charger this near to its start


class Balance(Struct, frozen=True):
    """The vehicles in use are to have about the same work."""

    measure: Literal["stops", "time"]
    tolerance: float = 0.2  # the share of their mean by which one may differ from it


class Calendar(Struct, frozen=True):
    """Ties a scenario's hours to real time. They are elapsed hours, so a change of the clocks bends nothing."""

    day: date
    timezone: str

    @property
    def origin(self) -> datetime:
        """Local midnight at the start of the day, in UTC."""
        return datetime.combine(self.day, time(), ZoneInfo(self.timezone)).astimezone(UTC)

    def moment(self, hours: float) -> datetime:
        return (self.origin + timedelta(hours=hours)).astimezone(ZoneInfo(self.timezone))

    def hours(self, moment: datetime) -> float:
        return (moment.astimezone(UTC) - self.origin).total_seconds() / 3600


class Travel(Protocol):
    """Time and distance between places. It may be asymmetric; both are infinite where there is no way."""

    def leg(self, origin: Place, destination: Place) -> tuple[float, float]:
        """Return (time, distance)."""

    def table(self, places: Sequence[Place]) -> "tuple[NDArray[np.float64], NDArray[np.float64]]":
        """Return square (time, distance) tables, row = from, equal to `leg`. Callers must not write to them."""


class Geocoder(Protocol):
    """Both methods may take seconds."""

    def find(self, address: str, near: Place | None) -> Found:
        """Raises InputError unless the address stands for just one place. `near` is where the fleet works."""

    def correct(self, address: str, place: Place) -> None:
        """Remember that the address is there. Raises OSError if that cannot be stored."""


_USUAL_NIGHT = NightRules()


@dataclass(frozen=True)
class Problem:
    name: str
    orders: tuple[Order, ...]
    vehicles: tuple[Vehicle, ...]
    chargers: tuple[Charger, ...]
    travel: Travel
    charging: Charging = "partial"
    objective: Objective = "vehicles"
    calendar: Calendar | None = None  # None: a benchmark, on a plane and with plain numbers for times
    load_names: tuple[str, ...] = ("load",)
    consumption_factor: float = 1.0  # the day's weather, for vehicles that join; those here already have it applied
    geocoder: Geocoder | None = None  # None: addresses are carried, but not looked up
    hour_worth_km: float = 0.0  # under the vehicles objective, the distance that an hour on duty is worth
    sites: tuple[Site, ...] = ()
    tariffs: tuple[Tariff, ...] = ()
    charging_loss: float = 0.0  # for chargers that join; those here already have it applied
    night: NightRules = _USUAL_NIGHT
    traffic: Traffic = ()  # needs a calendar
    balance: Balance | None = None

    @cached_property
    def ranks_vehicles(self) -> bool:
        """Whether fewer vehicles come before any cost. If every order is optional, none at all would then be best."""
        all_optional = bool(self.orders) and all(order.is_optional for order in self.orders)
        return self.objective == "vehicles" and not all_optional

    @cached_property
    def has_links(self) -> bool:
        return any(order.after or order.group for order in self.orders)

    @property
    def breaks_ties(self) -> bool:
        """Whether plans of equal cost differ in rank. To a benchmark they are all the same."""
        return self.calendar is not None

    @cached_property
    def order_by_id(self) -> dict[str, Order]:
        return {order.id: order for order in self.orders}

    @cached_property
    def vehicle_by_id(self) -> dict[str, Vehicle]:
        return {vehicle.id: vehicle for vehicle in self.vehicles}

    @cached_property
    def charger_by_id(self) -> dict[str, Charger]:
        return {charger.id: charger for charger in self.chargers}

    @cached_property
    def horizon(self) -> Window:
        """From the first shift's start to the last one's end."""
        shifts = [vehicle.shift for vehicle in self.vehicles] or [Window(0.0, 0.0)]
        return Window(min(shift.opens for shift in shifts), max(shift.closes for shift in shifts))

    def show_duration(self, length: float) -> str:
        if self.calendar is None:
            return f"{length:.1f}"
        return f"{60 * length:.0f} min"

    def show_distance(self, distance: float) -> str:
        if self.calendar is None:
            return f"{distance:.1f}"
        return f"{distance:.1f} km"

    @property
    def home(self) -> Place | None:
        """Where the first vehicle starts, which tells where the fleet works."""
        return self.vehicles[0].start if self.vehicles else None

    def show_time(self, at: float) -> str:
        """A time as a person would read it."""
        if self.calendar is None or abs(at) == inf:
            return f"{at:.1f}"
        return self.calendar.moment(at + 30 / 3600).strftime("%H:%M")
