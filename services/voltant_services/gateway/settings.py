"""The `[gateway]` section of the settings."""

import re
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta, Struct

Kind = Literal["tesla", "traccar", "traccar_client", "owntracks", "teslamate", "ovms", "json", "ocpi"]
Transport = Literal["http", "mqtt", "zeromq"]

_SCHEMES: dict[str, Transport] = {"": "http", "mqtt": "mqtt", "mqtts": "mqtt", "tcp": "zeromq", "ipc": "zeromq"}
_TRANSPORTS: dict[Kind, tuple[Transport, ...]] = {
    "tesla": ("zeromq", "mqtt"),
    "traccar": ("http",),
    "traccar_client": ("http",),
    "owntracks": ("http", "mqtt"),
    "teslamate": ("mqtt",),
    "ovms": ("mqtt",),
    "json": ("http", "mqtt"),
    "ocpi": ("http",),
}
_URLS: dict[Transport, str] = {
    "http": "no url",
    "mqtt": 'url = "mqtt://HOST:PORT"',
    "zeromq": 'url = "tcp://HOST:PORT"',
}
_MQTT_FILTER = re.compile(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)")


class Fields(Struct, frozen=True, forbid_unknown_fields=True):
    """Where a `json` source keeps each value: keys and list positions joined by dots. Empty: it has none."""

    device: str = ""
    time: str = ""
    lat: str = ""
    lon: str = ""
    soc: str = ""
    soc_scale: Annotated[float, Meta(gt=0)] = 1.0  # 100 for a sender that reports a fraction


class Source(Struct, frozen=True, forbid_unknown_fields=True):
    kind: Kind
    devices: dict[str, str]  # the sender's id -> vehicle id, or charger id for `ocpi`
    url: str = ""  # where to connect; empty: the sender calls the gateway over HTTP
    topic: str = ""  # MQTT filter; empty: the sender's usual one
    username: str = ""
    password_file: str = ""
    ca_file: str = ""  # for mqtts with a private certificate authority
    server_key: str = ""  # public CURVE key of a Tesla server
    key_file: str = ""  # our CURVE secret certificate for that server
    soc_attribute: str = ""  # the Traccar attribute that holds the van's charge
    fields: Fields = Fields()

    def __post_init__(self) -> None:
        url = urlsplit(self.url)
        allowed = _TRANSPORTS[self.kind]
        if (self.url and not url.scheme) or _SCHEMES.get(url.scheme) not in allowed:
            raise ValueError(f"a {self.kind} source takes {' or '.join(_URLS[way] for way in allowed)}")
        if url.username or url.password:
            raise ValueError("put credentials in `username` and `password_file`, not in `url`, which is logged")
        if self.transport == "mqtt" and (not url.hostname or url.port == 0):
            raise ValueError("`url` needs a host and, if it has a port, one above 0")
        if self.transport == "mqtt" and not _MQTT_FILTER.fullmatch(self.topic):
            raise ValueError("in `topic`, + stands for one whole level, and # for all the last ones")
        if not self.devices:
            raise ValueError("`devices` is empty, so nothing from this source would be used")
        if bool(self.server_key) != bool(self.key_file):
            raise ValueError("`server_key` and `key_file` go together")
        if self.kind == "json":
            self._check_mapping()

    def _check_mapping(self) -> None:
        if bool(self.fields.lat) != bool(self.fields.lon):
            raise ValueError("`fields.lat` and `fields.lon` go together")
        if not self.fields.lat and not self.fields.soc:
            raise ValueError("a json source needs `fields.lat` and `fields.lon`, or `fields.soc`")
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

    def __post_init__(self) -> None:
        for name in self.sources:
            if not re.fullmatch(r"[A-Za-z0-9_-]+", name):
                raise ValueError(f"the source name {name!r} is part of a URL: use letters, digits, - and _")
