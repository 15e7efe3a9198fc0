"""The routes that send a message. Each replies with the system's own answer, so success means stored."""

from typing import Any

from fastapi import FastAPI, Request, Response

from voltant.errors import InputError
from voltant.wire.codec import convert
from voltant.wire.inbound import ChargerStatus, Correction, Inbound, Telemetry
from voltant.wire.outbound import Answer, OrderReport
from voltant_services.runtime.process import Process
from voltant_services.web.bodies import json_reply, read_object
from voltant_services.web.caller import NO_REPLY, Caller
from voltant_services.web.description import Accepted, Description, Order, OrderFields, PinTo, Vehicle
from voltant_services.web.guard import Refusal

_STATUSES = {"unknown": 404, "unavailable": 503}


def add_commands(app: FastAPI, described: Description, process: Process, caller: Caller) -> None:
    async def ask(topic: str, message: Inbound) -> Response:
        try:
            reply = await caller.ask(topic, message)
        except TimeoutError:
            raise Refusal(503, NO_REPLY) from None
        return json_reply(reply, 200 if reply.get("ok", True) else _STATUSES.get(reply.get("refusal", ""), 422))

    async def send(topic: str, body: dict[str, Any]) -> Response:
        return await ask(topic, convert(topic, body))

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
        return await send("pin", {"id": id, "vehicle": body["vehicle"]})

    @app.post("/api/quotes", **described.route(Answer, OrderFields))
    async def quote_order(request: Request) -> Response:
        """Whether the order could be taken, by whom, when and at what extra distance. Changes nothing."""
        return await send("quote", await read_object(request))

    @app.post("/api/vehicles", **described.route(Accepted, Vehicle))
    async def add_or_change_vehicle(request: Request) -> Response:
        """A new id joins the fleet. For a known one, the given cells replace its own."""
        return await send("vehicle", await read_object(request))

    @app.post("/api/chargers", **described.route(Accepted, ChargerStatus))
    async def set_charger_status(request: Request) -> Response:
        return await send("charger", await read_object(request))

    @app.post("/api/addresses", **described.route(Accepted, Correction))
    async def correct_address(request: Request) -> Response:
        """Remembers where the address is, and moves the open orders that have it."""
        return await send("address", await read_object(request))

    @app.post("/api/telemetry", **described.route(Accepted, Telemetry))
    async def send_telemetry(request: Request) -> Response:
        """Reports of stops and `status` are stored before the reply. Position and charge are only passed on."""
        reading = convert("telemetry", await read_object(request))
        assert isinstance(reading, Telemetry)
        if not reading.is_passing or not _is_surely_sound(process, reading):
            return await ask("telemetry", reading)
        caller.tell("telemetry", reading)
        return json_reply(Accepted(reading.vehicle, True))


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
