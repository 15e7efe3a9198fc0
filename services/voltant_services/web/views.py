"""The routes that only read."""

import asyncio

import msgspec
from fastapi import FastAPI, Request, Response

from voltant.model.problem import Place
from voltant.streets.extract import CREDIT
from voltant.streets.geometry import Box
from voltant.streets.street_map import Streets, streets_within
from voltant.travel.osm import OsmTravel
from voltant.travel.roads import fetch_in_background, refresh, road_shape
from voltant.wire.outbound import Fleet
from voltant_services.runtime.process import Process
from voltant_services.runtime.status import read_status
from voltant_services.web.bodies import json_reply, read_as
from voltant_services.web.commands import Sender
from voltant_services.web.description import Description, Legs, MapBox, MapSettings, Plan, Shapes, VehicleRoute, query
from voltant_services.web.events import Board, EventStream, Posting
from voltant_services.web.guard import Refusal
from voltant_services.web.health import Health, Metrics, health

_STEPS_ACROSS = 8_000  # of a box that is about twice as wide as a screen


def add_day(app: FastAPI, described: Description, board: Board, sender: Sender) -> None:
    def newest(topic: str) -> Posting:
        if topic not in board.newest:
            raise Refusal(503, f"no {topic} has been published yet")
        return board.newest[topic]

    @app.get("/api/plan", **described.route(Plan, parameters=[query("date", "Another day than today, as YYYY-MM-DD")]))
    async def get_plan(request: Request) -> Response:
        """The rest of today. With another day's `date`, the same as `/api/days/{date}`."""
        date = request.query_params.get("date")
        if date is not None:
            day = await sender.reply_to("day", {"date": date})
            if day.get("state") != "today":
                return sender.response(day)
            return json_reply(newest("plan").body | {name: day[name] for name in ("date", "state", "released")})
        return Response(newest("plan").json, media_type="application/json")

    @app.get("/api/fleet", **described.route(Fleet))
    async def get_fleet() -> Response:
        """Where each vehicle is, and the state of each order and charger."""
        return Response(newest("fleet").json, media_type="application/json")

    @app.get("/api/vehicles/{id:path}/route", **described.route(VehicleRoute))
    async def get_route(id: str) -> Response:
        """One vehicle's part of the plan. It has no stops with nothing to do, or until the plan is released."""
        plan = newest("plan").body
        route = next((route for route in plan["routes"] if route["vehicle"] == id), None)
        if route is None and not any(vehicle["id"] == id for vehicle in newest("fleet").body["vehicles"]):
            raise Refusal(404, f"id: there is no vehicle {id!r:.60}")
        if id in plan["unreleased"]:
            return json_reply({"vehicle": id, "version": plan["version"], "stops": [], "released": False})
        return json_reply({"vehicle": id, "version": plan["version"], "stops": route["stops"] if route else []})

    @app.get("/api/events", **described.route("text/event-stream"))
    async def follow_events(request: Request) -> Response:
        """Server-sent events named plan, fleet, change, health and missed. `Last-Event-ID` resumes the changes."""
        last = request.headers.get("last-event-id", "")
        after = int(last) if last.isdecimal() and len(last) < 19 else None
        return EventStream(board.streams, board.follow(after), request.state.grant.is_valid)


def add_map(app: FastAPI, described: Description, process: Process) -> None:
    @app.get("/api/map", **described.route(MapSettings))
    async def get_map_settings() -> Response:
        web = process.settings.web
        problem = await asyncio.to_thread(process.today)
        settings = MapSettings(web.tiles, web.tiles_attribution, roads=hasattr(problem.travel, "shape"))
        settings.has_streets = isinstance(problem.travel, OsmTravel)
        settings.has_addresses = problem.geocoder is not None
        settings.credit = CREDIT if settings.has_addresses else None
        return json_reply(settings)

    @app.post("/api/streets", **described.route(Streets, MapBox))
    async def get_streets(request: Request) -> Response:
        """The street map within a box, in as much detail as its size allows."""
        box = Box(*msgspec.structs.astuple(await read_as(request, MapBox)))
        travel = process.first_day.travel
        if not isinstance(travel, OsmTravel):
            raise Refusal(404, 'there is a street map only with kind = "osm" under [travel]')
        return json_reply(await asyncio.to_thread(streets_within, travel.extract, box, _STEPS_ACROSS))

    @app.post("/api/shapes", **described.route(Shapes, Legs))
    async def get_road_shapes(request: Request) -> Response:
        """The road that each leg follows. Unknown ones are fetched in the background: ask again."""
        legs = (await read_as(request, Legs)).legs
        travel = process.first_day.travel
        fetch_in_background(travel)
        refresh(travel)
        shapes = [road_shape(travel, Place(*leg[:2]), Place(*leg[2:])) for leg in legs]
        known = [None if shape == [leg[:2], leg[2:]] else shape for leg, shape in zip(legs, shapes, strict=True)]
        return json_reply(Shapes(known))


def add_monitoring(app: FastAPI, described: Description, process: Process, board: Board) -> None:
    health_route = described.route(Health, public=True)
    health_route["responses"][503] = {"description": "Something is wrong", **described.content(Health)}

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", **health_route)
    async def get_health(request: Request) -> Response:
        """200 while every process works and the plan is fresh."""
        verdict = health(await asyncio.to_thread(read_status, process.folder))
        return json_reply(
            verdict if request.state.access in ("read", "api") else Health(verdict.ok), 200 if verdict.ok else 503
        )

    @app.get("/metrics", **described.route("text/plain"))
    async def get_metrics() -> Response:
        """In the text format of Prometheus."""
        from prometheus_client import CollectorRegistry, generate_latest  # most runs are never scraped

        status, plan = await asyncio.to_thread(read_status, process.folder), board.newest.get("plan")
        registry = CollectorRegistry()
        registry.register(Metrics(status, plan.body if plan else None))
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4; charset=utf-8")
