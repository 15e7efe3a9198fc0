"""Requests to an OSRM server."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Annotated, NamedTuple
from urllib.parse import urlsplit

import msgspec
import numpy as np
from msgspec import Meta, Struct

from voltant.errors import ServerUnavailable
from voltant.model.problem import Place
from voltant.travel.direct import Matrix
from voltant.travel.roads import Shape

if TYPE_CHECKING:
    import httpx

# A position in millionths of a degree, OSRM's own precision, packed into one number.
Point = int
_LATITUDES = 2**28
# 100 by 100 is the largest table that a server with default limits takes.
_BLOCK_CELLS = 10_000
# Keeps a URL under 8 KiB; past its limit a server or a proxy hangs up without a reply.
_BLOCK_POINTS = 210
_Cell = Annotated[float, Meta(le=1e9)] | None


class RoadsUnavailable(ServerUnavailable):
    """The server is the one for roads."""


class Block(NamedTuple):
    sources: Sequence[Point]
    targets: Sequence[Point]
    seconds: Matrix  # infinite where there is no route
    metres: Matrix
    gaps: dict[
        Point, float
    ]  # metres from each point to the road that stood in for it; infinite if the server finds none


class _Waypoint(Struct):
    distance: float


class _Geometry(Struct):
    coordinates: Shape


class _Route(Struct):
    geometry: _Geometry


class _Reply(Struct):
    code: str
    message: str = ""
    durations: list[list[_Cell]] = []
    distances: list[list[_Cell]] = []
    sources: list[_Waypoint] = []
    destinations: list[_Waypoint] = []
    routes: list[_Route] = []


def point_of(place: Place) -> Point:
    return round((place.x + 180) * 1e6) * _LATITUDES + round((place.y + 90) * 1e6)


def _coordinates(points: Sequence[Point]) -> str:
    """Longitude comes first, and an exponent would be refused."""
    return ";".join(f"{point // _LATITUDES / 1e6 - 180:.6f},{point % _LATITUDES / 1e6 - 90:.6f}" for point in points)


def _table_query(sources: int, targets: int) -> str:
    """For coordinates that list so many sources, and then the targets."""
    rows = ";".join(map(str, range(sources)))
    columns = ";".join(map(str, range(sources, sources + targets)))
    return f"annotations=duration,distance&sources={rows}&destinations={columns}"


def without_password(url: str) -> str:
    parts = urlsplit(url.rstrip("/"))
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def http_client(url: str, timeout: float) -> "httpx.Client":
    import httpx  # slow to import, and a run from the cache never needs it

    local = urlsplit(url).hostname in ("127.0.0.1", "localhost", "::1")
    return httpx.Client(timeout=httpx.Timeout(timeout, connect=5.0), trust_env=not local)


class OsrmClient:
    def __init__(self, url: str, timeout: float) -> None:
        self._url, self._timeout = url.rstrip("/"), timeout
        self.name = without_password(url)
        self._cells = _BLOCK_CELLS
        self._roadless: set[Point] = set()  # beyond the radius within which the server looks for a road

    def blocks(self, sources: Sequence[Point], targets: Sequence[Point]) -> Iterator[Block]:
        """Cover the table in pieces, which shrink to whatever the server's size limit turns out to be."""
        pending = [(sources, targets)]
        while pending:
            rows, columns = pending.pop()
            if len(rows) * len(columns) <= self._cells and len(rows) + len(columns) <= _BLOCK_POINTS:
                if block := self._table(rows, columns):
                    yield block
                    continue
                self._cells = len(rows) * len(columns) // 2
            if len(rows) >= len(columns):
                pending += [(rows[len(rows) // 2 :], columns), (rows[: len(rows) // 2], columns)]
            else:
                pending += [(rows, columns[len(columns) // 2 :]), (rows, columns[: len(columns) // 2])]

    def shape(self, origin: Point, destination: Point) -> Shape:
        """Empty where there is no route."""
        query = "overview=full&geometries=geojson&skip_waypoints=true"
        reply = self._get("route", [origin, destination], query, expected=("NoRoute", "NoSegment"))
        return reply.routes[0].geometry.coordinates if reply.routes else []

    def _table(self, sources: Sequence[Point], targets: Sequence[Point]) -> Block | None:
        """None if the server finds it too big."""
        points = [*sources, *targets]
        query = _table_query(len(sources), len(targets))
        too_big = ("TooBig",) if len(points) > 2 else ()
        reply = self._get("table", points, query, expected=("NoSegment", *too_big))
        if reply.code == "NoSegment":
            # One point beyond the server's `--default-radius` fails the whole table, unless the radius is lifted.
            self._find_roadless(points)
            reply = self._get("table", points, f"{query}&radiuses={';'.join(['unlimited'] * len(points))}", too_big)
        if reply.code == "TooBig":
            return None
        shape = len(sources), len(targets)
        try:
            seconds, metres = (np.array(table, float).reshape(shape) for table in (reply.durations, reply.distances))
            gaps = dict(zip(points, (stop.distance for stop in reply.sources + reply.destinations), strict=True))
        except ValueError:
            raise RoadsUnavailable(f"the OSRM server at {self.name} sent an incomplete table") from None
        gaps |= dict.fromkeys(self._roadless.intersection(points), inf)
        no_route = np.isnan(seconds) | np.isnan(metres)
        seconds, metres = (np.where(no_route, np.inf, np.maximum(table, 0.0)) for table in (seconds, metres))
        return Block(sources, targets, seconds, metres, gaps)

    def _find_roadless(self, points: Sequence[Point]) -> None:
        """The server names one such point at a time. If it names none, `max_gap_m` alone decides."""
        left = [point for point in dict.fromkeys(points) if point not in self._roadless]
        while left:
            asked = [left[0], *left]
            reply = self._get("table", asked, _table_query(1, len(left)), expected=("NoSegment", "TooBig"))
            named = re.search(r"coordinate (\d{1,4})\b", reply.message)
            if reply.code != "NoSegment" or not named or int(named[1]) >= len(asked):
                return
            self._roadless.add(asked[int(named[1])])
            left.remove(asked[int(named[1])])

    def _get(self, service: str, points: Sequence[Point], query: str, expected: Sequence[str]) -> _Reply:
        import httpx

        url = f"{self._server_url()}/{service}/v1/driving/{_coordinates(points)}?{query}&generate_hints=false"
        try:
            try:
                response = self._http.get(url)
            except (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError):
                response = self._http.get(url)  # the server closes kept-alive connections when it likes
            reply = msgspec.json.decode(response.content, type=_Reply)  # errors are JSON too, with status 400
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise RoadsUnavailable(f"the OSRM server at {self.name} does not answer: {error}") from None
        except (msgspec.DecodeError, UnicodeDecodeError):
            raise RoadsUnavailable(f"{self.name} answers HTTP {response.status_code}, but not as OSRM does") from None
        if reply.code not in ("Ok", *expected):
            raise RoadsUnavailable(f"the OSRM server at {self.name} refuses: {reply.code} {reply.message[:200]}")
        return reply

    def _server_url(self) -> str:
        return self._url

    @cached_property
    def _http(self) -> "httpx.Client":
        return http_client(self._url, self._timeout)
