"""The `[gateway.ocpp]` section of the settings."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct


class Station(Struct, frozen=True, forbid_unknown_fields=True):
    """One box with a connection of its own. Its connectors, in sequence, are plugs of one row of `chargers`."""

    password_file: Annotated[str, Meta(min_length=1)]
    charger: str = ""  # empty: the row that has the station's own id
    first_plug: Annotated[int, Meta(ge=1, le=10_000)] = 1
    plugs: Annotated[int, Meta(ge=1, le=100)] | None = None  # None: the row's, from `first_plug` up to another station
    unit: Literal["A", "W"] | None = None  # of its limits. None: A on AC, and W on DC
    phases: Annotated[int, Meta(ge=1, le=3)] = 3
    volts: Annotated[float, Meta(ge=100, le=1_000)] = 230.0  # from a phase to neutral


class OcppSettings(Struct, frozen=True, forbid_unknown_fields=True):
    host: str = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65535)] = 9000
    cert_file: str = ""
    key_file: str = ""  # empty: the key is in `cert_file`
    lease_minutes: Annotated[float, Meta(ge=0.01, le=24 * 60)] = 60.0  # that a station follows the schedule unheard
    tags: dict[str, str] = {}  # the id of a card or of a van -> the vehicle, or "" for one that is not in the fleet
    stations: dict[str, Station] = {}  # by the id with which each dials in

    def __post_init__(self) -> None:
        if self.key_file and not self.cert_file:
            raise ValueError("`key_file` needs `cert_file`")
        for name in self.stations:
            if not re.fullmatch(r"[!-.0-9;-~]{1,48}", name):
                raise ValueError(f"the station id {name!r:.60} must be 1 to 48 characters of ASCII, without / or :")
