"""Looking up an address for the order form. It changes nothing, so the optimizer is not asked."""

import asyncio

from fastapi import FastAPI, Request, Response
from msgspec import Struct

from voltant.errors import InputError, ServerUnavailable
from voltant.formats.cells import HOW_TO_LOOK_UP
from voltant.geocoding.background import PATIENCE_SECONDS, STILL_LOOKING, Workers
from voltant.geocoding.matches import AddressError
from voltant.model.problem import AddressMatch, Found
from voltant.wire.inbound import Address
from voltant_services.runtime.process import Process
from voltant_services.web.bodies import json_reply, read_as
from voltant_services.web.description import Description
from voltant_services.web.guard import Refusal


class AddressQuery(Struct):
    address: Address


class Candidate(Struct):
    label: str
    lat: float
    lon: float
    address_match: AddressMatch

    @classmethod
    def of(cls, found: Found) -> "Candidate":
        return cls(found.label, found.place.y, found.place.x, found.match)


class AddressAnswer(Struct):
    """Either `found`, or the `cause` with any `candidates`."""

    found: Candidate | None = None
    cause: str | None = None
    candidates: list[Candidate] = []


def add_address_search(app: FastAPI, described: Description, process: Process) -> None:
    workers = Workers()

    @app.post("/api/addresses/search", **described.route(AddressAnswer, AddressQuery))
    async def search_address(request: Request) -> Response:
        """Where an order with that address would be placed. It is a POST so that no proxy logs the address."""
        address = (await read_as(request, AddressQuery)).address
        problem = process.first_day
        geocoder = problem.geocoder
        if geocoder is None:
            raise InputError(f"address: {HOW_TO_LOOK_UP}")
        look_up = workers.submit(lambda: geocoder.find(address, problem.home))
        try:
            found = await asyncio.wait_for(asyncio.wrap_future(look_up), PATIENCE_SECONDS)
        except TimeoutError:
            raise Refusal(503, STILL_LOOKING) from None
        except ServerUnavailable as error:
            raise Refusal(503, str(error)) from None
        except AddressError as error:
            return json_reply(AddressAnswer(None, error.cause, [Candidate.of(found) for found in error.candidates]))
        return json_reply(AddressAnswer(Candidate.of(found)))
