"""The settings: defaults, overridden by one TOML file, then by the environment, then by flags."""

import os
import tomllib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct, inspect

from voltant.dispatch.policy import Policy
from voltant.errors import InputError
from voltant.formats.decoding import explained
from voltant.simulation.noise import Noise
from voltant.solver.options import Part, Profile, SearchOptions
from voltant_services.gateway.settings import GatewaySettings
from voltant_services.runtime.settings import LiveSettings
from voltant_services.web.settings import WebSettings
from voltant_services.webhooks.settings import WebhookSettings

MAX_THREADS = 256
_PREFIX = "VOLTANT_"
_USUAL_FILE = Path("config/voltant.toml")
_CHECKOUT = Path(__file__).parents[2]
Kind = TypeVar("Kind", bound=Struct)


class SearchSettings(Struct, frozen=True, forbid_unknown_fields=True):
    profile: Profile = "default"
    seed: int = 0
    threads: Annotated[int, Meta(ge=0, le=MAX_THREADS)] = 0
    seconds: Annotated[float, Meta(ge=0, le=1e7)] = 10.0
    seconds_per_tick: Annotated[float, Meta(ge=0, le=1e7)] = 0.25
    cluster: str = ""

    def options(self, without: frozenset[Part] = frozenset()) -> SearchOptions:
        return SearchOptions(profile=self.profile, seed=self.seed, threads=self.threads, without=without)


class Settings(Struct, frozen=True, forbid_unknown_fields=True):
    search: SearchSettings = SearchSettings()
    dispatch: Policy = Policy()
    noise: Noise = Noise()
    live: LiveSettings = LiveSettings()
    web: WebSettings = WebSettings()
    gateway: GatewaySettings = msgspec.field(default_factory=GatewaySettings)
    webhooks: WebhookSettings = msgspec.field(default_factory=WebhookSettings)


def load_settings(file: Path | None = None, **flags: Mapping[str, object]) -> Settings:
    """`flags` holds a section's values under its name, as in `search={"seed": 3}`. None means "not given"."""
    file = file or _find_file()
    values = read_toml(file) if file else {}
    settings = convert(values, Settings, str(file))
    for source, path, value in [*_from_environment(), *_from_flags(flags)]:
        table = values
        for name in path[:-1]:
            table = table.setdefault(name, {})
        table[path[-1]] = value
        settings = convert(values, Settings, source)
    return settings


def read_toml(file: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(file.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{file}: not TOML in UTF-8: {error}") from None


def convert(values: Mapping[str, Any], kind: type[Kind], source: str) -> Kind:
    """Turn tables into the Struct `kind`. Every unknown key is reported, with the one that was probably meant."""
    schema = inspect.type_info(kind)
    known = [".".join(path) for path, _ in _keys(schema)]
    if unknown := list(_unknown_keys(values, schema, known)):
        raise InputError("\n".join(f"{source}: {fault}" for fault in unknown))
    try:
        return msgspec.convert(values, kind, strict=False)
    except msgspec.ValidationError as error:
        raise InputError(f"{source}: {explained(error, kind)}") from None


def setting_names() -> list[str]:
    return [".".join(path) for path, _ in _keys(inspect.type_info(Settings))]


def _find_file() -> Path | None:
    if named := os.environ.get(_PREFIX + "CONFIG"):
        return Path(named)
    return next((file for file in (_USUAL_FILE, _CHECKOUT / _USUAL_FILE) if file.is_file()), None)


def _from_environment() -> Iterator[tuple[str, tuple[str, ...], object]]:
    known = {_PREFIX + "_".join(path).upper(): (path, field) for path, field in _keys(inspect.type_info(Settings))}
    sections = tuple(f"{_PREFIX}{name.upper()}_" for name in Settings.__struct_fields__)
    for name, text in sorted(os.environ.items()):
        if name in known:
            path, field = known[name]
            yield name, path, text if isinstance(_required(field), inspect.StrType) else _toml_value(text)
        elif name.startswith(sections) or (name.startswith(_PREFIX) and get_close_matches(name, known, cutoff=0.9)):
            raise InputError(f"unknown environment variable {name}{_suggestion(name, list(known))}")


def _from_flags(flags: Mapping[str, Mapping[str, object]]) -> Iterator[tuple[str, tuple[str, ...], object]]:
    for section, values in flags.items():
        for key, value in values.items():
            if value is not None:
                yield "the command line", (section, key), value


def _toml_value(text: str) -> object:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


def _required(field: inspect.Type) -> inspect.Type:
    """The type that is left when None is taken out."""
    if isinstance(field, inspect.UnionType):
        return next(member for member in field.types if not isinstance(member, inspect.NoneType))
    return field


def _keys(schema: inspect.Type, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], inspect.Type]]:
    if isinstance(table := _required(schema), inspect.StructType):
        for field in table.fields:
            yield from _keys(field.type, (*path, field.encode_name))
    else:
        yield path, schema


def _unknown_keys(value: object, schema: inspect.Type, known: list[str], path: str = "") -> Iterator[str]:
    schema = _required(schema)
    if isinstance(schema, inspect.StructType) and isinstance(value, Mapping):
        fields = {field.encode_name: field.type for field in schema.fields}
        for key, inner in value.items():
            if key in fields:
                yield from _unknown_keys(inner, fields[key], known, f"{path}{key}.")
            else:
                misplaced = [name for name in known if name.endswith(f".{key}")]
                meant = misplaced or [path + name for name in get_close_matches(key, fields)]
                hint = f"did you mean {meant[0]}?" if meant else f"the keys here are {', '.join(fields)}"
                yield f"unknown key {path}{key}; {hint}"
    elif isinstance(schema, inspect.DictType) and isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _unknown_keys(inner, schema.value_type, known, f"{path}{key}.")
    elif isinstance(schema, inspect.CollectionType) and isinstance(value, list):
        for inner in value:
            yield from _unknown_keys(inner, schema.item_type, known, path)


def _suggestion(name: str, known: list[str]) -> str:
    return "".join(f"; did you mean {close}?" for close in get_close_matches(name, known, n=1))
