"""Scenario folders that the project makes itself: a parcel fleet's day in a city, and a small one to edit."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import ceil, cos, hypot, radians
from os import PathLike
from pathlib import Path
from random import Random

DEFAULT_DAY = date(2026, 2, 10)
_CENTRE = (51.34, 12.37)  # flat and inland, so that no point falls in the sea; the districts are invented
_DEPOT = (3.5, 4.0)  # km east and north of the centre, like every position here
_DETOUR, _SPEED_KMH = 1.3, 45.0
# (east, north, spread in km, share of the orders): the centre, inner districts, then the towns around
_DISTRICTS = (
    (0, 0, 1.8, 16), (-7, 3, 2, 8), (3, -7, 2, 8), (9, 0, 2, 7), (-3, 10, 2, 7), (-13, -7, 2.5, 8),
    (26, 13, 3, 9), (-23, 17, 3, 8), (20, -20, 3, 9), (-11, -25, 3, 8), (4, 30, 3, 7), (-28, -4, 2.5, 5),
)  # fmt: skip
_MODELS = (
    {"capacity": 550, "battery_kwh": 33, "kwh_per_100km": 20, "max_charge_kw": 46, "curve": "0:46 80:22"},
    {"capacity": 900, "battery_kwh": 46, "kwh_per_100km": 27, "max_charge_kw": 100, "curve": "0:100 50:70 80:30"},
    {"capacity": 1200, "battery_kwh": 56, "kwh_per_100km": 33, "max_charge_kw": 80, "curve": "0:80 80:35"},
)
# (id, position, kW, plugs, opens, closes, price)
_CHARGERS = (
    ("depot-yard", _DEPOT, 22, 4, "", "", 0.28),
    ("city-hub", (-0.8, -1.5), 150, 2, "", "", 0.59),
    ("east-services", (21.0, 10.0), 150, 1, "", "", 0.69),
    ("west-retail-park", (-20.0, 9.0), 50, 2, "08:00", "20:00", 0.49),
    ("south-ring", (14.0, -16.0), 100, 1, "", "", 0.59),
    ("lakeside", (-11.5, -18.0), 50, 1, "", "", 0.55),
    ("north-market", (2.5, 24.0), 50, 1, "07:00", "21:00", 0.49),
)
_SETTINGS = """\
date = {day}
timezone = "Europe/Berlin"
name = "{name}"
# objective = "money"       # default: fewest vans, then least distance and time
# hour_worth_km = 10        # the km that you would drive to save an hour on duty
consumption_factor = {weather:<4}   # raise it on a cold day

[travel]
kind = "straight"           # or "osrm" with `url`, or "matrix" with `file`
speed_kmh = {speed:g}
detour = {detour}                # road distance over straight-line distance
"""
_STARTER = {
    "orders": """\
id,lat,lon,kind,earliest,latest,service_min,load,known_at
bakery,51.3402,12.3748,delivery,08:00,09:30,10,60,
pharmacy,51.3627,12.3141,delivery,08:00,12:00,5,15,
print-shop,51.3121,12.3792,pickup,10:00,12:00,10,120,
garden-centre,51.1312,12.5010,delivery,09:00,15:00,15,240,
brewery,51.2384,12.7216,pickup,11:00,15:00,20,300,
bookshop,51.5231,12.3389,pickup,13:00,15:30,5,35,10:30
""",
    "vehicles": """\
id,lat,lon,shift_start,shift_end,capacity,battery_kwh,soc_pct,reserve_pct,kwh_per_100km,max_charge_kw
van-1,51.3760,12.4204,08:00,17:00,900,46,80,10,27,100
van-2,51.3760,12.4204,08:00,17:00,550,33,100,10,20,46
""",
    "chargers": """\
id,lat,lon,power_kw,plugs,opens,closes
depot-yard,51.3760,12.4204,22,2,,
east-services,51.2671,12.6035,150,1,06:00,22:00
""",
}


def write_city(folder: str | PathLike[str], *, seed: int = 1, orders: int = 150, day: date = DEFAULT_DAY) -> None:
    """A cold day on which half the orders, mostly deliveries, are known at dawn, and the rest are phoned in."""
    folder, random = Path(folder), Random(seed)
    _write_settings(folder, "City day", day, weather=1.25)
    _write_table(folder / "orders.csv", list(_orders(random, orders)))
    _write_table(folder / "vehicles.csv", list(_vehicles(random, max(3, ceil(orders / 12.5)))))
    chargers = [
        {"id": name, **_position(*where), "power_kw": power, "plugs": plugs * max(1, round(orders / 150))}
        | {"opens": opens, "closes": closes, "stop_min": 3, "price_per_kwh": price}
        for name, where, power, plugs, opens, closes, price in _CHARGERS
    ]
    _write_table(folder / "chargers.csv", chargers)


def write_starter(folder: str | PathLike[str], day: date = DEFAULT_DAY) -> None:
    folder = Path(folder)
    _write_settings(folder, "My fleet", day, weather=1.0)
    for name, text in _STARTER.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")


def _orders(random: Random, count: int) -> Iterator[dict[str, object]]:
    booked = count - count // 2
    calls = sorted(round(random.triangular(7.6, 14.5, 9.5) * 60) for _ in range(count - booked))
    for number, called in enumerate([*[None] * booked, *calls], 1):
        *middle, spread, _ = random.choices(_DISTRICTS, [district[3] for district in _DISTRICTS])[0]
        east, north = (random.gauss(along, spread) for along in middle)
        if called is None:
            opens, closes = random.choice(((8, 12), (8, 12), (9, 11), (10, 14), (12, 16), (13, 16), (8, 16), (8, 16)))
            opens, closes = opens * 60, closes * 60
        else:
            # A caller is promised a slot that a van from the depot could keep.
            drive = hypot(east - _DEPOT[0], north - _DEPOT[1]) * _DETOUR / _SPEED_KMH * 60
            opens = 30 * ceil((called + max(30, drive)) / 30)
            closes = min(opens + random.choice((120, 180, 180, 240)), 17 * 60)
        bulky = random.random() < 0.08
        yield {
            "id": str(100 + number),
            **_position(east, north),
            "kind": "delivery" if called is None and random.random() < 0.8 else "pickup",
            "earliest": _clock(opens),
            "latest": _clock(closes),
            "service_min": random.choice((12, 15)) if bulky else random.choice((4, 5, 5, 6, 8)),
            "load": random.randint(60, 140) if bulky else min(45, ceil(random.lognormvariate(2.4, 0.7))),
            "known_at": "" if called is None else _clock(called),
        }


def _vehicles(random: Random, count: int) -> Iterator[dict[str, object]]:
    for number in range(count):
        starts = 450 if number % 5 < 3 else 540
        model = number % len(_MODELS)
        yield {
            "id": f"van-{number + 1}",
            **_position(*_DEPOT),
            "shift_start": _clock(starts),
            "shift_end": _clock(starts + 540),
            **_MODELS[model],
            "soc_pct": random.choice((100, 100, 90, 90, 75)),
            "reserve_pct": 10,
            "break_min": 30,
            "break_earliest": _clock(starts + 210),
            "break_latest": _clock(starts + 360),
            "cost_per_day": 45 + 15 * model,
            "cost_per_km": round(0.12 + 0.03 * model, 2),
        }


def _position(east: float, north: float) -> dict[str, object]:
    lat, lon = _CENTRE
    return {"lat": f"{lat + north / 111.2:.5f}", "lon": f"{lon + east / 111.2 / cos(radians(lat)):.5f}"}


def _clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def _write_settings(folder: Path, name: str, day: date, weather: float) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    text = _SETTINGS.format(day=day, name=name, weather=weather, speed=_SPEED_KMH, detour=_DETOUR)
    (folder / "scenario.toml").write_text(text, "utf-8")


def _write_table(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]) if rows else ["id", "lat", "lon"], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
