"""The columns of each table, and the other names that people give them."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from difflib import get_close_matches
from functools import lru_cache
from typing import NamedTuple


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", header).casefold())


def _squash(header: str) -> str:
    return "".join(_words(header))


class Schema:
    """`columns` maps each name to its synonyms. `amount` is the column that may repeat as `amount_<dimension>`."""

    def __init__(self, needed: str, columns: dict[str, str], amount: str | None = None) -> None:
        self.needed, self.names, self.amount = tuple(needed.split()), tuple(columns), amount
        # The lower the rank, the stronger the claim of a header that has this spelling.
        self.spellings = {
            _squash(word): (name, rank)
            for name, synonyms in columns.items()
            for rank, word in enumerate([name, *synonyms.split()])
        }


class Header(NamedTuple):
    columns: dict[str, str]  # our name for each header that is used: the user's name for it
    faults: list[tuple[str, str]]  # (header, cause)
    ignored: list[str]


_POINT = {"lat": "latitude y", "lon": "longitude lng long x", "place": "matrix_id"}
_PLANE = {"x": "xcoord lon lng longitude", "y": "ycoord lat latitude"}
_ORDER = {
    "id": "order_id string_id order_no order_number cust_no job_id stop_id order reference ref name",
    "earliest": "ready_time window_start time_window_start tw_start earliest_time from start opens",
    "latest": "due_date due_time window_end time_window_end tw_end latest_time deadline due until to end closes",
    "windows": "time_windows window time_window",
    "load": "demand weight quantity qty",
    "known_at": "release_time avail_time release released_at",
    "kind": "",
    "priority": "prio",
    "skills": "skill required_skills",
    "vehicle": "pinned_to",
    "drop_earliest": "dropoff_earliest",
    "drop_latest": "dropoff_latest",
    "drop_windows": "dropoff_windows",
}
ORDERS = Schema(
    "id lat lon",
    _POINT | _ORDER | {
        "service_min": "service_minutes service_mins service_time_min duration_min service_time service",
        "late_cost_per_hour": "",
        "drop_lat": "drop_latitude dropoff_lat dropoff_latitude",
        "drop_lon": "drop_longitude drop_lng dropoff_lon dropoff_lng dropoff_longitude",
        "drop_place": "",
        "drop_service_min": "dropoff_service_min",
    },
    "load",
)  # fmt: skip
BENCHMARK_ORDERS = Schema(
    "id x y",
    _PLANE | _ORDER | {
        "service": "service_time service_min",
        "late_cost": "late_cost_per_hour",
        "drop_x": "drop_lon",
        "drop_y": "drop_lat",
        "drop_service": "drop_service_min",
    },
    "load",
)  # fmt: skip
_VEHICLE = {
    "id": "vehicle_id van_id vehicle van registration plate name",
    "shift_start": "start_time shift_from start",
    "shift_end": "end_time shift_to end",
    "capacity": "max_load payload",
    "battery_kwh": "battery_capacity_kwh battery_capacity battery",
    "kwh_per_100km": "kwh_100km consumption_kwh_per_100km consumption_kwh_100km",
    "full_kwh_per_100km": "",
    "soc_pct": "soc_percent state_of_charge charge_pct soc",
    "reserve_pct": "reserve_percent reserve",
    "max_charge_kw": "max_charging_kw charge_kw",
    "curve": "charging_curve charge_curve",
    "plug_types": "plug_type connector connector_type",
    "skills": "skill",
    "break_min": "break_minutes",
    "break_earliest": "",
    "break_latest": "",
    "max_shift_min": "longest_shift_min",
    "open_route": "",
    "reload_min": "reload_minutes",
    "cost_per_day": "fixed_cost cost_fixed cost_per_van",
    "cost_per_km": "",
    "cost_per_hour": "",
}
VEHICLES = Schema(
    "id lat lon shift_start shift_end",
    _VEHICLE | {
        "lat": "latitude start_lat depot_lat y",
        "lon": "longitude lng long start_lon start_lng depot_lon x",
        "place": "matrix_id start_place",
        "end_lat": "end_latitude",
        "end_lon": "end_longitude end_lng",
        "end_place": "",
    },
    "capacity",
)  # fmt: skip
BENCHMARK_VEHICLES = Schema("id x y", _PLANE | _VEHICLE | {"end_x": "end_lon", "end_y": "end_lat"}, "capacity")
CHARGERS = Schema(
    "id lat lon power_kw",
    _POINT | {
        "id": "charger_id station_id charger station name",
        "power_kw": "max_power_kw kw power",
        "plugs": "number_of_plugs num_plugs points",
        "opens": "open opening_time",
        "closes": "close closing_time",
        "hours": "opening_hours",
        "plug_types": "plug_type connector connector_type",
        "curve": "charging_curve",
        "stop_min": "stop_minutes setup_min",
        "price_per_kwh": "cost_per_kwh price",
    },
)  # fmt: skip
MATRIX = Schema(
    "from to",
    {
        "from": "from_id origin source",
        "to": "to_id destination target",
        "minutes": "min duration_min time_min travel_min",
        "seconds": "duration_s duration_sec time_s",
        "km": "distance_km kilometres kilometers",
        "metres": "meters distance_m",
    },
)


def match_header(schema: Schema, headers: Iterable[str]) -> Header:
    """Where two headers could be one column, our own name wins, and then the synonym listed first."""
    claims: dict[str, tuple[int, str]] = {}
    faults, unknown = [], []
    for header in headers:
        name, rank = column_for(schema, header)
        if name is None:
            unknown.append(header)
        elif name in claims and claims[name][0] == rank:
            faults.append((header, f"{name} is given twice"))
        else:
            rivals = sorted([(rank, header), *([claims[name]] if name in claims else [])])
            claims[name] = rivals[0]
            unknown += [loser for _, loser in rivals[1:]]
    ignored = []
    for header in unknown:
        meant = _misspelling_of(schema, header)
        if meant and meant not in claims:
            faults.append((header, f"looks like a misspelling of {meant}"))
        else:
            ignored.append(header)
    return Header({name: header for name, (_, header) in claims.items()}, faults, ignored)


@lru_cache(maxsize=1024)
def column_for(schema: Schema, header: str) -> tuple[str | None, int]:
    """Our name for a header, if it has one, and the rank of that spelling."""
    if found := schema.spellings.get(_squash(header)):
        return found
    first, *rest = _words(header) or [""]
    if rest and schema.amount and schema.spellings.get(first, ("",))[0] == schema.amount:
        return "_".join([schema.amount, *rest]), schema.spellings[first][1]
    return None, 0


def nearest_name(word: str, names: Collection[str]) -> str | None:
    return next(iter(get_close_matches(word.lower(), names, 1, 0.7)), None)


@lru_cache(maxsize=1024)
def _misspelling_of(schema: Schema, header: str) -> str | None:
    word = _squash(header)
    if word in schema.spellings:
        return None
    for spelling, (name, rank) in schema.spellings.items():
        # Short words are one slip from too many others (`date` and `lat`, `phone` and `lon`).
        slips = 2 if len(spelling) >= 8 and rank == 0 else 1 if len(spelling) >= (4 if rank == 0 else 7) else 0
        if slips and _within(word, spelling, slips):
            return name
    return None


def _within(first: str, second: str, slips: int) -> bool:
    """Whether so many letters added, dropped, changed or swapped with a neighbour turn one word into the other."""
    if abs(len(first) - len(second)) > slips:
        return False
    while first and second and first[0] == second[0]:
        first, second = first[1:], second[1:]
    if first == second or slips == 0:
        return first == second
    tries = [(first[1:], second), (first, second[1:]), (first[1:], second[1:])]
    if first[:2] == second[1::-1]:
        tries.append((first[2:], second[2:]))
    return any(_within(a, b, slips - 1) for a, b in tries)
