"""What can happen during a day, in the model's units. `Event` encodes and decodes with msgspec."""

from typing import Literal

from msgspec import Struct

from voltant.model.plan import StopKind
from voltant.model.problem import Order, Place, Vehicle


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


class ChargerChanged(Struct, frozen=True, tag="charger_changed"):
    id: str
    in_service: bool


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


Event = (
    OrderPlaced
    | OrderChanged
    | OrderCancelled
    | OrderPinned
    | OrderReopened
    | AddressCorrected
    | VehicleChanged
    | ChargerChanged
    | Reading
)
