"""The HTTP API of a running system, for Python programs."""

import re
import ssl
import time
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from datetime import date, timedelta
from os import PathLike
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, urlencode

import httpx
import msgspec

from voltant.errors import InputError, UnknownIdError
from voltant.formats.faults import quoted, warn
from voltant.formats.python_values import plain_value

Document = dict[str, Any]
_LOOPBACK = re.compile(r"localhost|127\.[0-9.]+|::1")
_RECONNECT_SECONDS = 0.5


class Client:
    """Talks to a running system. Replies are its JSON documents, and cells are those of the input's tables.

    A method that changes something returns once the change is stored. A refusal raises InputError, or its subclass
    UnknownIdError; a wrong token raises PermissionError. ConnectionError means that there was no answer, so the change
    may or may not have been made. What a change's reply warns of becomes an InputWarning.
    """

    def __init__(
        self, url: str, token: str | None = None, *, timeout: float = 30.0, ca_file: str | Path | None = None
    ) -> None:
        """`timeout` is how many seconds a reply may take, and for how long a broken stream of events is tried again.

        `ca_file` holds the certificates to trust in place of the usual ones, such as the run's own.
        """
        address = _checked_url(url)
        headers = {}
        if token is not None:
            if not re.fullmatch("[!-~]+", token.strip()):
                raise InputError("token: expected the one word that a .token file holds")
            headers["Authorization"] = f"Bearer {token.strip()}"
        self._timeout = timeout
        self._where = str(address.copy_with(userinfo=b""))
        # A proxy that the environment names cannot reach this machine's loopback, and must not see the token.
        is_local = _LOOPBACK.fullmatch(address.host) is not None
        self._http = httpx.Client(
            base_url=address, headers=headers, timeout=timeout, trust_env=not is_local, verify=_trusted(ca_file)
        )

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_order(self, /, **cells: object) -> None:
        """Adding the same id again changes nothing."""
        self._call("POST", "/api/orders", cells)

    def quote(self, /, **cells: object) -> Document:
        """Whether such an order could be taken, by whom, when and at what extra distance. Changes nothing."""
        return self._call("POST", "/api/quotes", cells)

    def order(self, id: str | int) -> Document:
        """Its row, state, evidence, vehicle, time of arrival and history. Orders of earlier days are found too."""
        return self._call("GET", f"/api/orders/{_segment(id)}")

    def change_order(self, /, id: str | int, **cells: object) -> None:
        """The given cells replace its own, and None clears one."""
        self._call("PATCH", f"/api/orders/{_segment(id)}", cells)

    def cancel_order(self, id: str | int) -> None:
        self._call("DELETE", f"/api/orders/{_segment(id)}")

    def pin_order(self, id: str | int, vehicle: str | int | None) -> None:
        """Only this vehicle may serve it. None frees it."""
        self._call("PUT", f"/api/orders/{_segment(id)}/pin", {"vehicle": vehicle})

    def reopen_order(self, id: str | int) -> None:
        """Take back its last served or failed stop, which is then planned again."""
        self._call("POST", f"/api/orders/{_segment(id)}/reopen")

    def find_address(self, address: str) -> Document:
        """Where an order with that address would be placed, or else the cause and the candidates. Changes nothing."""
        return self._call("POST", "/api/addresses/search", {"address": address})

    def correct_address(self, address: str, lat: float, lon: float) -> None:
        """Say where an address really is. That is remembered, and the open orders that have it move there."""
        self._call("POST", "/api/addresses", {"address": address, "lat": lat, "lon": lon})

    def set_vehicle(self, /, id: str | int, **cells: object) -> None:
        """A new id joins the fleet. For a known one, the given cells replace its own."""
        self._call("POST", "/api/vehicles", {"id": id, **cells})

    def set_charger(self, /, id: str | int, **cells: object) -> None:
        """A new id is added. For a known one, give either `status` ("ok" or "out") or the cells that change."""
        self._call("POST", "/api/chargers", {"id": id, **cells})

    def remove_vehicle(self, id: str | int) -> None:
        """One that is out first hands over what it has on board, and goes home."""
        self._call("DELETE", f"/api/vehicles/{_segment(id)}")

    def remove_charger(self, id: str | int) -> None:
        self._call("DELETE", f"/api/chargers/{_segment(id)}")

    def set_days_off(self, vehicle: str | int, days: Iterable[date | str]) -> None:
        """These replace the days off that it had. A text may be a first and a last date with a slash between them."""
        self._call("PUT", f"/api/vehicles/{_segment(vehicle)}/off", {"days": [str(day) for day in days]})

    def lock_route(self, vehicle: str | int, orders: Iterable[str | int], date: date | str | None = None) -> None:
        """The vehicle serves these orders, in this sequence, and no others until they are done. None frees it."""
        self._call("PUT", f"/api/vehicles/{_segment(vehicle)}/route", _route(orders, date))

    def preview_route(
        self, vehicle: str | int, orders: Iterable[str | int], date: date | str | None = None
    ) -> Document:
        """What `lock_route` would cost or break. Changes nothing."""
        return self._call("POST", f"/api/vehicles/{_segment(vehicle)}/route/preview", _route(orders, date))

    def import_orders(
        self,
        path: str | PathLike[str],
        date: date | str | None = None,
        *,
        preview: bool = False,
        update: bool = False,
        skip_bad_rows: bool = False,
        sheet: str | None = None,
    ) -> Document:
        """Add the orders of a CSV or XLSX file, and return what became of each row. `date` is for rows without one.

        Faults raise one InputError, and then none is taken.
        """
        options = {"date": date, "sheet": sheet, "preview": preview, "update": update, "skip_bad_rows": skip_bad_rows}
        query = urlencode({"name": Path(path).name} | {name: value for name, value in options.items() if value})
        with self._exchange("POST", f"/api/import?{query}", Path(path).read_bytes()) as reply:
            return self._document(reply.read())

    def days(self) -> Document:
        """The earlier days that are kept, today, and the later days that have orders."""
        return self._call("GET", "/api/days")

    def day(self, date: date | str) -> Document:
        """A whole day with its orders and vehicles: as driven, as it stands today, or as drafted."""
        return self._call("GET", f"/api/days/{_segment(str(date))}")

    def export_day(self, date: date | str, path: str | PathLike[str]) -> None:
        """Write a day's stops, with planned and real times, as .csv or .xlsx."""
        kind = quote(Path(path).suffix.lower().removeprefix("."))
        with self._exchange("GET", f"/api/days/{_segment(str(date))}/export?format={kind}") as reply:
            Path(path).write_bytes(reply.read())

    def release_day(self, date: date | str, released: bool = True) -> None:
        """Let the drivers see that day's plan, or take that back."""
        self._call("PUT", f"/api/days/{_segment(str(date))}/release", {"released": released})

    def send_telemetry(self, /, vehicle: str | int, **fields: object) -> None:
        """A vehicle's position, charge or status, or a stop that is `done` or `failed`."""
        self._call("POST", "/api/telemetry", {"vehicle": vehicle, **fields})

    def plan(self) -> Document:
        """The plan for the rest of the day."""
        return self._call("GET", "/api/plan")

    def route(self, vehicle: str | int) -> Document:
        """One vehicle's part of the plan."""
        return self._call("GET", f"/api/vehicles/{_segment(vehicle)}/route")

    def fleet(self) -> Document:
        """The state of every vehicle, order and charger, and the alerts."""
        return self._call("GET", "/api/fleet")

    def night(self) -> Document:
        """The schedule by which the vans charge at their depots."""
        return self._call("GET", "/api/night")

    def report_plug(self, /, id: str | int, status: str, **fields: object) -> None:
        """One plug of that charger is "free", "occupied", "out" or "offline". `vehicle` tells which van has it."""
        self._call("POST", "/api/plugs", {"id": id, "status": status, **fields})

    def set_prices(
        self, rows: Iterable[Mapping[str, object]] = (), *, entsoe: str | None = None, site: str | None = None
    ) -> None:
        """Either rows of the table `prices`, or the text of a reply of ENTSO-E's."""
        plain = [{key: plain_value(value) for key, value in row.items()} for row in rows]
        self._call("POST", "/api/prices", {"rows": plain, "entsoe": entsoe, "site": site})

    def van_events(self, vehicle: str | int) -> Generator[tuple[str, Document], None, None]:
        """(name, data) of each event of one van's day, as the driver's page follows it, until the stream breaks."""
        yield from self._stream(f"/api/vehicles/{_segment(vehicle)}/events")

    def driver_link(self, vehicle: str | int) -> Document:
        """The `url` of the van's page, with a token that opens nothing else, and the `qr` code of it."""
        return self._call("PUT", f"/api/drivers/{_segment(vehicle)}", {"url": self._where})

    def revoke_driver_link(self, vehicle: str | int) -> None:
        """The link stops working at once. The next one that is asked for is new."""
        self._call("DELETE", f"/api/drivers/{_segment(vehicle)}")

    def access(self) -> Document:
        """The `role` of this client's token."""
        return self._call("GET", "/api/access")

    def map_settings(self) -> Document:
        return self._call("GET", "/api/map")

    def streets(self, west: float, south: float, east: float, north: float) -> Document:
        """The street map within a box."""
        return self._call("POST", "/api/streets", {"west": west, "south": south, "east": east, "north": north})

    def shapes(self, legs: Sequence[Sequence[float]]) -> Document:
        """The road of each leg, given as (lon, lat, lon, lat). One that has not been fetched yet is None."""
        return self._call("POST", "/api/shapes", {"legs": legs})

    def health(self) -> Document:
        """`ok`, and if it is false the `problems`."""
        with self._exchange("GET", "/healthz", accepted=(200, 503)) as reply:
            return self._document(reply.read())

    def metrics(self) -> str:
        """In the text format of Prometheus."""
        with self._exchange("GET", "/metrics") as reply:
            return reply.read().decode()

    def changes(self, after: int | None = None) -> Generator[Document, None, None]:
        """Each change of the plan as it comes, starting as `events` does. Warns of any that are no longer kept."""
        with closing(self.events(after)) as events:
            for name, data in events:
                if name == "change":
                    yield data
                elif name == "missed":
                    warn(f"the changes after version {data['after']}, up to {data['until']}, are only in the run's log")

    def events(self, after: int | None = None) -> Generator[tuple[str, Document], None, None]:
        """(name, data) of each event as it comes, without end.

        Changes start after the version `after`, or else with the most recent ones. A broken stream is taken up where
        it broke, so no change comes twice. If the system stays away for `timeout`, ConnectionError is raised.
        """
        give_up_at = 0.0  # a system that was never reached is not waited for
        while True:
            failure = ConnectionError(f"{self._where}: the stream of events has ended")
            was_heard = False
            try:
                for name, data in self._stream("/api/events", after):
                    was_heard = True
                    if name == "change":
                        after = data["version"]
                    elif name == "missed":
                        after = data["until"]
                    yield name, data
            except ConnectionError as error:
                failure = error
            if was_heard:
                give_up_at = time.monotonic() + self._timeout
            if time.monotonic() >= give_up_at:
                raise failure
            time.sleep(_RECONNECT_SECONDS)

    def _stream(self, path: str, after: int | None = None) -> Iterator[tuple[str, Document]]:
        headers = {} if after is None else {"Last-Event-ID": str(after)}
        with self._exchange("GET", path, headers=headers) as reply:
            for fields in _server_sent_events(reply.iter_bytes()):
                yield fields[b"event"].decode(), self._document(fields[b"data"])

    def _call(self, method: str, path: str, body: Document | None = None) -> Document:
        content = None if body is None else _json(body)
        with self._exchange(method, path, content, {"Content-Type": "application/json"}) as reply:
            document = self._document(reply.read())
        if document.get("ok"):
            for warning in document.get("warnings", ()):
                warn(warning)
        return document

    @contextmanager
    def _exchange(
        self,
        method: str,
        path: str,
        content: bytes | None = None,
        headers: dict[str, str] | None = None,
        accepted: tuple[int, ...] = (200,),
    ) -> Iterator[httpx.Response]:
        try:
            with self._http.stream(method, path, content=content, headers=headers) as reply:
                if reply.status_code not in accepted:
                    raise self._refusal(reply)
                yield reply
        except httpx.RequestError as error:
            raise ConnectionError(f"{self._where}: no answer ({str(error) or type(error).__name__})") from None

    def _refusal(self, reply: httpx.Response) -> Exception:
        status = reply.status_code
        try:
            cause = str(msgspec.json.decode(reply.read())["error"])
        except (msgspec.DecodeError, KeyError, TypeError):
            return ConnectionError(f"{self._where}: the answer, with status {status}, is not Voltant's")
        if status in (401, 403):
            return PermissionError(cause)
        if status == 404:
            return UnknownIdError(cause)
        if status in (408, 429) or status >= 500:
            return ConnectionError(cause)
        return InputError(cause)

    def _document(self, body: bytes) -> Document:
        try:
            return msgspec.json.decode(body, type=Document)
        except msgspec.DecodeError:
            raise ConnectionError(f"{self._where}: the answer is not Voltant's") from None


def _checked_url(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host or address.query or address.fragment:
        raise InputError("url: expected the address that `voltant status` shows, such as http://127.0.0.1:8080")
    return address


def _trusted(ca_file: str | Path | None) -> ssl.SSLContext | bool:
    try:
        return ssl.create_default_context(cafile=ca_file) if ca_file else True
    except OSError as error:
        raise InputError(f"ca_file: {ca_file} cannot be used: {error.strerror}") from None


def _segment(name: str | int) -> str:
    """An id as one part of a path. Dots are spelt out too, since `..` would otherwise climb out of it."""
    if not str(name):
        raise InputError("id: a value is needed")
    return quote(str(name), safe="").replace(".", "%2E")


def _route(orders: Iterable[str | int], day: date | str | None) -> Document:
    return {"orders": [str(name) for name in orders], "date": day and str(day)}


def _json(body: Document) -> bytes:
    fields = {}
    for name, value in body.items():
        cell = plain_value(value)
        if isinstance(cell, timedelta):
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            cell = f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        if isinstance(cell, float) and abs(cell) == float("inf"):  # JSON would have null, which clears a cell
            raise InputError(f"{name}: {quoted(cell)} is not a finite number")
        try:
            fields[name] = msgspec.Raw(msgspec.json.encode(cell))
        except (TypeError, ValueError, RecursionError):
            raise InputError(f"{name}: this {type(value).__name__} cannot be sent") from None
    return msgspec.json.encode(fields)


def _server_sent_events(chunks: Iterable[bytes]) -> Iterator[dict[bytes, bytes]]:
    """The fields of each whole event. Lines are cut as bytes, because a name may hold one of Unicode's line ends."""
    pending = b""
    for chunk in chunks:
        *blocks, pending = (pending + chunk).split(b"\n\n")
        for block in blocks:
            fields = {name: value for name, _, value in (line.partition(b": ") for line in block.split(b"\n"))}
            if b"event" in fields and b"data" in fields:
                yield fields
