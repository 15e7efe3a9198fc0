"""Stand-ins for fleet platforms, on loopback. `test_platforms.py` checks their replies with the vendors' own SDKs."""

import json
import threading
import time
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

USER, PASSWORD, DATABASE, TOKEN = "dispatch@fleet.test", "geotab-secret-51c2", "vans", "samsara-secret-9d4e"


class Call(NamedTuple):
    path: str
    query: dict
    headers: object
    body: object


def stamp(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")


class Platform:
    """Answers with `upsets` while there are any, each a (status, headers, body) or None to hang up."""

    def __init__(self):
        self.calls, self.upsets = [], []
        platform = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                url, body = urlsplit(self.path), self.rfile.read(int(self.headers.get("content-length", 0)))
                call = Call(url.path, dict(parse_qsl(url.query)), self.headers, json.loads(body or "null"))
                platform.calls.append(call)
                if reply := platform.upsets.pop(0) if platform.upsets else platform.answer(call):
                    status, headers, body = reply
                    self.send_response(status)
                    for name, value in ({"Content-Type": "application/json"} | headers).items():
                        self.send_header(name, value)
                    self.end_headers()
                    self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.name = f"127.0.0.1:{self._server.server_port}"
        self.url = f"http://{self.name}"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class Listing(Platform):
    def __init__(self):
        super().__init__()
        self.pages = {"": {"vehicles": []}}  # by the query's `page`

    def answer(self, call):
        return 200, {}, self.pages[call.query.get("page", "")]


def geotab_error(name, message="", headers=None):
    error = {"name": "JSONRPCError", "message": message, "code": -32000, "errors": [{"name": name, "message": message}]}
    return 200, headers or {}, {"error": error, "jsonrpc": "2.0"}


class Geotab(Platform):
    """With a `home`, it only logs users in and sends them on to that server."""

    def __init__(self, home=None):
        super().__init__()
        self.home, self.sessions, self.records = home, set(), {"LogRecord": [], "StatusData": []}

    def fix(self, device, seconds, lat, speed=0):
        self._add("LogRecord", device, seconds, latitude=lat, longitude=7.75, speed=speed)

    def measure(self, device, seconds, value, diagnostic="DiagnosticStateOfChargeId"):
        self._add(
            "StatusData", device, seconds, data=value, diagnostic={"id": diagnostic}, controller="ControllerNoneId"
        )

    def logins(self):
        return sum(call.body["method"] == "Authenticate" for call in self.calls)

    def _add(self, kind, device, seconds, **fields):
        records = self.records[kind]
        records.append({"id": f"b{len(records):X}", "device": {"id": device}, "dateTime": stamp(seconds), **fields})

    def answer(self, call):
        method, params = call.body["method"], call.body["params"]
        if call.path != "/apiv1":
            return 404, {}, b"Not Found"
        if method == "Authenticate":
            if (params["userName"], params["password"], params["database"]) != (USER, PASSWORD, DATABASE):
                return geotab_error("InvalidUserException", "Incorrect login credentials")
            session = f"session-{time.time_ns()}"
            (self.home or self).sessions.add(session)
            credentials = {"database": DATABASE, "userName": USER, "sessionId": session}
            return self._result({"credentials": credentials, "path": self.home.name if self.home else "ThisServer"})
        if params["credentials"]["sessionId"] not in self.sessions:
            return geotab_error("InvalidUserException", "Incorrect login credentials")
        records = self.records[params["typeName"]]
        if params.get("fromVersion"):
            start = int(params["fromVersion"], 16)
        else:
            since = (params.get("search") or {}).get("fromDate", "9")
            start = next((n for n, record in enumerate(records) if record["dateTime"] >= since), len(records))
        page = records[start:][: params.get("resultsLimit") or 50_000]
        return self._result({"data": page, "toVersion": f"{start + len(page):016x}"})

    def _result(self, result):
        return 200, {}, {"result": result, "jsonrpc": "2.0"}


class Samsara(Platform):
    PAGE = 3

    def __init__(self):
        super().__init__()
        self.events, self.generation = [], "first"  # cursors of another generation have expired

    def fix(self, vehicle, seconds, lat):
        fix = {"time": stamp(seconds), "latitude": lat, "longitude": 7.75, "speedMilesPerHour": 0, "isEcuSpeed": False}
        self.events.append((vehicle, "gps", fix))

    def measure(self, vehicle, seconds, value):
        self.events.append((vehicle, "evStateOfChargeMilliPercent", {"time": stamp(seconds), "value": value}))

    def answer(self, call):
        if call.path != "/fleet/vehicles/stats/feed":
            return 404, {}, {"message": "Not found.", "requestId": "1"}
        if call.headers["authorization"] != f"Bearer {TOKEN}":
            return 401, {}, {"message": "Invalid token.", "requestId": "1"}
        events, end = list({event[:2]: event for event in self.events}.values()), len(self.events)
        if "after" in call.query:
            generation, _, start = call.query["after"].partition("/")
            if generation != self.generation:
                return 400, {}, {"message": "Invalid pagination parameter.", "requestId": "1"}
            events = self.events[int(start) :][: self.PAGE]
            end = int(start) + len(events)
        vehicles = {}
        for vehicle, kind, value in events:
            if kind in call.query["types"].split(","):
                vehicles.setdefault(vehicle, {"id": vehicle, "name": "Van"}).setdefault(kind, []).append(value)
        pagination = {"endCursor": f"{self.generation}/{end}", "hasNextPage": end < len(self.events)}
        return 200, {}, {"data": list(vehicles.values()), "pagination": pagination}
