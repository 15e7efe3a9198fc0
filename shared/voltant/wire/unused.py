"""Fields that a message does not use although they look meant. Any other unknown field is passed over in silence."""

from collections.abc import Iterable, Mapping
from functools import cache, lru_cache

from voltant.formats.columns import CHARGERS, ORDERS, VEHICLES
from voltant.formats.faults import quoted
from voltant.formats.schema import Schema, column_for, match_header, nearest_name, squash, words
from voltant.wire.codec import ENVELOPE
from voltant.wire.topics import INBOUND

_TABLES = {"request": ORDERS, "amend": ORDERS, "quote": ORDERS, "vehicle": VEHICLES, "charger": CHARGERS}
_MOST_LOOKED_AT = 50
# Telemetry's own names for what other messages and tables call otherwise.
_READINGS = {"soc": "soc_pct", "battery": "soc_pct", "latitude": "lat", "longitude": "lon", "lng": "lon"}
_READINGS |= {"timestamp": "time", "date": "time", "reason": "note", "notes": "note"}


def unused_fields(topic: str, body: Mapping[str, object], on_plane: bool = False) -> list[str]:
    """A sentence for each, starting with the field. The body has passed `convert`."""
    fields = [name for name, value in body.items() if name not in ENVELOPE and value is not None][:_MOST_LOOKED_AT]
    if topic in _TABLES:
        schema = _TABLES[topic].on_plane if on_plane else _TABLES[topic]
        remarks = [(name, _about_a_cell(schema, name)) for name in _cells_not_used(schema, topic, fields)]
    else:
        remarks = [
            (name, _about_a_field(topic, name)) for name in fields if name not in INBOUND[topic].__struct_fields__
        ]
    return [f"{_shown(name)}: {remark}" for name, remark in remarks if remark]


def unused_beside_status(cells: Iterable[str]) -> list[str]:
    """For a known charger, a message with `status` changes nothing else."""
    columns = (name for name in cells if column_for(CHARGERS, name)[0])
    return [f"{_shown(name)}: not used together with status; send it in a message without one" for name in columns]


def _shown(name: str) -> str:
    return name if name.isidentifier() and len(name) <= 40 else quoted(name)


def _cells_not_used(schema: Schema, topic: str, fields: list[str]) -> list[str]:
    own = {"status"} if topic == "charger" else set()
    return [name for name in match_header(schema, ["id", *fields]).ignored if name not in own]


@lru_cache(maxsize=1024)
def _about_a_cell(schema: Schema, name: str) -> str | None:
    if rival := column_for(schema, name)[0]:
        return f"not used, as another field gives {rival}"
    said = set(words(name))
    headed = (column for column in schema.columns if squash(name) in map(squash, column.headers.split()))
    hinted = [c for c in schema.columns if c.hints and all(said.intersection(hint.split()) for hint in c.hints)]
    hinted = [column for column in hinted if "drop" in name or not column.name.startswith("drop_")]
    hinted.sort(key=lambda column: -len(column.hints))
    likely = next(headed, None) or next(iter(hinted), None)
    if meant := (likely.name if likely else _nearly(name, schema.names)):
        return f"not used; if it means {meant}, call it that"
    return "not used in this message" if squash(name) in _known_elsewhere() else None


@lru_cache(maxsize=1024)
def _about_a_field(topic: str, name: str) -> str | None:
    meant = _READINGS.get(name.lower()) if topic == "telemetry" else None
    if meant := meant or _nearly(name, INBOUND[topic].__struct_fields__):
        return f"not used; if it means {meant}, call it that"
    return "not used in this message" if squash(name) in _known_elsewhere() else None


def _nearly(name: str, names: Iterable[str]) -> str | None:
    return nearest_name(name[:40], [known for known in names if len(known) > 3 and known[0] == name[:1].lower()])


@cache
def _known_elsewhere() -> frozenset[str]:
    columns = (column for schema in _TABLES.values() for column in schema.columns)
    fields = (name for message in INBOUND.values() for name in message.__struct_fields__)
    return frozenset(map(squash, (*(column.name for column in columns), *fields, "duration")))
