"""The day as a screen shows it. Everything here encodes with msgspec."""

from typing import Literal

from msgspec import Struct

from voltant.model.plan import Stop, Summary
from voltant.model.problem import Charger, Order, Place, Vehicle

VanStatus = Literal["idle", "driving", "serving", "charging", "resting", "waiting", "finished", "broken", "stranded"]
# "waiting" is for a later day; "next" has a van on its way or at the door.
OrderState = Literal["waiting", "planned", "next", "on_board", "served", "unserved", "cancelled"]
AlertKind = Literal["unserved", "late", "low_battery", "stranded", "silent", "broken", "charger_out"]


class VanView(Struct, frozen=True):
    vehicle: Vehicle
    status: VanStatus
    place: Place
    soc: float | None  # 0 to 1; None without a battery
    driven: tuple[Stop, ...]  # its start and the stops it has finished
    heading: str | None  # id of the stop that it is driving to or working at
    heard: float | None  # when it last reported
    silent: bool
    low_battery: bool
    pace: float  # learned: real over stated travel time
    consumption: float  # learned: real over stated


class OrderView(Struct, frozen=True):
    order: Order  # `order.vehicle` is its pin
    state: OrderState
    vehicle: str | None = None
    start: float | None = None  # planned or real
    late: float = 0.0


class ChargerView(Struct, frozen=True):
    charger: Charger
    in_use: int


class Alert(Struct, frozen=True):
    kind: AlertKind
    text: str
    vehicle: str = ""
    order: str = ""
    charger: str = ""


class View(Struct, frozen=True):
    now: float
    vans: tuple[VanView, ...]
    orders: tuple[OrderView, ...]
    chargers: tuple[ChargerView, ...]
    alerts: tuple[Alert, ...]
    summary: Summary  # of the whole day, driven and planned
    dropped_readings: int  # impossible jumps


class Quote(Struct, frozen=True):
    feasible: bool
    vehicle: str | None = None
    arrive: float | None = None
    added_distance: float | None = None
    reason: str | None = None  # if not feasible: as for an unserved order
    detail: str | None = None
