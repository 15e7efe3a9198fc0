"""The routes that send a message. Each replies with the system's own answer, so success means stored."""

from typing import Any

from fastapi import FastAPI, Request, Response
from msgspec import UNSET

from voltant.errors import InputError
from voltant.wire.codec import convert
from voltant.wire.inbound import Correction, Row, Telemetry
from voltant.wire.outbound import Answer, OrderReport, Preview
from voltant.wire.topics import INBOUND
from voltant.wire.unused import unused_fields
from voltant_services.runtime.process import Process
from voltant_services.web.bodies import json_reply, read_object
from voltant_services.web.caller import NO_REPLY, Caller
from voltant_services.web.description import (
    Accepted,
    Charger,
    Description,
    LockedRoute,
    OffOn,
    Order,
    OrderFields,
    PinTo,
    Vehicle,
)
from voltant_services.web.guard import Refusal

_STATUSES = {"unknown": 404, "unavailable": 503}


class Sender:
    def __init__(self, caller: Caller) -> None:
        self.caller = caller

    async def send(self, topic: str, body: dict[str, Any]) -> Response:
        return self.response(await self.reply_to(topic, body))

    async def reply_to(self, topic: str, body: dict[str, Any]) -> dict[str, Any]:
        message = convert(topic, body)
        try:
            reply = await self.caller.ask(topic, message)
        except TimeoutError:
            raise Refusal(503, NO_REPLY) from None
        # Only a row takes its unknown fields along to the optimizer.
        if not isinstance(message, Row) and reply.get("ok", True) and (unused := _unused_fields(topic, body)):
            reply["warnings"] = [*unused, *reply.get("warnings", ())]
        return reply

    @staticmethod
    def response(reply: dict[str, Any]) -> Response:
        return json_reply(reply, 200 if reply.get("ok", True) else _STATUSES.get(reply.get("refusal", ""), 422))


def add_commands(app: FastAPI, described: Description, process: Process, sender: Sender) -> None:
    send = sender.send

    @app.post("/api/orders", **described.route(Accepted, Order))
    async def add_order(request: Request) -> Response:
        """Confirmed once it is stored. Sending the same id again changes nothing."""
        return await send("request", await read_object(request))

    @app.get("/api/orders/{id:path}", **described.route(OrderReport))
    async def look_up_order(id: str) -> Response:
        """Its row, its state with the evidence for it, and its history. Orders of earlier days are found too."""
        return await send("lookup", {"id": id})

    @app.post("/api/orders/{id:path}/reopen", **described.route(Accepted))
    async def reopen_order(id: str) -> Response:
        """Takes back its last served or failed stop, which is then planned again."""
        return await send("reopen", {"id": id})

    @app.patch("/api/orders/{id:path}", **described.route(Accepted, OrderFields))
    async def change_order(id: str, request: Request) -> Response:
        """The given cells replace the order's own, and null clears one."""
        body = await read_object(request)
        if str(body.get("id", id)) != id:
            raise InputError("id: an order's id cannot change")
        return await send("amend", body | {"id": id})

    @app.delete("/api/orders/{id:path}", **described.route(Accepted))
    async def cancel_order(id: str) -> Response:
        return await send("cancel", {"id": id})

    @app.put("/api/orders/{id:path}/pin", **described.route(Accepted, PinTo))
    async def pin_order(id: str, request: Request) -> Response:
        """Only this vehicle may serve the order. Null frees it."""
        body = await read_object(request)
        if "vehicle" not in body:
            raise InputError("vehicle: give a vehicle's id, or null to free the order")
        return await send("pin", body | {"id": id})

    @app.post("/api/quotes", **described.route(Answer, OrderFields))
    async def quote_order(request: Request) -> Response:
        """Whether the order could be taken, by whom, when and at what extra distance. Changes nothing."""
        return await send("quote", await read_object(request))

    @app.post("/api/vehicles", **described.route(Accepted, Vehicle))
    async def add_or_change_vehicle(request: Request) -> Response:
        """A new id joins the fleet. For a known one, the given cells replace its own."""
        return await send("vehicle", await read_object(request))

    @app.put("/api/vehicles/{id:path}/route", **described.route(Accepted, LockedRoute))
    async def lock_route(id: str, request: Request) -> Response:
        """The vehicle serves these orders, in this sequence, and no others until they are done. None frees it."""
        return await send("route", await read_object(request) | {"id": id})

    @app.post("/api/vehicles/{id:path}/route/preview", **described.route(Preview, LockedRoute))
    async def preview_route(id: str, request: Request) -> Response:
        """What locking that route would cost or break. Changes nothing."""
        return await send("preview", await read_object(request) | {"id": id})

    @app.put("/api/vehicles/{id:path}/off", **described.route(Accepted, OffOn))
    async def set_days_off(id: str, request: Request) -> Response:
        """Replaces the days on which the vehicle does not work."""
        return await send("off", await read_object(request) | {"id": id})

    @app.delete("/api/vehicles/{id:path}", **described.route(Accepted))
    async def remove_vehicle(id: str) -> Response:
        """One that is out first hands over what it has on board, and goes home."""
        return await send("remove", {"vehicle": id})

    @app.post("/api/chargers", **described.route(Accepted, Charger))
    async def add_or_change_charger(request: Request) -> Response:
        """A new id is added. For a known one, either `status` is set or the given cells replace its own."""
        return await send("charger", await read_object(request))

    @app.delete("/api/chargers/{id:path}", **described.route(Accepted))
    async def remove_charger(id: str) -> Response:
        return await send("remove", {"charger": id})

    @app.post("/api/addresses", **described.route(Accepted, Correction))
    async def correct_address(request: Request) -> Response:
        """Remembers where the address is, and moves the open orders that have it."""
        return await send("address", await read_object(request))

    @app.post("/api/telemetry", **described.route(Accepted, Telemetry))
    async def send_telemetry(request: Request) -> Response:
        """Reports of stops and `status` are stored before the reply. Position and charge are only passed on."""
        body = await read_object(request)
        reading = convert("telemetry", body)
        assert isinstance(reading, Telemetry)
        if not reading.is_passing or not _is_surely_sound(process, reading):
            return await send("telemetry", body)
        sender.caller.tell("telemetry", reading)
        return json_reply(Accepted(reading.vehicle, True, _unused_fields("telemetry", body) or UNSET))


def _unused_fields(topic: str, body: dict[str, Any]) -> list[str]:
    if body.keys() <= set(INBOUND[topic].__struct_fields__):
        return []
    return unused_fields(topic, body)


def _is_surely_sound(process: Process, reading: Telemetry) -> bool:
    """Whether the reading may go without an answer. A doubtful one is asked about, so its sender learns the fault."""
    from voltant.formats.plan_json import time_in  # brings numpy, which a run without HTTP telemetry does without

    today = process.today()
    try:
        if reading.time is not None:
            time_in(today, reading.time)
    except InputError:
        return False
    return reading.vehicle in today.vehicle_by_id and (reading.x if today.calendar else reading.lat) is None
