"""What can happen during a day, in the model's units. `Event` encodes and decodes with msgspec."""

from typing import Literal

from msgspec import Struct

from voltant.model.plan import Stop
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


class VehicleChanged(Struct, frozen=True, tag="vehicle_changed"):
    vehicle: Vehicle  # joins the fleet if its id is new


class ChargerChanged(Struct, frozen=True, tag="charger_changed"):
    id: str
    in_service: bool


class Progress(Struct, frozen=True):
    """All that a simulated van has done and means to do, so that any one reading repairs those that were lost."""

    stops: tuple[Stop, ...]
    left: int  # the last stop that it has set off for; 0 while it is at its start
    done: int  # the last stop that it has finished
    arrived: bool  # at stop number `left`
    cargo: dict[str, int]
    refusals: int  # how many plans have come too late to be followed
    sequence: int  # orders readings that have the same time


class Reading(Struct, frozen=True, tag="reading", omit_defaults=True):
    """Telemetry. A field left out says nothing."""

    vehicle: str
    time: float
    place: Place | None = None
    soc: float | None = None  # fraction of the battery, 0 to 1
    done: str | None = None  # id of the stop just finished
    status: Literal["ok", "broken"] | None = None
    progress: Progress | None = None


Event = OrderPlaced | OrderChanged | OrderCancelled | OrderPinned | VehicleChanged | ChargerChanged | Reading
