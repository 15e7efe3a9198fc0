"""Small scenario folders, written by the test that needs them."""

import warnings

import pytest

from voltant.errors import InputError, InputNote, InputWarning
from voltant.formats.load import load_problem

SETTINGS = 'date = 2026-05-12\ntimezone = "Europe/Berlin"\n'
ORDERS = "id,lat,lon,earliest,latest,load\na,51.4,12.3,09:00,11:00,10\nb,51.3,12.5,,,20.5\n"
VAN = {"id": "van", "lat": 51.35, "lon": 12.4, "shift_start": "08:00", "shift_end": "17:00"}
VAN |= {"capacity": 100, "battery_kwh": 50, "kwh_per_100km": 20}
ORDER = {"id": "a", "lat": 51.4, "lon": 12.3}
CHARGER = {"id": "post", "lat": 51.3, "lon": 12.3, "power_kw": 50}
FULL_ORDER = ORDER | {
    "windows": "14:00-16:00 9:00 AM-10:00 AM", "service_min": 15, "load": 10, "load_m3": 0.5, "known_at": "08:30",
    "priority": 2, "skills": "Fridge, lift", "late_cost_per_hour": 40, "vehicle": "van", "drop_lat": 51.3,
    "drop_lon": 12.5, "drop_earliest": "15:00", "drop_latest": "16:30", "drop_service_min": 30,
}  # fmt: skip
FULL_VAN = VAN | {
    "end_lat": 51.3, "end_lon": 12.3, "capacity_m3": 6, "soc_pct": "80%", "reserve_pct": 20, "kwh_per_100km": 25,
    "full_kwh_per_100km": 50, "max_charge_kw": 75, "curve": "0:100 75:40", "plug_types": "CCS2",
    "break_min": 45, "break_earliest": "11:00", "break_latest": "13:00", "max_shift_min": 480, "reload_min": 15,
    "cost_per_day": 60, "cost_per_km": 0.2, "cost_per_hour": 25, "skills": "fridge lift",
}  # fmt: skip
DIESEL = VAN | {"id": "diesel", "battery_kwh": "", "kwh_per_100km": "", "open_route": "yes"}
FULL_CHARGER = CHARGER | {"plugs": 2, "opens": "07:00", "closes": "21:00", "plug_types": "ccs2"}
FULL_CHARGER |= {"curve": "50:30", "stop_min": 7.5, "price_per_kwh": 0.5}
# Going round depot, a, b is 6 km, and the other way 60.
PAIRS = "from,to,minutes,km\ndepot,a,6,1\na,b,12,2\nb,depot,18,3\na,depot,30,10\nb,a,30,20\ndepot,b,30,30\n"
SQUARE = {
    "ids": ["depot", "a", "b"],
    "durations": [[0, 360, 1800], [1800, 0, 720], [1080, 1800, 0]],
    "distances": [[0, 1000, 30000], [10000, 0, 2000], [3000, 20000, 0]],
}


def table(*rows):
    columns = list(dict.fromkeys(column for row in rows for column in row))
    lines = [columns, *([str(row.get(column, "")) for column in columns] for row in rows)]
    return "".join(",".join(f'"{cell}"' if "," in cell else cell for cell in line) + "\n" for line in lines)


def scenario(folder, orders=ORDERS, vehicles=VAN, chargers=None, settings=SETTINGS):
    """A table is text, bytes, one row or a list of rows; None leaves it out."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "scenario.toml").write_text(settings, "utf-8")
    for name, content in (("orders", orders), ("vehicles", vehicles), ("chargers", chargers)):
        if isinstance(content, dict | list):
            content = table(*([content] if isinstance(content, dict) else content))
        if content is not None:
            (folder / f"{name}.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return folder


def with_matrix(folder, text=PAIRS, name="matrix.csv", **tables):
    scenario(folder, settings=f'{SETTINGS}[travel]\nkind = "matrix"\nfile = "{name}"\n', **tables)
    (folder / name).write_text(text)
    return folder


def load_with_warnings(path, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        problem = load_problem(path, **options)
    return problem, "\n".join(str(entry.message) for entry in caught if entry.category is InputWarning)


def load_quietly(path):
    problem, said = load_with_warnings(path)
    assert not said
    return problem


def notes(path):
    """What loading says it has assumed."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        load_problem(path)
    return "\n".join(str(entry.message) for entry in caught if entry.category is InputNote)


def refusal(path, **options):
    with pytest.raises(InputError) as caught:
        load_with_warnings(path, **options)
    return str(caught.value)
