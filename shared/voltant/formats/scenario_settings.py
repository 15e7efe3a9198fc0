"""scenario.toml."""

import codecs
import re
import tomllib
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Annotated, Any, TypeVar
from zoneinfo import ZoneInfo, available_timezones

import msgspec
from msgspec import Meta, Struct

from voltant.errors import InputError
from voltant.formats.faults import quoted, refuse
from voltant.formats.files import CodePage, read_text
from voltant.formats.schema import nearest_name
from voltant.model.problem import Objective
from voltant.travel.osrm import Detour, OsrmSettings, Speed

S = TypeVar("S", bound=Struct)


class StraightSettings(Struct):
    speed_kmh: Speed = 30.0
    detour: Detour = 1.3


class MatrixSettings(StraightSettings, kw_only=True):
    file: str


class ScenarioSettings(Struct):
    date: date
    timezone: str
    name: str = ""
    objective: Objective = "vehicles"
    consumption_factor: Annotated[float, Meta(ge=0.1, le=10)] = 1.0
    encoding: str | None = None
    code_page: str | int | None = None  # another name for `encoding`
    ignore_columns: tuple[str, ...] = ()
    travel: dict[str, Any] = {}

    @property
    def text_encoding(self) -> CodePage:
        """For tables that are not Unicode."""
        stated = self.encoding or self.code_page
        if stated is None:
            return CodePage.of_zone(self.timezone)
        return CodePage(_codec(stated), guessed=False)


def _codec(name: str | int) -> str:
    """Python's name for a text encoding. Raises LookupError or ValueError if there is none."""
    codec = codecs.lookup(f"cp{name}" if str(name).isdigit() else str(name)).name
    b"a".decode(codec, "ignore")
    return codec


TravelSettings = StraightSettings | MatrixSettings | OsrmSettings
_TRAVEL: dict[str, type[TravelSettings]] = {
    "straight": StraightSettings,
    "matrix": MatrixSettings,
    "osrm": OsrmSettings,
}


def read_settings(path: Path) -> tuple[ScenarioSettings, TravelSettings]:
    if not path.exists():
        raise InputError(f"{path.parent}: there is no scenario.toml; `voltant init` writes a scenario to start from")
    try:
        given = tomllib.loads(read_text(path, limit=2**20))
    except (ValueError, RecursionError) as error:
        raise InputError(str(error) if isinstance(error, InputError) else f"{path}: {error}") from None
    settings = _convert(given, ScenarioSettings, path, "")
    if not 1971 <= settings.date.year < 2999:
        raise InputError(f"{path}, date: {settings.date} is not a plausible date")
    _check_timezone(path, settings.timezone)
    _check_encoding(path, settings)
    travel = dict(settings.travel)
    kind = str(travel.pop("kind", "straight")).lower()
    if kind not in _TRAVEL:
        raise InputError(f"{path}, travel.kind: {quoted(kind)} is not one of {', '.join(_TRAVEL)}")
    return settings, _convert(travel, _TRAVEL[kind], path, "travel.")


def _convert(given: Mapping[str, object], shape: type[S], path: Path, prefix: str) -> S:
    faults = []
    fields = {field.name: field for field in msgspec.structs.fields(shape)}
    for key, value in given.items():
        if key not in fields:
            meant = nearest_name(key, fields)
            hint = f"did you mean {meant}?" if meant else f"the keys here are {', '.join(fields)}"
            faults.append(f"{path}: unknown key {quoted(prefix + key)}; {hint}")
            continue
        try:
            msgspec.convert(value, fields[key].type)
        except msgspec.ValidationError as error:
            cause = re.sub("`str` matching regex.*", "an address such as http://127.0.0.1:5000", str(error))
            faults.append(f"{path}, {prefix}{key}: {cause}")
    faults += [f"{path}: {prefix}{name} is missing" for name in fields if fields[name].required and name not in given]
    refuse(faults)
    return msgspec.convert(given, shape)


def _check_encoding(path: Path, settings: ScenarioSettings) -> None:
    stated = set()
    for key, name in (("encoding", settings.encoding), ("code_page", settings.code_page)):
        try:
            if name is not None:
                stated.add(_codec(name))
        except (LookupError, ValueError):
            raise InputError(f"{path}, {key}: {quoted(name)} is not one such as cp1250") from None
    if len(stated) > 1:
        raise InputError(f"{path}: encoding and code_page are one setting, and they differ; keep one")


def _check_timezone(path: Path, name: str) -> None:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError, ImportError, TypeError):
        zones = {zone.lower(): zone for zone in available_timezones()}
        meant = zones.get(nearest_name(name[:60], zones) or "", "Europe/Paris")
        raise InputError(f"{path}, timezone: {quoted(name)} is not a time zone, such as {meant}") from None
