"""Measure the night: bills and peaks against charging on arrival, and the time to schedule a large depot.

    python -m scripts.bench_nights bills PRICES.csv --timezone Europe/Riga --first 2025-10-12
    python -m scripts.bench_nights size PRICES.csv --timezone Europe/Riga --first 2025-10-12

PRICES.csv is a table `prices`, or a market's export with the columns start_utc and eur_per_mwh.
"""

import argparse
import csv
import random
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import voltant
from voltant.model.days import on_day
from voltant.model.problem import Problem
from voltant.night.on_arrival import charge_on_arrival
from voltant.night.optimise import schedule_night
from voltant.night.schedule import Summary, summarise
from voltant.night.stays import Night, Stay

_DEPOT = {"lat": 56.95, "lon": 24.1}
Rows = list[dict[str, Any]]


def _depot(given: argparse.Namespace, vans: int, chargers: Rows, limit: float | None, **more: Any) -> Problem:
    """Vans of 68 kWh that take 11 kW on AC. A third each leave at 06:00, 07:00 and 08:00."""
    battery = {"battery_kwh": 68, "kwh_per_100km": 28, "soc_pct": 40, "max_ac_kw": 11, "curve": "0:115 60:70 80:35"}
    vehicles = [
        {"id": f"van-{number}", "shift_start": f"0{6 + number % 3}:00", "shift_end": "17:00", **_DEPOT, **battery}
        for number in range(vans)
    ]
    with given.prices.open() as file:
        prices = list(csv.DictReader(file))
    return voltant.build(
        date=given.first,
        timezone=given.timezone,
        orders=[],
        vehicles=vehicles,
        chargers=[{"site": "yard", **_DEPOT, **charger} for charger in chargers],
        sites=[] if limit is None else [{"id": "yard", "max_kw": limit}],
        prices=prices,
        charging_loss_pct=8,
        **more,
    )


def _night(first: Problem, number: int) -> Night:
    """The vans come home between 15:00 and 19:00, with 20% to 60% left."""
    problem = on_day(first, number)
    draw = random.Random(number)
    names = tuple(problem.charger_by_id)
    stays = [
        Stay(van.id, van.battery, names, draw.uniform(-9, -5), van.shift.opens, draw.uniform(0.2, 0.6) * 68)
        for van in problem.vehicles
        if van.battery
    ]
    return Night(problem, stays)


def _row(name: str, nights: list[Summary]) -> str:
    energy, cost, short = (sum(getattr(night, field) for night in nights) for field in ("energy", "cost", "short"))
    return f"| {name} | {energy:,.0f} | {cost:,.0f} | {max(night.peak_kw for night in nights):.0f} | {short:,.0f} |"


def bills(given: argparse.Namespace) -> Iterator[str]:
    yield "| charging | kWh | bill | peak kW | kWh short |\n| --- | --- | --- | --- | --- |"
    for limit in (None, 80, 55):
        first = _depot(given, 15, [{"id": "post", "power_kw": 22, "plugs": 15}], limit)
        nights = [_night(first, number) for number in range(given.nights)]
        site = "no limit" if limit is None else f"{limit} kW"
        for name, method in (("on arrival", charge_on_arrival), ("scheduled", schedule_night)):
            yield _row(f"{name}, {site}", [summarise(night.problem, method(night)) for night in nights])


def size(given: argparse.Namespace) -> Iterator[str]:
    posts = [{"id": f"post-{number}", "power_kw": 22, "plugs": 1} for number in range(200)]
    fast = {"id": "fast", "power_kw": 100, "plugs": 10}
    depots = {
        "200 plugs, 900 kW": _depot(given, 200, posts, 900),
        "200 plugs, 500 kW": _depot(given, 200, posts, 500),
        "the same, none under 4.2 kW": _depot(given, 200, [post | {"min_kw": 4.2} for post in posts], 500),
        "150 plugs, 900 kW": _depot(given, 200, posts[:150], 900),
        "170 AC and 10 DC plugs, 900 kW": _depot(given, 200, [*posts[:170], fast], 900),
        "120 plugs, 900 kW, moves all night": _depot(given, 200, posts[:120], 900, night={"moves": True}),
    }
    yield "| depot | seconds | of CPU | kWh short |\n| --- | --- | --- | --- |"
    for name, problem in depots.items():
        night = _night(problem, 0)
        began = time.perf_counter()
        used = time.process_time()
        short = summarise(problem, schedule_night(night)).short
        yield f"| {name} | {time.perf_counter() - began:.1f} | {time.process_time() - used:.1f} | {short:,.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["bills", "size"])
    parser.add_argument("prices", type=Path)
    parser.add_argument("--timezone", required=True)
    parser.add_argument("--first", type=date.fromisoformat, required=True, help="the morning after the first night")
    parser.add_argument("--nights", type=int, default=30)
    given = parser.parse_args()
    for line in {"bills": bills, "size": size}[given.what](given):
        print(line, flush=True)


if __name__ == "__main__":
    main()
