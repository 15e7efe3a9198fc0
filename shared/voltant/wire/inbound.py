"""What a client may send. Unknown fields are ignored, so that a newer client can talk to an older system."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from voltant.wire.limits import MAX_ID_LENGTH, MAX_NOTE_LENGTH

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


class ChargerStatus(Inbound, frozen=True, kw_only=True):
    id: Id
    status: Literal["ok", "out"]


class Correction(Inbound, frozen=True, kw_only=True):
    """Where an address really is. It is remembered, and open orders with that address move there."""

    address: Address
    lat: Annotated[float, Meta(ge=-90, le=90)]
    lon: Annotated[float, Meta(ge=-180, le=180)]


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
