"""The routes for the night at the depot."""

from typing import Literal

from fastapi import FastAPI, Request, Response
from msgspec import Struct

from voltant.wire.inbound import PlugReport, Prices
from voltant.wire.topics import WIRE_VERSION
from voltant_services.web.bodies import json_reply, read_object
from voltant_services.web.commands import Sender
from voltant_services.web.description import Accepted, Description
from voltant_services.web.events import Board


class NightSummary(Struct):
    energy: float = 0.0
    cost: float = 0.0
    peak_kw: float = 0.0
    short: float = 0.0


class Period(Struct):
    start: str
    end: str
    kw: float


class Session(Struct):
    vehicle: str
    charger: str
    plug: int
    plug_in: str
    unplug: str
    energy: float
    cost: float
    periods: list[Period]


class NightVehicle(Struct):
    id: str
    arrives: str
    leaves: str
    soc_pct: float
    ready_pct: float
    target_pct: float
    short: float
    route_short: float
    parked: bool
    stalled: bool


class Price(Struct, rename={"begins": "from"}):
    begins: str
    price_per_kwh: float


class Site(Struct):
    id: str
    max_kw: float | None
    peak_kw: float
    chargers: list[str]
    prices: list[Price]


class PlugView(Struct):
    charger: str
    plug: int
    status: Literal["free", "occupied", "out", "offline"]
    kw: float | None


class Night(Struct):
    """Each van's next stay at its depot."""

    summary: NightSummary
    format: int = 1
    wire: int = WIRE_VERSION
    version: int = 0  # 0: no van has been scheduled yet
    now: str | None = None
    sessions: list[Session] = []
    finished: list[Session] = []
    vehicles: list[NightVehicle] = []
    sites: list[Site] = []
    plugs: list[PlugView] = []


def add_night(app: FastAPI, described: Description, board: Board, sender: Sender) -> None:
    @app.get("/api/night", **described.route(Night))
    async def get_night() -> Response:
        """Which plug each van takes at its depot, when it charges and at what power."""
        if "night" not in board.newest:
            return json_reply(Night(NightSummary()))
        return Response(board.newest["night"].json, media_type="application/json")

    @app.post("/api/plugs", **described.route(Accepted, PlugReport))
    async def report_plug(request: Request) -> Response:
        """What a charger, or someone beside it, knows of one plug."""
        return await sender.send("plug", await read_object(request))

    @app.post("/api/prices", **described.route(Accepted, Prices))
    async def set_prices(request: Request) -> Response:
        """Rows of the table `prices`, or ENTSO-E's XML. They replace the prices of the time that they span."""
        return await sender.send("prices", await read_object(request))
