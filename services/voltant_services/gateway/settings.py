"""The `[gateway]` section of the settings."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta, Struct, field

from voltant_services.gateway.ocpp.settings import OcppSettings
from voltant_services.runtime.access import is_loopback

Kind = Literal[
    "tesla", "traccar", "traccar_client", "owntracks", "teslamate", "ovms", "json", "ocpi", "geotab", "samsara"
]
Transport = Literal["http", "mqtt", "zeromq", "polling"]

_SCHEMES: dict[str, Transport] = {
    "": "http",
    "mqtt": "mqtt",
    "mqtts": "mqtt",
    "tcp": "zeromq",
    "ipc": "zeromq",
    "http": "polling",
    "https": "polling",
}
_TRANSPORTS: dict[Kind, tuple[Transport, ...]] = {
    "tesla": ("zeromq", "mqtt"),
    "traccar": ("http",),
    "traccar_client": ("http",),
    "owntracks": ("http", "mqtt"),
    "teslamate": ("mqtt",),
    "ovms": ("mqtt",),
    "json": ("http", "mqtt", "polling"),
    "ocpi": ("http",),
    "geotab": ("polling",),
    "samsara": ("polling",),
}
_URLS: dict[Transport, str] = {
    "http": "no url",
    "mqtt": 'url = "mqtt://HOST:PORT"',
    "zeromq": 'url = "tcp://HOST:PORT"',
    "polling": 'url = "https://HOST"',
}
_NEEDED: dict[Kind, tuple[str, ...]] = {"geotab": ("database", "username", "password_file"), "samsara": ("token_file",)}
_SAMSARA_POLL_SECONDS = 5
_HEADER = re.compile(r"[A-Za-z0-9_-]+: [!-~]([ -~]*[!-~])?")
STOP_EVENTS = ("done", "failed", "heading")
_MQTT_FILTER = re.compile(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)")


class Fields(Struct, frozen=True, forbid_unknown_fields=True):
    """Where a `json` source keeps each value: keys and list positions joined by dots. Empty: it has none."""

    device: str = ""
    time: str = ""
    lat: str = ""
    lon: str = ""
    soc: str = ""
    soc_scale: Annotated[float, Meta(gt=0)] = 1.0  # 100 for a sender that reports a fraction
    degrees_scale: Annotated[float, Meta(gt=0)] = 1.0  # 0.000001 for one that reports millionths of a degree
    sent: str = ""  # the message's own time, where `time` is the fix's
    items: str = ""  # a list of entries, to each of which the other paths apply
    next: str = ""  # the link to the next page of a polled list
    done: str = ""  # this and the rest are as in a `telemetry` message
    failed: str = ""
    heading: str = ""
    stop: str = ""
    note: str = ""

    @property
    def about_stops(self) -> dict[str, str]:
        return {name: getattr(self, name) for name in (*STOP_EVENTS, "stop", "note")}


class Source(Struct, frozen=True, forbid_unknown_fields=True):
    kind: Kind
    devices: dict[str, str]  # the sender's id -> vehicle id, or charger id for `ocpi`
    url: str = ""  # where to connect; empty: the sender calls the gateway over HTTP
    topic: str = ""  # MQTT filter; empty: the sender's usual one
    username: str = ""
    password_file: str = ""
    ca_file: str = ""  # for a server with a private certificate authority
    server_key: str = ""  # public CURVE key of a Tesla server
    key_file: str = ""  # our secret: the CURVE certificate for that server, or the key of `cert_file`
    soc_attribute: str = ""  # the Traccar attribute that holds the van's charge
    fields: Fields = Fields()
    cert_file: str = ""  # our TLS client certificate
    client_id: str = ""  # for an MQTT broker that insists on a particular one
    database: str = ""  # at Geotab
    token_file: str = ""  # holds the bearer token for a polled platform
    headers: dict[str, str] = {}  # sent with every poll
    poll_seconds: Annotated[float, Meta(ge=1, le=3_600)] = 10.0

    def __post_init__(self) -> None:
        url = urlsplit(self.url)
        allowed = _TRANSPORTS[self.kind]
        if (self.url and not url.scheme) or _SCHEMES.get(url.scheme) not in allowed:
            raise ValueError(f"a {self.kind} source takes {' or '.join(_URLS[way] for way in allowed)}")
        if url.username or url.password:
            raise ValueError("put credentials in `username` and `password_file`, not in `url`, which is logged")
        if self.transport in ("mqtt", "polling") and (not url.hostname or url.port == 0):
            raise ValueError("`url` needs a host and, if it has a port, one above 0")
        if self.transport == "mqtt" and not _MQTT_FILTER.fullmatch(self.topic):
            raise ValueError("in `topic`, + stands for one whole level, and # for all the last ones")
        if not self.devices:
            raise ValueError("`devices` is empty, so nothing from this source would be used")
        if self.cert_file and url.scheme not in ("mqtts", "https"):
            raise ValueError("`cert_file` needs a `url` with mqtts:// or https://")
        if not self.cert_file and bool(self.server_key) != bool(self.key_file):
            raise ValueError("`key_file` goes together with `server_key`, or with `cert_file`")
        if self.transport == "polling":
            self._check_polling()
        if self.kind == "json":
            self._check_mapping()

    def _check_polling(self) -> None:
        url = urlsplit(self.url)
        if missing := [name for name in _NEEDED.get(self.kind, ()) if not getattr(self, name)]:
            raise ValueError(f"a {self.kind} source needs `{'` and `'.join(missing)}`")
        if self.kind != "json" and url.scheme == "http" and not is_loopback(url.hostname or ""):
            raise ValueError("`url` must begin with https://, or the credentials would travel unencrypted")
        if self.kind == "samsara" and self.poll_seconds < _SAMSARA_POLL_SECONDS:
            raise ValueError(f"Samsara asks for `poll_seconds` of at least {_SAMSARA_POLL_SECONDS}")
        if self.password_file and (self.token_file or not self.username):
            raise ValueError("give either `token_file`, or `username` and `password_file`")
        for name, value in self.headers.items():
            if not _HEADER.fullmatch(f"{name}: {value}"):
                raise ValueError(f"headers: {name!r:.60} needs a plain name, and a value of one line in ASCII")

    def _check_mapping(self) -> None:
        if bool(self.fields.lat) != bool(self.fields.lon):
            raise ValueError("`fields.lat` and `fields.lon` go together")
        if not any(getattr(self.fields, name) for name in ("lat", "soc", *STOP_EVENTS)):
            raise ValueError("a json source needs `fields.lat` and `fields.lon`, `fields.soc` or `fields.done`")
        if self.transport == "polling" and not self.fields.device:
            raise ValueError("a polled json source needs `fields.device`")
        if self.transport == "mqtt" and not self.topic:
            raise ValueError("a json source over MQTT needs `topic`")
        if self.transport == "mqtt" and not self.fields.device and "+" not in self.topic.split("/"):
            raise ValueError("name the device with `fields.device`, or with a + in `topic`")

    @property
    def transport(self) -> Transport:
        return _SCHEMES[urlsplit(self.url).scheme]


class GatewaySettings(Struct, frozen=True, forbid_unknown_fields=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 5055
    max_age_minutes: Annotated[float, Meta(gt=0)] = 60.0
    max_error_metres: Annotated[float, Meta(gt=0)] = 200.0
    sources: dict[str, Source] = {}
    ocpp: OcppSettings = field(default_factory=OcppSettings)

    def __post_init__(self) -> None:
        for name in self.sources:
            if not re.fullmatch(r"[A-Za-z0-9_-]+", name):
                raise ValueError(f"the source name {name!r} is part of a URL: use letters, digits, - and _")
