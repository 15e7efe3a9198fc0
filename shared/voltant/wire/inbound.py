"""What a client may send. Unknown fields are ignored, so that a newer client can talk to an older system."""

import datetime
from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from voltant.wire.limits import MAX_DAYS_OFF, MAX_ID_LENGTH, MAX_LOCKED_STOPS, MAX_NOTE_LENGTH

Id = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)]
Address = Annotated[str, Meta(min_length=1, max_length=1_000)]
# A number for a benchmark file. For a scenario ISO 8601, or on the way in a local clock time.
Moment = float | str


class Inbound(Struct, frozen=True, kw_only=True, omit_defaults=True):
    ref: Id | None = None  # echoed in the reply, to tell it from replies to others


class Row(Inbound, frozen=True, kw_only=True):
    """A row of a table. On the wire its cells are the message's own fields."""

    id: Id
    cells: dict[str, Any] = {}

    @property
    def row(self) -> dict[str, Any]:
        return {"id": self.id, **self.cells}


class Request(Row, frozen=True):
    """A new order."""


class Amend(Row, frozen=True):
    """The cells of an order that change."""


class QuoteRequest(Row, frozen=True):
    """An order to price without taking it."""


class VehicleChange(Row, frozen=True):
    """A vehicle that joins, or the cells of a known one that change."""


class Cancel(Inbound, frozen=True, kw_only=True):
    id: Id


class Reopen(Inbound, frozen=True, kw_only=True):
    """Takes back an order's last served or failed stop."""

    id: Id


class Lookup(Inbound, frozen=True, kw_only=True):
    """Asks for an order's state and history."""

    id: Id


class Pin(Inbound, frozen=True, kw_only=True):
    id: Id
    vehicle: Id | None = None  # None frees the order


class ChargerChange(Row, frozen=True):
    """A charger's status; or without one, a charger that is added or the cells of a known one that change."""

    status: Literal["ok", "out"] | None = None

    @property
    def row(self) -> dict[str, Any]:
        return {"id": self.id, **self.cells, **({"status": self.status} if self.status else {})}


class Removal(Inbound, frozen=True, kw_only=True):
    """Takes a vehicle or a charger out of the fleet."""

    vehicle: Id | None = None
    charger: Id | None = None

    def __post_init__(self) -> None:
        if (self.vehicle is None) == (self.charger is None):
            raise ValueError("give either `vehicle` or `charger`")

    @property
    def id(self) -> str:
        return self.vehicle or self.charger or ""


class DaysOff(Inbound, frozen=True, kw_only=True):
    """Replaces a vehicle's days off. Each is a date, or a first and a last one with a slash between them."""

    id: Id
    days: Annotated[list[str], Meta(max_length=MAX_DAYS_OFF)]


class RouteChange(Inbound, frozen=True, kw_only=True):
    id: Id  # of the vehicle
    orders: Annotated[list[Id | int], Meta(max_length=MAX_LOCKED_STOPS)]
    date: datetime.date | None = None  # default: the day of the orders


class RouteLock(RouteChange, frozen=True):
    """The vehicle serves these orders, in this sequence. With none it is free again."""


class RoutePreview(RouteChange, frozen=True):
    """Asks what such a lock would do."""


class Import(Inbound, frozen=True, kw_only=True):
    """Many rows of orders at once. Each is taken or refused by itself."""

    orders: list[dict[str, Any]]
    preview: bool = False  # say what would become of each, and take none
    update: bool = False  # a known order whose cells differ is changed
    unnamed: bool = False  # the ids were made up from the cells, so a corrected row looks like a new order


class Release(Inbound, frozen=True, kw_only=True):
    date: datetime.date
    released: bool = True

    @property
    def id(self) -> str:
        return self.date.isoformat()


class DayRequest(Inbound, frozen=True, kw_only=True):
    date: datetime.date


class CalendarRequest(Inbound, frozen=True):
    """Asks which days there are."""


class Correction(Inbound, frozen=True, kw_only=True):
    """Where an address really is. It is remembered, and open orders with that address move there."""

    address: Address
    lat: Annotated[float, Meta(ge=-90, le=90)]
    lon: Annotated[float, Meta(ge=-180, le=180)]


class PlugReport(Inbound, frozen=True, kw_only=True):
    """What is known of one plug of a charger."""

    id: Id  # of the charger
    plug: Annotated[int, Meta(ge=1, le=10_000)] = 1
    status: Literal["free", "occupied", "out", "offline"]
    vehicle: Id | None = None  # that stands at it
    kw: Annotated[float, Meta(ge=0, le=10_000)] | None = None
    meter_kwh: Annotated[float, Meta(ge=0, le=1e12)] | None = None  # a register that only rises
    soc_pct: Annotated[float, Meta(ge=0, le=100)] | None = None
    time: Moment | None = None


class Prices(Inbound, frozen=True, kw_only=True):
    rows: list[dict[str, Any]] = []  # of the table `prices`
    entsoe: str | None = None  # a reply of ENTSO-E's, in XML
    site: Id | None = None

    def __post_init__(self) -> None:
        if bool(self.rows) == (self.entsoe is not None):
            raise ValueError("give either `rows` or `entsoe`")


class Telemetry(Inbound, frozen=True, kw_only=True):
    vehicle: Id
    time: Moment | None = None
    lat: Annotated[float, Meta(ge=-90, le=90)] | None = None
    lon: Annotated[float, Meta(ge=-180, le=180)] | None = None
    x: float | None = None  # a position on a benchmark's plane
    y: float | None = None
    soc_pct: Annotated[float, Meta(ge=0, le=100)] | None = None
    done: Id | None = None
    status: Literal["ok", "broken"] | None = None
    failed: Id | None = None  # like `done`, for a stop that could not be served
    note: Annotated[str, Meta(max_length=MAX_NOTE_LENGTH)] | None = None  # why
    heading: Id | None = None  # the stop that the van has set off for
    stop: Literal["order", "drop", "charger", "break", "reload", "end"] | None = None  # which stop of that id

    def __post_init__(self) -> None:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("`lat` and `lon` go together")
        if (self.x is None) != (self.y is None):
            raise ValueError("`x` and `y` go together")
        if self.done is not None and self.failed is not None:
            raise ValueError("a stop is either `done` or `failed`; send two stops in two messages")

    @property
    def is_passing(self) -> bool:
        """Whether it is only a position, a charge or a sign of life, which is neither stored nor acknowledged."""
        return not (self.done or self.failed or self.heading or self.status or self.ref)
