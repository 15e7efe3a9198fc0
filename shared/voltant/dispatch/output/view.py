"""The day as a screen shows it. Everything here encodes with msgspec."""

from datetime import date

from msgspec import Struct

from voltant.model.plan import Evidence, Summary, TimedStop
from voltant.model.problem import Charger, Order, Place, Vehicle, Window
from voltant.wire.outbound import Alert, OrderState, VanStatus


class VanView(Struct, frozen=True):
    vehicle: Vehicle
    status: VanStatus
    place: Place
    soc: float | None  # 0 to 1; None without a battery
    driven: tuple[TimedStop, ...]  # its start and the stops it has finished
    heading: str | None  # id of the stop that it is driving to or working at
    heard: float | None  # when it last reported
    silent: bool
    low_battery: bool
    pace: float  # learned: real over stated travel time
    consumption: float  # learned: real over stated
    locked: tuple[str, ...] = ()  # the orders of its lock's open stops
    days_off: tuple[date, ...] = ()
    off: bool = False
    removed: bool = False
    unreleased: bool = False


class OrderView(Struct, frozen=True):
    order: Order  # `order.vehicle` is its pin
    state: OrderState
    vehicle: str | None = None
    start: float | None = None  # planned or real
    late: float = 0.0
    evidence: Evidence | None = None  # for its last finished stop
    note: str = ""  # why it failed or is unserved
    is_for_later: bool = False
    slot: Window | None = None
    promise_broken: bool = False


class ChargerView(Struct, frozen=True):
    charger: Charger
    in_use: int


class View(Struct, frozen=True):
    now: float
    span: Window
    vans: tuple[VanView, ...]
    orders: tuple[OrderView, ...]
    chargers: tuple[ChargerView, ...]
    alerts: tuple[Alert, ...]
    summary: Summary  # of the whole day, driven and planned
    dropped_readings: int  # impossible jumps
    review: bool = False
    released: bool = True


class Slot(Struct, frozen=True):
    earliest: float
    latest: float
    added_distance: float


class Quote(Struct, frozen=True):
    feasible: bool
    vehicle: str | None = None
    arrive: float | None = None
    added_distance: float | None = None
    reason: str | None = None  # if not feasible: as for an unserved order
    detail: str | None = None
    slots: list[Slot] | None = None  # None: no slot was asked for, and `arrive` is an estimate
