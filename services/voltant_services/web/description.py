"""The OpenAPI description of bodies and replies.

FastAPI describes the routes. It cannot describe the bodies, which are checked by the same code as on ZeroMQ.
"""

import datetime
from collections.abc import Sequence
from typing import Annotated, Any, Literal

import msgspec
from msgspec import UNSET, Meta, Struct, UnsetType, defstruct

from voltant.formats.columns import CHARGERS, ORDERS, VEHICLES
from voltant.formats.schema import Schema
from voltant.model.plan import Evidence, StopKind, Summary, Unserved
from voltant.wire.inbound import Id, Moment
from voltant.wire.outbound import OrderView, Refusal

MAX_LEGS = 2_000
Latitude = Annotated[float, Meta(ge=-90, le=90)]
Longitude = Annotated[float, Meta(ge=-180, le=180)]
Degrees = Annotated[float, Meta(ge=-10_000, le=10_000)]


class Accepted(Struct):
    id: str
    ok: Literal[True]
    warnings: list[str] | UnsetType = UNSET


class Refused(Struct):
    """`error` starts with the field at fault, where there is one."""

    ok: Literal[False]
    error: str
    id: str | UnsetType = UNSET
    refusal: Refusal | UnsetType = UNSET


class Stop(Struct):
    id: str
    kind: StopKind
    distance: float
    load: list[float]
    lat: float | UnsetType = UNSET
    lon: float | UnsetType = UNSET
    x: float | UnsetType = UNSET
    y: float | UnsetType = UNSET
    arrive: Moment | UnsetType = UNSET
    start: Moment | UnsetType = UNSET
    finish: Moment | UnsetType = UNSET
    depart: Moment | UnsetType = UNSET
    battery: float | UnsetType = UNSET
    charge: float | UnsetType = UNSET
    late: float | UnsetType = UNSET
    evidence: Evidence | UnsetType = UNSET
    failed: bool | UnsetType = UNSET
    note: str | UnsetType = UNSET
    estimated: bool | UnsetType = UNSET
    planned: Moment | UnsetType = UNSET  # its start, as planned when the van left; only in a whole day


class Route(Struct):
    vehicle: str
    stops: list[Stop]


class VehicleRoute(Route):
    version: int
    released: Literal[False] | UnsetType = UNSET


class Plan(Struct):
    """The rest of the day."""

    format: int
    wire: int
    version: int
    last_change: int
    now: Moment
    cause: str
    unreleased: list[str]  # vehicles whose drivers are not to see their routes yet
    summary: Summary
    routes: list[Route]
    unserved: list[Unserved]


class DayVehicle(Struct):
    id: str
    row: dict[str, Any]
    locked: list[str]
    days_off: list[datetime.date]
    flags: list[str]


class DayCharger(Struct):
    id: str
    row: dict[str, Any]
    status: Literal["ok", "out"]


class WholeDay(Struct):
    format: int
    date: datetime.date
    state: Literal["driven", "today", "draft"]
    released: bool
    searching: bool  # a draft that is still being improved
    timezone: str
    opens: Moment | None
    closes: Moment | None
    objective: str
    load_names: list[str]
    summary: Summary
    routes: list[Route]
    unserved: list[Unserved]
    orders: list[OrderView]
    vehicles: list[DayVehicle]
    chargers: list[DayCharger]


class LockedRoute(Struct):
    """An order with a drop-off may be listed twice, once for each stop. `date` is for a later day."""

    orders: list[Id | int]
    date: datetime.date | None = None


class OffOn(Struct):
    """Each is a date, or a first and a last one with a slash between them."""

    days: list[str]


class Released(Struct):
    released: bool = True


class PinTo(Struct):
    vehicle: Id | None


class MapSettings(Struct):
    tiles: str
    attribution: str
    roads: bool
    has_streets: bool = False
    has_addresses: bool = False
    credit: str | None = None  # for the streets and the addresses


class MapBox(Struct):
    """In degrees. It may reach beyond the Earth's edges, as a view of the whole world does."""

    west: Degrees
    south: Degrees
    east: Degrees
    north: Degrees


class Legs(Struct):
    legs: Annotated[list[tuple[Longitude, Latitude, Longitude, Latitude]], Meta(max_length=MAX_LEGS)]


class Shapes(Struct):
    """Points are longitude, latitude. A leg whose road is not known yet has null."""

    shapes: list[list[tuple[float, float]] | None]


def _row(name: str, meaning: str, table: Schema, *, needs_id: bool) -> type:
    fields: list[Any] = [("id", Id | int) if needs_id else ("id", Id | int | UnsetType, UNSET)]
    for column in (table.on_plane.by_name | table.by_name).values():
        if column.name == "id":
            continue
        fields.append((column.name, column.type.json | None | UnsetType, UNSET))
    return defstruct(name, fields, namespace={"__doc__": meaning})


Order = _row("Order", "A row of the orders table. It needs lat and lon, an address, or x and y.", ORDERS, needs_id=True)
OrderFields = _row("OrderFields", "Cells of the orders table.", ORDERS, needs_id=False)
Vehicle = _row("Vehicle", "A row of the vehicles table.", VEHICLES, needs_id=True)
Charger = defstruct(
    "Charger",
    [("status", Literal["ok", "out"] | UnsetType, UNSET)],
    bases=(_row("ChargerRow", "", CHARGERS, needs_id=True),),
    namespace={"__doc__": "A row of the chargers table, or `id` and `status`."},
)

_ERRORS = {
    401: "Tokens are set, and none or a wrong one was sent",
    403: "The token may not do this, or the request came from another origin",
    404: "The order, vehicle or charger is unknown",
    408: "The body came too slowly",
    413: "The body is too large",
    415: "The body is not marked as JSON",
    422: "The body is at fault",
    429: "Too many requests",
    503: "Not possible just now; try again",
}


def query(name: str, meaning: str, kind: str = "string") -> dict[str, Any]:
    return {"name": name, "in": "query", "required": False, "description": meaning, "schema": {"type": kind}}


class Description:
    """Collects the types that routes name, and works out their schemas only when the description is asked for."""

    def __init__(self) -> None:
        self._types: set[type] = {Refused}

    def route(
        self,
        reply: type | str,
        body: type | None = None,
        *,
        public: bool = False,
        parameters: Sequence[dict[str, Any]] = (),
    ) -> dict[str, Any]:
        """Keyword arguments for a route's decorator. `reply` is a Struct, or a media type."""
        statuses = (403, 429) if public else _ERRORS if body else (401, 403, 404, 422, 429, 503)
        responses = {status: {"description": _ERRORS[status], **self.content(Refused)} for status in statuses}
        responses[200] = {"description": "Done", **self.content(reply)}
        extra: dict[str, Any] = {} if public else {"security": [{}, {"token": []}]}
        if parameters:
            extra["parameters"] = list(parameters)
        if body:
            extra["requestBody"] = {"required": True, **self.content(body)}
        return {"responses": responses, "openapi_extra": extra}

    def content(self, kind: type | str) -> dict[str, Any]:
        if isinstance(kind, str):
            return {"content": {kind: {"schema": {"type": "string"}}}}
        self._types.add(kind)
        return {"content": {"application/json": {"schema": {"$ref": f"#/components/schemas/{kind.__name__}"}}}}

    def components(self) -> dict[str, Any]:
        types = sorted(self._types, key=lambda kind: kind.__name__)
        _, schemas = msgspec.json.schema_components(types, ref_template="#/components/schemas/{name}")
        token = {"type": "http", "scheme": "bearer", "description": "Needed once `voltant keys` has made tokens."}
        return {"schemas": schemas, "securitySchemes": {"token": token}}
