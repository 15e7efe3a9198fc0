"""Seeded damage to every kind of input. A reader gives something sound, or an InputError, and nothing else."""

import json
import os
import re
import zipfile
from contextlib import suppress
from datetime import date
from io import BytesIO
from math import inf, isfinite, nan
from random import Random

import pytest
from openpyxl import Workbook

from tests.support.layouts import MONTOYA, OCPI, OPEN_CHARGE_MAP, SCHNEIDER, SOLOMON
from tests.support.scenarios import (
    DIESEL,
    FULL_CHARGER,
    FULL_ORDER,
    FULL_VAN,
    PAIRS,
    SETTINGS,
    SQUARE,
    scenario,
    table,
    with_matrix,
)
from voltant.errors import InputError
from voltant.formats.charger_lists import read_charger_list
from voltant.formats.columns import BENCHMARK_ORDERS, BENCHMARK_VEHICLES, ORDERS, VEHICLES
from voltant.formats.load import load_problem
from voltant.formats.plan_json import load_plan
from voltant.formats.rows import order_from_row, order_to_row, vehicle_from_row, vehicle_to_row
from voltant.formats.stored import pack_problem, unpack_problem
from voltant.model.check import evaluate

pytestmark = pytest.mark.filterwarnings("ignore::voltant.errors.InputWarning")
ROUNDS = int(os.environ.get("PROPERTY_ROUNDS", 150))
ODD_TEXT = (
    *(
        "",
        "0",
        "-1",
        "1",
        "1e999",
        "1e-320",
        "nan",
        "inf",
        "9" * 400,
        "²",
        "٣",
        "1,234",
        "50%",
        "25:61",
        "47:59",
        "null",
    ),
    *(
        "0001-01-01T00:00+23:00",
        "9999-12-31T24:00",
        "1899-12-30 09:00",
        "2026-05-13T02:00",
        "23:00-01:00",
        "0:0",
        "a:b",
    ),
    *('"', "'", ",", ";", "\n", "\0", "\x1b[2J", "<", "[", "{}", "[]", "true", "=1+1", "../..", "N", "1°2'3\"W"),
)
ODD_VALUES = (*ODD_TEXT, None, True, 0, -1, 0.5, 1, 9.5, 2**64, 10**400, nan, inf, -inf, b"x", "\ud800", {"a": 1})
ODD_VALUES += ([], [[]], [None], [1, 2], ["a"], [[1, 2], [3, None]], [["09:00", "08:00"]], [{}], [nan], [0] * 99)


def damaged(random, data):
    """Mostly whole words are replaced, which gets further into a reader than flipped bytes do."""
    for _ in range(random.choice((1, 1, 2, 4))):
        words = list(re.finditer(rb"[\w.:%+-]+", data))
        if words and random.random() < 0.75:
            start, end = random.choice(words).span()
            new = random.choice(ODD_TEXT).encode() if random.random() < 0.8 else random.choice(words)[0]
        else:
            start = random.randrange(len(data) + 1)
            end, new = start + random.choice((0, 1, 9, len(data))), random.randbytes(random.randrange(3))
        data = data[:start] + new + data[end:]
    return data


def assert_sound_order(order):
    numbers = order.place.x, order.place.y, order.service, order.release, *order.load
    assert order.id and all(map(isfinite, numbers)) and min(numbers[2:]) >= 0
    edges = [edge for window in order.windows for edge in (window.opens, window.closes)]
    assert edges and edges == sorted(edges) and isfinite(edges[0])


def assert_sound_vehicle(van):
    assert van.id and van.shift.opens <= van.shift.closes < inf and all(room >= 0 for room in van.capacity)
    if battery := van.battery:
        assert 0 <= battery.charge <= battery.capacity < inf and 0 <= battery.consumption < inf


def load_soundly(path, **options):
    problem = load_problem(path, **options)
    assert len(problem.order_by_id) == len(problem.orders) and len(problem.vehicle_by_id) == len(problem.vehicles)
    for order in problem.orders:
        assert_sound_order(order)
        assert min(problem.travel.leg(problem.orders[0].place, order.place)) >= 0
    for van in problem.vehicles[:3]:
        assert_sound_vehicle(van)
    assert all(0 < charger.power < inf for charger in problem.chargers)


def survives(path, data, read, damage=damaged):
    """Both outcomes must occur, or the damage tests nothing."""
    random, accepted = Random(path.name), 0
    for _ in range(ROUNDS):
        path.write_bytes(damage(random, data.encode() if isinstance(data, str) else data))
        with suppress(InputError):
            read()
            accepted += 1
    assert 0 < accepted < ROUNDS


@pytest.mark.parametrize(("name", "text"), [("a.txt", SCHNEIDER), ("b.txt", SOLOMON), ("c.xml", MONTOYA)], ids=range(3))
def test_benchmark_files(tmp_path, name, text):
    survives(tmp_path / name, text, lambda: load_soundly(tmp_path / name))


@pytest.mark.parametrize("name", ["orders.csv", "vehicles.csv", "chargers.csv", "scenario.toml"])
@pytest.mark.parametrize("skip", [False, True])
def test_scenario_files(tmp_path, name, skip):
    settings = SETTINGS + 'consumption_factor = 1.2\nencoding = "cp1250"\n[travel]\nkind = "straight"\nspeed_kmh = 40\n'
    path = scenario(tmp_path, FULL_ORDER, [FULL_VAN, DIESEL], FULL_CHARGER, settings) / name
    survives(path, path.read_bytes(), lambda: load_soundly(tmp_path, skip_bad_rows=skip))


def test_a_sheet_for_another_program(tmp_path):
    sheet = (
        "Task ID,GPS,Date,Type,Time window 1 from,Time window 1 to,Start 2,End 2,Duration (s),Weight (lb),Street,City,"
        'Pickup,Driver,Created,Pieces\nt1,"51.4, 12.3",12/05/2026,D,2:00,4:00pm,17:00,18:00,00:15,20 kg,Ring,Halle,no,'
        "van,2026-05-01 10:00,3\n"
    )
    survives(scenario(tmp_path) / "orders.csv", sheet, lambda: load_soundly(tmp_path))


def test_workbooks(tmp_path):
    book, saved = Workbook(), BytesIO()
    book.active.append(list(FULL_ORDER))
    book.active.append(list(FULL_ORDER.values()))
    book.save(saved)

    def damage(random, data):
        source, out = zipfile.ZipFile(BytesIO(data)), BytesIO()
        victim = random.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 9, None])
        with zipfile.ZipFile(out, "w") as archive:
            for name in source.namelist():
                archive.writestr(name, damaged(random, source.read(name)) if name == victim else source.read(name))
        return out.getvalue() if victim else damaged(random, out.getvalue())

    scenario(tmp_path, None, table(FULL_VAN))
    survives(tmp_path / "orders.xlsx", saved.getvalue(), lambda: load_soundly(tmp_path), damage)


@pytest.mark.parametrize(("name", "text"), [("m.csv", PAIRS), ("m.json", json.dumps(SQUARE))], ids=range(2))
def test_matrices(tmp_path, name, text):
    survives(with_matrix(tmp_path, text, name) / name, text, lambda: load_soundly(tmp_path))


@pytest.mark.parametrize("document", [OCPI, OPEN_CHARGE_MAP], ids=["ocpi", "open charge map"])
def test_charger_lists(tmp_path, document):
    def read():
        for row in read_charger_list(tmp_path / "list.json", date(2026, 5, 12)):
            assert row["plugs"] > 0 and 0 < row["power_kw"] < inf and abs(row["lat"]) <= 90

    survives(tmp_path / "list.json", json.dumps(document), read)


@pytest.fixture(params=["scenario", "benchmark"])
def problem(request, tmp_path):
    (tmp_path / "day.txt").write_text(SCHNEIDER)
    folder = scenario(tmp_path / "day", FULL_ORDER, FULL_VAN, FULL_CHARGER)
    return load_problem(folder if request.param == "scenario" else tmp_path / "day.txt")


def test_plans(problem, tmp_path):
    van, when = problem.vehicles[0], "2026-05-12T09:00:00+02:00" if problem.calendar else 9.0
    stops = [{"id": van.start_id, "depart": when}, {"id": problem.chargers[0].id, "charge": 5, "kind": "charger"}]
    stops += [{"id": problem.orders[0].id, "start": when, "load": [1]}, {"id": van.end_id, "lat": 51.3, "lon": 12.3}]
    text = json.dumps({"routes": [{"vehicle": van.id, "stops": stops}], "unserved": [{"id": "C2"}]})
    survives(tmp_path / "plan.json", text, lambda: evaluate(problem, load_plan(problem, tmp_path / "plan.json")))


def test_stored_problems(problem, tmp_path):
    path = tmp_path / "problem.msgpack"

    def damage(random, data):
        at = random.randrange(len(data))
        return data[:at] + random.randbytes(1) + data[at + 1 : random.choice((at, None, None))]

    survives(path, pack_problem(problem), lambda: unpack_problem(path.read_bytes()), damage)


@pytest.mark.parametrize("kind", ["order", "vehicle"])
def test_messages(problem, kind):
    """Whatever is accepted can be written out as JSON and read again."""
    random, accepted = Random(kind), 0
    read, write, check, item, schemas = {
        "order": (order_from_row, order_to_row, assert_sound_order, problem.orders[0], (BENCHMARK_ORDERS, ORDERS)),
        "vehicle": (
            vehicle_from_row,
            vehicle_to_row,
            assert_sound_vehicle,
            problem.vehicles[0],
            (BENCHMARK_VEHICLES, VEHICLES),
        ),
    }[kind]
    for _ in range(5 * ROUNDS):
        columns = random.sample([*schemas[bool(problem.calendar)].names, 7, ""], random.choice((1, 1, 2, 3)))
        try:
            found = read(problem, write(problem, item) | {column: random.choice(ODD_VALUES) for column in columns})
        except InputError:
            continue
        accepted += 1
        check(found)
        assert read(problem, json.loads(json.dumps(write(problem, found), allow_nan=False))).id == found.id
    assert 0 < accepted < 5 * ROUNDS
