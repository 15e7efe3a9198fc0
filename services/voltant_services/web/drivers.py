"""What a driver's token may do: read its van's route, report for that van, and take such a report back."""

from typing import Any

from fastapi import Request

from voltant.wire.codec import convert
from voltant.wire.inbound import Telemetry
from voltant_services.web.bodies import read_object
from voltant_services.web.caller import NO_REPLY, Caller
from voltant_services.web.events import Board
from voltant_services.web.guard import Refusal

_PAGES = ("/", "/driver", "/driver-worker.js", "/healthz")


class DriverLimits:
    def __init__(self, board: Board, caller: Caller) -> None:
        self._board = board
        self._caller = caller

    async def check(self, request: Request) -> None:
        """Runs before every route, so one that is not named here is closed to drivers."""
        van = request.state.grant.van
        if van is not None and not await self._allows(request, van):
            raise Refusal(403, f"Authorization: this token is only for the route and the stops of {van!r:.60}")

    async def _allows(self, request: Request, van: str) -> bool:
        path, named = request.scope["route"].path_format, request.path_params.get("id")
        match request.method, path:
            case "GET", "/api/vehicles/{id}/route" | "/api/vehicles/{id}/events":
                return named == van
            case "POST", "/api/telemetry":
                return await self._may_report(van, await read_object(request))
            case "POST", "/api/orders/{id}/reopen":
                return await self._may_reopen(van, str(named))
            case "POST", "/api/chargers":
                return self._may_restore(van, await read_object(request))
        return path in _PAGES

    async def _may_report(self, van: str, body: dict[str, Any]) -> bool:
        """On any order that the van has had, since a phone without coverage does not hear that one was moved."""
        reading = convert("telemetry", body)
        assert isinstance(reading, Telemetry)
        if reading.vehicle != van:
            return False
        for name in filter(None, {reading.done, reading.failed, reading.heading}):
            if self._is_planned(van, name):
                continue
            order = await self._look_up(name)
            if order and van not in (order["vehicle"], *(entry.get("vehicle") for entry in order["history"])):
                return False
        return True

    def _is_planned(self, van: str, name: str) -> bool:
        routes = (route for route in self._board.latest("plan")["routes"] if route["vehicle"] == van)
        return any(stop["id"] == name for route in routes for stop in route["stops"])

    async def _may_reopen(self, van: str, name: str) -> bool:
        """Only what this van finished. Sending it again is harmless, even if the order has moved on since."""
        order = await self._look_up(name)
        if order is None:
            return False
        if order["evidence"]:
            return bool(order["vehicle"] == van)
        return any((entry["event"], entry.get("vehicle")) == ("reopened", van) for entry in order["history"])

    def _may_restore(self, van: str, body: dict[str, Any]) -> bool:
        """Only a charger that this van's own report took out of service."""
        vans = self._board.latest("fleet")["vehicles"]
        driven = [stop for shown in vans if shown["id"] == van for stop in shown["driven"]]
        failed = [stop["id"] for stop in driven if stop["kind"] == "charger" and stop.get("failed")]
        return any(body == {"id": charger, "status": "ok"} for charger in failed)

    async def _look_up(self, name: str) -> dict[str, Any] | None:
        """None if there is no such order."""
        try:
            reply = await self._caller.ask("lookup", convert("lookup", {"id": name}))
        except TimeoutError:
            raise Refusal(503, NO_REPLY) from None
        if reply.get("ok", True):
            return reply
        if reply.get("refusal") == "unknown":
            return None
        raise Refusal(503, reply["error"])
