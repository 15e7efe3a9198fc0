"""The endpoint that stations dial, and the loop that keeps their limits and the dispatcher up to date."""

import asyncio
import base64
import hmac
import logging
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from functools import partial
from http import HTTPStatus
from itertools import count
from typing import Any
from urllib.parse import unquote

from msgspec.structs import replace
from ocpp.exceptions import OCPPError
from websockets import ConnectionClosed, Request, Response, Subprotocol
from websockets.asyncio.server import ServerConnection, serve

from voltant.errors import InputError
from voltant.wire.inbound import PlugReport
from voltant_services.gateway.credentials import read_secret
from voltant_services.gateway.ocpp import balancing
from voltant_services.gateway.ocpp.dialects import ANSWER_SECONDS, DIALECTS, Version16, Version201
from voltant_services.gateway.ocpp.hearing import Hearing
from voltant_services.gateway.ocpp.outlets import Outlet, Profiles, list_outlets, load_profiles, save_profiles
from voltant_services.gateway.ocpp.stations import StationListener
from voltant_services.runtime.process import Process
from voltant_services.web.caller import Caller
from voltant_services.web.certificate import Certificate
from voltant_services.web.listener import bind

_LEAST_PASSWORD = 16  # characters, as OCPP's security profiles ask
_MOST_BYTES = 256 * 1024
_ROUND_SECONDS = 0.2
_IDLE_ROUNDS = 10  # between two looks at the limits, while nothing has happened
_RETRY_SECONDS = 30.0  # after a station has refused a profile
_ABSENT_SECONDS = 120.0  # after the start, before a station that has not dialled counts as lost

# The library logs whole messages, and with them the ids of people's cards.
_QUIET = logging.getLogger(__name__)
_QUIET.disabled = True


class CentralSystem:
    def __init__(self, process: Process, caller: Caller, hearing: Hearing) -> None:
        self._process = process
        self._settings = process.settings.gateway.ocpp
        self._caller = caller
        self._hearing = hearing
        self._passwords = {name: _password(name, one.password_file) for name, one in self._settings.stations.items()}
        self._certificate = None
        if self._settings.cert_file:
            self._certificate = Certificate(self._settings, "gateway.ocpp")
        self._chargers = hearing.chargers()
        self._outlets = list_outlets(self._settings, self._chargers)
        stored = load_profiles(process.folder.ocpp)
        for outlet in self._outlets:
            outlet.profiles = stored.get((outlet.station, outlet.connector), Profiles())
        self._listeners = {
            name: StationListener(self._settings.tags, partial(self._outlets_of, name)) for name in self._passwords
        }
        self._lines: dict[str, tuple[ServerConnection, Version16 | Version201]] = {}
        self._busy: set[str] = set()  # stations that have yet to answer
        self._refused: dict[str, float] = {}  # when each last refused a profile
        self._told: dict[tuple[str, int], PlugReport | None] = {}
        self._telling: set[tuple[str, int]] = set()
        self._tasks: set[asyncio.Task[None]] = set()
        self._has_news = True
        self._fault: str | None = None

    @property
    def trouble(self) -> str | None:
        refusing = f"stations refuse their charging profiles: {', '.join(self._refused)}" if self._refused else None
        unknown = self._passwords.keys() - {outlet.station for outlet in self._outlets}
        if unknown and not self._fault:
            return f"no charger of the fleet is named for the stations {', '.join(sorted(unknown))}"
        return self._fault or refusing or (self._certificate.renew() if self._certificate else None)

    @asynccontextmanager
    async def listening(self) -> AsyncIterator[str]:
        """Serve for as long as the block runs, and yield the URL."""
        host = self._settings.host
        listener = bind(host, self._settings.port, self._process.previous_port("ocpp"))
        async with serve(
            self._talk,
            sock=listener,
            ssl=self._certificate.context if self._certificate else None,
            subprotocols=[Subprotocol(name) for name in DIALECTS],
            process_request=self._admit,
            server_header=None,
            max_size=_MOST_BYTES,
            close_timeout=1,
            logger=_QUIET,
        ):
            name = {"0.0.0.0": "127.0.0.1", "::": "[::1]"}.get(host, f"[{host}]" if ":" in host else host)
            yield f"{'wss' if self._certificate else 'ws'}://{name}:{listener.getsockname()[1]}"

    async def run(self) -> None:
        """It ends only by a bug."""
        began = time.monotonic()
        heard = None
        for number in count():
            for task in [task for task in self._tasks if task.done()]:
                self._tasks.remove(task)
                task.result()
            is_due = number % _IDLE_ROUNDS == 0
            if is_due:
                self._follow_chargers()
                self._note_absences(began)
            self._tell_the_dispatcher()
            if is_due or self._has_news or heard != self._hearing.version:
                self._has_news = False
                heard = self._hearing.version
                self._send_limits()
            self._process.gauges["ocpp.stations_connected"] = len(self._lines)
            await asyncio.sleep(_ROUND_SECONDS)

    def _outlets_of(self, station: str) -> list[Outlet]:
        return [outlet for outlet in self._outlets if outlet.station == station]

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.add(asyncio.create_task(work))

    def _admit(self, connection: ServerConnection, request: Request) -> Response | None:
        """An unknown station and a wrong password get the same answer."""
        name = _station_in(request)
        scheme, _, encoded = next(iter(request.headers.get_all("Authorization")), "").partition(" ")
        with suppress(ValueError):
            given = base64.b64decode(encoded, validate=True)
            expected = (name.encode() + b":" + password for password in self._passwords.get(name, ()))
            if scheme.lower() == "basic" and any(hmac.compare_digest(given, one) for one in expected):
                return None
        self._process.warn("ocpp_refused", station=name[:48] if name in self._passwords else "(unknown)")
        response = connection.respond(HTTPStatus.UNAUTHORIZED, "the station's id or its password is wrong\n")
        response.headers["WWW-Authenticate"] = 'Basic realm="OCPP"'
        return response

    async def _talk(self, connection: ServerConnection) -> None:
        assert connection.request and connection.subprotocol
        name = _station_in(connection.request)
        point = DIALECTS[connection.subprotocol](name, connection, ANSWER_SECONDS, _QUIET)
        point.listener = listener = self._listeners[name]
        if name in self._lines:  # it has dialled again before the old line was seen to be dead
            self._lines[name][0].transport.abort()
        self._lines[name] = connection, point
        listener.connected()
        self._has_news = True
        self._process.log.info("ocpp_connected", station=name, protocol=connection.subprotocol)
        asking = asyncio.create_task(_ask_for_status(point))
        try:
            with suppress(ConnectionClosed):
                await point.start()
        except Exception as error:  # the library lets some malformed messages through as any exception
            self._process.warn("ocpp_fault", station=name, error=type(error).__name__)
        finally:
            asking.cancel()
            if self._lines.get(name, (None,))[0] is connection:
                del self._lines[name]
                listener.lost()
                self._process.log.warning("ocpp_lost", station=name)

    def _follow_chargers(self) -> None:
        """The office may add or change one while the system runs."""
        chargers = self._hearing.chargers()
        if chargers == self._chargers:
            return
        self._chargers = chargers
        try:
            outlets = list_outlets(self._settings, chargers)
        except InputError as error:
            self._fault = str(error)
            return
        self._fault = None
        known = {(outlet.station, outlet.connector): outlet for outlet in self._outlets}
        self._outlets = [known.get((outlet.station, outlet.connector), outlet) for outlet in outlets]
        for outlet, new in zip(self._outlets, outlets, strict=True):
            outlet.charger = new.charger

    def _note_absences(self, began: float) -> None:
        if time.monotonic() - began > _ABSENT_SECONDS:
            for outlet in self._outlets:
                if outlet.report is None and outlet.station not in self._lines:
                    self._listeners[outlet.station].lost()

    def _tell_the_dispatcher(self) -> None:
        for outlet in self._outlets:
            key = outlet.station, outlet.connector
            if outlet.report and outlet.report is not self._told.get(key) and key not in self._telling:
                told = self._told.get(key)
                self._has_news |= told is None or told.status != outlet.report.status
                self._telling.add(key)
                self._start(self._tell(key, outlet.report))

    async def _tell(self, key: tuple[str, int], report: PlugReport) -> None:
        """Without an answer, the newest report is sent again."""
        try:
            reply = await self._caller.ask("plug", report)
            if reply.get("refusal") == "unknown" and report.vehicle:
                self._process.warn("ocpp_tag_unknown", vehicle=report.vehicle)
                reply = await self._caller.ask("plug", replace(report, vehicle=None))
            if not reply["ok"]:
                self._process.warn("ocpp_report_refused", station=key[0], error=reply.get("error"))
            if reply.get("refusal") != "unavailable":
                self._told[key] = report
        except TimeoutError:
            self._process.warn("ocpp_report_unanswered", station=key[0])
        finally:
            self._telling.remove(key)

    def _send_limits(self) -> None:
        now = time.time()
        resting = {name for name, at in self._refused.items() if now - at < _RETRY_SECONDS}
        reachable = self._lines.keys() - self._busy - resting
        lease_seconds = 60 * self._settings.lease_minutes
        bookings = self._hearing.bookings()
        orders = balancing.next_orders(self._outlets, self._chargers.values(), bookings, reachable, now, lease_seconds)
        if not orders:
            return
        for order in orders:
            balancing.offer(order, now)
        self._save()
        for name in {order.outlet.station for order in orders}:
            self._busy.add(name)
            self._start(self._deliver(name, [order for order in orders if order.outlet.station == name]))

    async def _deliver(self, name: str, orders: list[balancing.Order]) -> None:
        try:
            connection, point = self._lines[name]
            for order in orders:
                accepted = await _unless_closed(connection, point.send(order))
                balancing.confirm(order, accepted)
                self._process.counters["ocpp_profiles_sent"] += 1
                if not accepted:
                    self._refused[name] = time.time()
                    self._process.warn("ocpp_profile_refused", station=name, connector=order.outlet.connector)
                    return
            if any(order.lease for order in orders):
                self._refused.pop(name, None)
        except (KeyError, TimeoutError, ConnectionClosed, OCPPError):
            self._process.warn("ocpp_profile_unanswered", station=name)
            await asyncio.sleep(1)
        finally:
            self._busy.remove(name)
            self._has_news = True

    def _save(self) -> None:
        try:
            save_profiles(self._process.folder.ocpp, self._outlets)
        except OSError as error:
            self._process.warn("writes_failed", error=str(error))


async def _unless_closed(connection: ServerConnection, answer: Coroutine[Any, Any, bool]) -> bool:
    """The library would wait out its whole time for an answer on a line that has closed."""
    asking = asyncio.create_task(answer)
    closing = asyncio.create_task(connection.wait_closed())
    await asyncio.wait([asking, closing], return_when=asyncio.FIRST_COMPLETED)
    closing.cancel()
    if asking.cancel():
        raise TimeoutError
    return asking.result()


async def _ask_for_status(point: Version16 | Version201) -> None:
    """A station that has not restarted may say nothing of its plugs until one changes."""
    await asyncio.sleep(2)
    with suppress(TimeoutError, ConnectionClosed, OCPPError):
        await point.ask_for_status()


def _station_in(request: Request) -> str:
    return unquote(request.path.partition("?")[0].rstrip("/").rpartition("/")[2])


def _password(station: str, file: str) -> list[bytes]:
    """In 1.6 a key is set as hexadecimal text, and some stations then send its bytes."""
    try:
        text = read_secret(file)
    except InputError as error:
        raise InputError(f"gateway.ocpp.stations.{station}.password_file: {error}") from None
    if len(text) < _LEAST_PASSWORD:
        cause = f"{file} must hold a password of at least {_LEAST_PASSWORD} characters"
        raise InputError(f"gateway.ocpp.stations.{station}.password_file: {cause}")
    forms = [text.encode()]
    with suppress(ValueError):
        if len(key := bytes.fromhex(text)) >= _LEAST_PASSWORD:
            forms.append(key)
    return forms
