"""Small depots, and a checker of their nights that shares no code with the scheduler.

The checker reads the rows that a user wrote and the document that they got, and plays the night through.
"""

from collections import Counter
from datetime import datetime
from itertools import pairwise
from math import inf
from zoneinfo import ZoneInfo

import pytest

import voltant

DEPOT = {"lat": 52.0, "lon": 13.0}
ZONE = "Europe/Berlin"
CHEAP_NIGHT = [{"from": "00:00", "price_per_kwh": 0.1}, {"from": "02:00", "price_per_kwh": 0.2}]
CHEAP_NIGHT += [{"from": "06:00", "price_per_kwh": 0.4}]


def van(name, soc_pct=20, **cells):
    """50 kWh, and 0.25 kWh a km."""
    row = {"id": name, **DEPOT, "shift_start": "08:00", "shift_end": "16:00", "battery_kwh": 50, "soc_pct": soc_pct}
    return row | {"kwh_per_100km": 25} | cells


def post(name="post", power_kw=10, **cells):
    return {"id": name, **DEPOT, "power_kw": power_kw, "site": "yard"} | cells


def order(name, km_north, **cells):
    return {"id": name, "lat": DEPOT["lat"] + km_north / 111.195, "lon": DEPOT["lon"]} | cells


def depot(vehicles, chargers, limit=None, prices=CHEAP_NIGHT, orders=(), date="2026-05-12", **settings):
    """The arguments of `voltant.build`. A km as the crow flies is a km, and takes a minute."""
    tables = {"vehicles": vehicles, "chargers": chargers, "prices": prices, "orders": list(orders)}
    tables["sites"] = [] if limit is None else [{"id": "yard", "max_kw": limit}]
    return tables | {"date": date, "timezone": ZONE, "travel": {"speed_kmh": 60, "detour": 1}} | settings


def checked_night(given, start="18:00"):
    night = voltant.plan_night(voltant.build(**given), start=start)
    check_night(given, night)
    return night


def seconds(text):
    return datetime.fromisoformat(text).timestamp()


def price_at(given, at):
    clock = datetime.fromtimestamp(at, ZoneInfo(ZONE)).strftime("%H:%M")
    rows = sorted(given["prices"], key=lambda row: row["from"])
    return ([row for row in rows if row["from"] <= clock] or rows or [{"price_per_kwh": 0}])[-1]["price_per_kwh"]


def most_power(vehicle, charger, level):
    limits = [charger["power_kw"], vehicle.get("max_charge_kw", inf)]
    if charger.get("current", "ac" if charger["power_kw"] <= 22 else "dc") == "ac":
        limits.append(vehicle.get("max_ac_kw", inf))
    bends = [[float(part) for part in bend.split(":")] for bend in vehicle.get("curve", "").split()]
    limits += [kw for percent, kw in bends if percent / 100 * vehicle["battery_kwh"] <= level][-1:]
    return min(limits)


def check_night(given, night):
    vehicles = {row["id"]: row for row in given["vehicles"]}
    chargers = {row["id"]: row for row in given["chargers"]}
    check_plugs(given, night, chargers)
    periods = [
        (seconds(period["start"]), seconds(period["end"]), period["kw"], session)
        for session in night["sessions"]
        for period in session["periods"]
    ]
    edges = {at for period in periods for at in period[:2]}
    edges |= set(range(int(min(edges, default=0)) // 900 * 900 + 900, int(max(edges, default=0)), 900))
    levels = {name: row["battery_kwh"] * row["soc_pct"] / 100 for name, row in vehicles.items()}
    targets = {name: row["battery_kwh"] * row.get("target_pct", 100) / 100 for name, row in vehicles.items()}
    energy = cost = peak = 0.0
    for opens, closes in pairwise(sorted(edges)):
        drawn = Counter()
        for _, _, kw, session in (period for period in periods if period[0] <= opens < period[1]):
            name, charger = session["vehicle"], chargers[session["charger"]]
            assert seconds(session["plug_in"]) <= opens and closes <= seconds(session["unplug"])
            amount = kw * (closes - opens) / 3600
            levels[name] += amount * (1 - given.get("charging_loss_pct", 0) / 100)
            assert charger.get("min_kw", 0) - 1e-4 <= kw <= most_power(vehicles[name], charger, levels[name] - 1e-3)
            assert levels[name] <= targets[name] + 1e-3
            drawn[charger.get("site")] += kw
            energy += amount
            cost += amount * price_at(given, (opens + closes) / 2)
        for site in given["sites"]:
            assert drawn[site["id"]] <= site["max_kw"] + 1e-9
        peak = max(peak, sum(drawn.values()))
    short = sum(max(0, targets[name] - levels[name]) for name in vehicles)
    found = {"energy": energy, "cost": cost, "peak_kw": peak, "short": short}
    assert night["summary"] == pytest.approx(found, abs=2e-3, rel=1e-5)


def check_plugs(given, night, chargers):
    starts = {row["id"]: f"{given['date']}T{row['shift_start']}" for row in given["vehicles"]}
    sessions = night["sessions"]
    for number, session in enumerate(sessions):
        leaves = datetime.fromisoformat(starts[session["vehicle"]]).replace(tzinfo=ZoneInfo(ZONE)).timestamp()
        assert seconds(session["unplug"]) <= leaves
        assert 1 <= session["plug"] <= chargers[session["charger"]].get("plugs", inf)
        for other in sessions[:number]:
            same_van = other["vehicle"] == session["vehicle"]
            assert not same_van or given.get("night", {}).get("moves")
            if same_van or (other["charger"], other["plug"]) == (session["charger"], session["plug"]):
                times = [seconds(one[edge]) for one in (session, other) for edge in ("plug_in", "unplug")]
                assert times[1] <= times[2] or times[3] <= times[0]
