"""What can happen during a day, in the model's units. `Event` encodes and decodes with msgspec."""

from datetime import date
from typing import Literal

from msgspec import Struct

from voltant.model.plan import StopKey, StopKind
from voltant.model.problem import Charger, Date, Order, Place, Tariff, Vehicle
from voltant.night.stays import Plug


class OrderPlaced(Struct, frozen=True, tag="order_placed"):
    order: Order


class OrderChanged(Struct, frozen=True, tag="order_changed"):
    order: Order  # replaces the one with its id


class OrderCancelled(Struct, frozen=True, tag="order_cancelled"):
    id: str


class OrderPinned(Struct, frozen=True, tag="order_pinned"):
    id: str
    vehicle: str | None  # None lifts the pin


class OrderReopened(Struct, frozen=True, tag="order_reopened"):
    id: str


class AddressCorrected(Struct, frozen=True, tag="address_corrected"):
    address: str
    place: Place


class VehicleChanged(Struct, frozen=True, tag="vehicle_changed"):
    vehicle: Vehicle  # joins the fleet if its id is new


class VehicleRemoved(Struct, frozen=True, tag="vehicle_removed"):
    id: str


class DaysOffChanged(Struct, frozen=True, tag="days_off_changed"):
    id: str  # of the vehicle
    days: tuple[date, ...]  # in order; they replace those that it had


class RouteLocked(Struct, frozen=True, tag="route_locked"):
    vehicle: str
    orders: tuple[str, ...]  # none: the van is free again
    date: Date | None = None  # of a later day


class DayReleased(Struct, frozen=True, tag="day_released"):
    date: Date
    released: bool = True
    routes: dict[str, tuple[StopKey, ...]] | None = None  # a later day's draft, as it stood


class ChargerStated(Struct, frozen=True, tag="charger_stated"):
    charger: Charger  # is added if its id is new


class ChargerRemoved(Struct, frozen=True, tag="charger_removed"):
    id: str


class ChargerChanged(Struct, frozen=True, tag="charger_changed"):
    id: str
    in_service: bool


class PlugReported(Struct, frozen=True, tag="plug_reported", omit_defaults=True):
    plug: Plug
    time: float
    status: Literal["free", "occupied", "out", "offline"]
    vehicle: str | None = None
    power: float | None = None
    meter: float | None = None
    soc: float | None = None  # fraction of the battery


class PricesChanged(Struct, frozen=True, tag="prices_changed"):
    tariffs: tuple[Tariff, ...]


class Reading(Struct, frozen=True, tag="reading", omit_defaults=True):
    """Telemetry. A field left out says nothing, and a reading with none is a sign of life."""

    vehicle: str
    time: float
    place: Place | None = None
    soc: float | None = None  # fraction of the battery, 0 to 1
    done: str | None = None  # id of the stop just finished
    status: Literal["ok", "broken"] | None = None
    failed: str | None = None  # id of a stop that could not be served
    note: str = ""
    heading: str | None = None  # id of the stop that it has set off for
    stop: StopKind | None = None  # of the stop that is done or failed, or else of the one that it is heading for
    ref: str | None = None
    stamped: bool = False  # the time is the sender's own, and not that of its arrival here


FleetEvent = VehicleChanged | VehicleRemoved | DaysOffChanged | ChargerChanged | ChargerStated | ChargerRemoved
Event = (
    OrderPlaced
    | OrderChanged
    | OrderCancelled
    | OrderPinned
    | OrderReopened
    | AddressCorrected
    | FleetEvent
    | RouteLocked
    | DayReleased
    | PlugReported
    | PricesChanged
    | Reading
)
