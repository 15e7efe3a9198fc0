"""What a client may send. Unknown fields are ignored, so that a newer client can talk to an older system."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

from voltant.wire.limits import MAX_ID_LENGTH

Id = Annotated[str, Meta(min_length=1, max_length=MAX_ID_LENGTH)]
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


class Pin(Inbound, frozen=True, kw_only=True):
    id: Id
    vehicle: Id | None = None  # None frees the order


class ChargerStatus(Inbound, frozen=True, kw_only=True):
    id: Id
    status: Literal["ok", "out"]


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

    def __post_init__(self) -> None:
        if (self.lat is None) != (self.lon is None):
            raise ValueError("`lat` and `lon` go together")
        if (self.x is None) != (self.y is None):
            raise ValueError("`x` and `y` go together")

    @property
    def is_passing(self) -> bool:
        """Whether the next reading makes this one needless, so that it is neither stored nor acknowledged."""
        return self.done is None and self.status is None and self.ref is None
