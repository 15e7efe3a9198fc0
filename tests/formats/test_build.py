"""`voltant.build`: tables from a program are read as tables from files are."""

import re
import warnings
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import repeat
from zoneinfo import ZoneInfo

import numpy as np
import pandas
import polars
import pytest

import voltant
from tests.support.scenarios import CHARGER, ORDER, PAIRS, SETTINGS, VAN, refusal, scenario, table
from voltant.formats.columns import TABLES
from voltant.formats.stored import pack_problem
from voltant.model.problem import Window

DAY = {"date": "2026-05-12", "timezone": "Europe/Berlin"}
ORDERS = [
    {"id": 7, "lat": 51.4, "lon": 12.3, "Deliver by": "11:00", "load_kg": 10.5, "priority": 2, "skills": "cold"},
    {"id": 8, "lat": 51.3, "lon": 12.5, "notes": "Ring\na, b, c, d, e, f, g, h, i"},
]
VANS = [VAN | {"capacity_kg": 500, "skills": "cold"}]


def build(orders=(ORDER,), vehicles=(VAN,), **rest):
    return voltant.build(orders=orders, vehicles=vehicles, **DAY | rest)


@pytest.mark.parametrize(
    "make",
    [
        list,
        iter,
        pandas.DataFrame,
        polars.DataFrame,
        lambda rows: pandas.DataFrame(rows).convert_dtypes().set_index("id"),
        lambda rows: pandas.DataFrame(rows).to_dict("records"),
    ],
)
def test_every_kind_of_table_gives_the_problem_that_a_folder_gives(tmp_path, make):
    settings = SETTINGS + 'name = "x"\n[columns]\nlatest = "Deliver by"\n[travel]\nspeed_kmh = 45\n'
    folder = scenario(tmp_path, vehicles=VANS[0], chargers=CHARGER, settings=settings)
    (folder / "orders.csv").unlink()
    pandas.DataFrame(ORDERS).to_excel(folder / "orders.xlsx", index=False)
    keys = {"name": "x", "columns": {"latest": "Deliver by"}, "travel": {"speed_kmh": np.int64(45)}}
    built = build(make(ORDERS), make(VANS), chargers=make([CHARGER]), **keys)
    assert built.order_by_id["7"].windows == (Window(0, 11),)
    assert pack_problem(built) == pack_problem(voltant.load(folder))


@pytest.mark.parametrize(
    ("cells", "as_text"),
    [
        ({"latest": time(9, 30), "service_min": timedelta(seconds=90)}, {"latest": "09:30", "service_min": "1.5"}),
        ({"latest": pandas.Timestamp("2026-05-12 07:30", tz="UTC")}, {"latest": "09:30"}),
        ({"latest": np.datetime64("2026-05-12T09:30", "ns"), "earliest": pandas.NaT}, {"latest": "09:30"}),
        ({"service_min": np.timedelta64(120 * 10**9, "ns"), "latest": np.datetime64("NaT", "s")}, {"service_min": "2"}),
        ({"load": Decimal("1.250"), "priority": np.int8(3), "name": pandas.NA}, {"load": "1.25", "priority": "3"}),
        (
            {"windows": [(time(9), "10:00"), ["14:00", datetime(2026, 5, 12, 15)]]},
            {"windows": "9:00-10:00 14:00-15:00"},
        ),
        ({"skills": np.array(["a", "b"])}, {"skills": "a b"}),
        ({"skills": {"a", "b"}, "date": date(2026, 5, 13)}, {"skills": "a b", "date": "2026-05-13"}),
    ],
)
@pytest.mark.filterwarnings("ignore::voltant.InputWarning")
def test_a_python_value_means_what_its_text_does(cells, as_text):
    built = build([ORDER | cells], date=date(2026, 5, 12), timezone=ZoneInfo("Europe/Berlin"))
    assert built.orders == build([ORDER | as_text]).orders != build().orders


def test_the_faults_are_those_of_files_with_rows_counted_from_0(tmp_path):
    orders = [ORDER | {"load": -1}, ORDER | {"load": 1}, ORDER | {"id": "c", "lat": "north", "load": 1}]
    van = VAN | {"shift_end": "late"}
    from_files = refusal(scenario(tmp_path, table(*orders), van)).replace(f"{tmp_path}/", "").replace(".csv", "")
    with pytest.raises(voltant.InputError) as raised:
        build(orders, [van])
    assert str(raised.value) == re.sub(r"row (\d)", lambda row: f"row {int(row[1]) - 2}", from_files)
    assert len(from_files.splitlines()) == 4
    with pytest.warns(voltant.InputWarning, match="orders, row 1, column lat.*row skipped"):
        assert list(build(orders[1:], skip_bad_rows=True).order_by_id) == ["a"]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({"orders": "orders.csv"}, "orders: expected a list of mappings or a data frame, not a str"),
        ({"orders": {"id": ["a"]}}, "orders: expected a list of mappings"),
        ({"orders": [ORDER, ("b", 51, 12)]}, "orders, row 1: expected a mapping"),
        ({"orders": repeat(ORDER)}, "orders: more than the limit of 10,000 rows"),
        ({"orders": [{"id": "a", "lat": 51}]}, "orders: there is no column lon"),
        ({"orders": pandas.DataFrame([[1, 2, 3]], columns=["lat", "lon", "lat"])}, "the column 'lat' is there twice"),
        ({"vehicles": []}, "vehicles: there is no vehicle"),
        ({"objektive": "money"}, "settings: unknown key 'objektive'; did you mean objective?"),
        ({"travel": {"speed_kmh": -1}}, "settings, travel.speed_kmh"),
        ({"timezone": "Europe/Berln"}, "such as Europe/Berlin"),
        ({"date": "Monday"}, "settings, date"),
        ({"charging": "fast"}, "charging must be full or partial"),
    ],
)
def test_bad_input_is_named(arguments, expected):
    with pytest.raises(voltant.InputError, match=re.escape(expected)):
        build(**arguments)


def test_no_value_in_any_column_gives_anything_but_a_problem_or_a_fault():
    endless = []
    endless.append(endless)
    odd = [object(), b"x", 1j, float("inf"), 10**400, True, {"a": 1}, [[1], {}], timedelta(-1), time(1), date.min]
    for name, row in {"orders": ORDER, "vehicles": VAN, "chargers": CHARGER}.items():
        columns = [*TABLES[name].names, "unknown"]
        for value in [*odd, endless]:
            rows = [row | {"id": f"x{number}", column: value} for number, column in enumerate(columns)]
            with warnings.catch_warnings(action="ignore"), pytest.raises(voltant.InputError, match=f"^{name}"):
                build(**{name: rows})


def test_a_day_may_start_without_orders_and_a_matrix_is_sought_in_the_working_folder(tmp_path, monkeypatch):
    assert build([]).orders == build(pandas.DataFrame()).orders == ()
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pairs.csv").write_text(PAIRS)
    problem = build(travel={"kind": "matrix", "file": (tmp_path / "pairs.csv").relative_to(tmp_path)})
    assert problem.travel.leg(problem.vehicles[0].start, problem.orders[0].place) == (0.1, 1)
