"""Each connector of each station: what it is, what it has reported, and which limits it holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import floor, inf
from pathlib import Path

import msgspec
from msgspec import Struct

from voltant.errors import InputError
from voltant.model.problem import Charger
from voltant.wire.inbound import PlugReport
from voltant_services.gateway.ocpp.limits import Rating, Steps
from voltant_services.gateway.ocpp.settings import OcppSettings, Station
from voltant_services.runtime.folder import write_private

FORMAT = 1
_LEAST_AMPS = 6.0  # IEC 61851 has no way to tell a van of less


class Lease(Struct, frozen=True):
    """Limits that stand above the default until they end."""

    steps: Steps
    ends: float


class Profiles(Struct):
    """What a connector may be following. While an answer is outstanding, that is the higher of old and new."""

    default: Steps | None = None  # daily. None: it has confirmed none
    lease: Lease | None = None
    refuses: bool = False  # it has refused its default, so it may draw all that it can


@dataclass(eq=False)
class Outlet:
    station: str
    connector: int
    charger: Charger
    plug: int
    settings: Station
    profiles: Profiles = field(default_factory=Profiles)
    report: PlugReport | None = None  # the newest
    # Confirmed over the present connection.
    sent_default: Steps | None = None
    sent_lease: Lease | None = None

    @property
    def unit(self) -> str:
        return self.settings.unit or ("A" if self.charger.is_ac else "W")

    @property
    def _kw_a_unit(self) -> float:
        if self.unit == "W":
            return 0.001
        return self.settings.phases * self.settings.volts / 1000

    @property
    def rating(self) -> Rating:
        least = self.charger.min_power
        if self.charger.is_ac:
            least = max(least, _LEAST_AMPS * self.settings.phases * self.settings.volts / 1000)
        return Rating(self.charger.power, min(least, self.charger.power))

    def in_units(self, power: float) -> float:
        """Rounded down to the tenths that OCPP has. Too little to charge with is 0, which every station understands."""
        if power < self.rating.least - 1e-6:
            return 0.0
        return floor(10 * power / self._kw_a_unit + 1e-6) / 10

    @property
    def is_occupied(self) -> bool:
        return self.report is not None and self.report.status == "occupied"


def list_outlets(settings: OcppSettings, chargers: Mapping[str, Charger]) -> list[Outlet]:
    """Those of the stations whose charger is known. Raises InputError if two would be one plug."""
    outlets: dict[tuple[str, int], Outlet] = {}
    for name, station in settings.stations.items():
        charger = chargers.get(station.charger or name)
        if charger is None:
            continue
        same_row = (one for other, one in settings.stations.items() if (one.charger or other) == charger.id)
        following = min((one.first_plug for one in same_row if one.first_plug > station.first_plug), default=inf)
        last = int(min(following - 1, charger.plugs or station.first_plug))
        if station.plugs:
            last = station.first_plug + station.plugs - 1
        if max(last, station.first_plug) > (inf if charger.plugs is None else charger.plugs):
            raise InputError(f"gateway.ocpp.stations.{name}: charger {charger.id} has only {charger.plugs} plugs")
        for connector, plug in enumerate(range(station.first_plug, last + 1), 1):
            if rival := outlets.get((charger.id, plug)):
                cause = f"it and {rival.station} are both plug {plug} of charger {charger.id}; set `first_plug`"
                raise InputError(f"gateway.ocpp.stations.{name}: {cause}")
            outlets[charger.id, plug] = Outlet(name, connector, charger, plug, station)
    return list(outlets.values())


class _Stored(Struct):
    format: int
    profiles: list[tuple[str, int, Profiles]]


def save_profiles(path: Path, outlets: list[Outlet]) -> None:
    """A gateway that restarts must know what the stations that it cannot reach may still be drawing."""
    profiles = [(outlet.station, outlet.connector, outlet.profiles) for outlet in outlets]
    write_private(path, msgspec.json.encode(_Stored(FORMAT, profiles)))


def load_profiles(path: Path) -> dict[tuple[str, int], Profiles]:
    """Without them, the stations are taken to follow their defaults, as they do once a lease has ended."""
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=_Stored)
    except (OSError, msgspec.DecodeError):
        return {}
    return {(station, connector): one for station, connector, one in stored.profiles if stored.format == FORMAT}
