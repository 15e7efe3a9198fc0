import pytest

from tests.support.layouts import MONTOYA, SCHNEIDER, SOLOMON
from tests.support.scenarios import load_quietly, refusal
from voltant.formats.load import load_problem
from voltant.formats.rows import order_from_row, order_to_row, vehicle_from_row
from voltant.model.energy import charging_time
from voltant.model.problem import Battery, Charger, Order, Place, Window


def saved(folder, text):
    path = folder / ("day.xml" if "<instance>" in text else "day.txt")
    path.write_text(text)
    return path


def test_schneider(tmp_path):
    problem = load_quietly(saved(tmp_path, SCHNEIDER))
    van = problem.vehicles[-1]
    assert problem.orders[0] == Order("C1", Place(45, 0), (Window(50, 400),), 15, (10,), release=20)
    assert problem.chargers == (Charger("S1", Place(30, 0), power=2),)
    assert (van.id, van.start_id, van.shift, van.capacity) == ("V100", "D0", Window(0, 500), (100,))
    assert van.battery == Battery(40, 40, 1)
    assert problem.travel.leg(van.start, problem.orders[1].place) == (2.5, 5)
    assert problem.charging == "full" and load_problem(tmp_path / "day.txt", charging="partial").charging == "partial"


def test_solomon_with_and_without_release_times(tmp_path):
    problem = load_quietly(saved(tmp_path, SOLOMON))
    assert problem.orders == (Order("1", Place(3, 4), (Window(20, 60),), 5, (10,)),)
    assert [(van.id, van.end_id, van.battery) for van in problem.vehicles] == [(f"V{n}", "0", None) for n in (1, 2, 3)]
    dynamic = SOLOMON.replace("SERVICE TIME", "SERVICE TIME AVAIL. TIME").replace("200 0", "200 0 0")
    assert load_quietly(saved(tmp_path, dynamic.replace("60 5", "60 5 12"))).orders[0].release == 12


def test_montoya_has_curves_and_a_fast_charger_at_the_depot(tmp_path):
    problem = load_quietly(saved(tmp_path, MONTOYA))
    battery = problem.vehicles[0].battery
    times = {charger.id: charging_time(battery, charger, 250, 500) for charger in problem.chargers}
    assert times == pytest.approx({"0": 0.25, "2": 0.5 + 1.0})
    assert (problem.objective, problem.charging, problem.orders[0].service) == ("time", "partial", 0.5)


def test_a_request_may_use_the_benchmarks_own_names(tmp_path):
    problem = load_quietly(saved(tmp_path, SCHNEIDER))
    row = dict(zip(SCHNEIDER.split()[:9], ["C1", "c", 45, 0, 10, 50, 400, 15, 20], strict=True))
    assert order_from_row(problem, row) == problem.orders[0]
    assert order_from_row(problem, order_to_row(problem, problem.orders[0])) == problem.orders[0]
    assert order_from_row(problem, {"id": 7, "lon": 1, "lat": 2, "windows": "5-9 20-30"}).windows[1] == Window(20, 30)


def test_a_vehicle_joining_a_benchmark_day_is_like_the_others(tmp_path):
    problem = load_quietly(saved(tmp_path, SCHNEIDER))
    van = vehicle_from_row(problem, {"id": "extra", "shift_start": 100})
    assert (van.shift, van.battery, van.end_id) == (Window(100, 500), problem.vehicles[0].battery, "D0")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SCHNEIDER.replace("45 0 10", "45 0 ten"), "line 4, column demand: 'ten' is not a number"),
        (SCHNEIDER.replace("45 0 10", "nan 0 10"), "line 4, column x: 'nan' is not between"),
        (SCHNEIDER.replace("15 20", "15"), "line 4: expected 9 columns, found 8"),
        (SCHNEIDER.replace("C2", "C1"), "line 5: the id 'C1' is used twice"),
        (SCHNEIDER.replace("50 400", "450 400"), "line 4, column due date: the window closes at 400"),
        (SCHNEIDER.replace("/2.0/", "/0/"), "line 11, v:"),
        (SCHNEIDER[: SCHNEIDER.index("g inverse")], "no line gives g"),
        (SCHNEIDER.replace("D0 d", "D0 c"), "expected one depot, found 0"),
        (SOLOMON.replace(" 3 50", " 99999999 50"), "limit of 10,000 vehicles"),
        (SOLOMON + "".join(f"{n} 1 1 1 0 9 0\n" for n in range(2, 10_002)), "limit of 10,000 orders"),
        (MONTOYA.replace("<cx>70</cx>", ""), "node '1': <cx> is missing"),
        (MONTOYA.replace(">slow<", ">warp<"), "no charging function for cs_type 'warp'"),
        (MONTOYA.replace(">3<", ">1<"), "function slow: the breakpoints must rise"),
        (MONTOYA[:-30], "broken XML"),
        ('<!DOCTYPE i [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>' + MONTOYA, "can expand without limit"),
        ("id,lat,lon", "line 1: this is not a Schneider file"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_fault_names_its_line_or_element(tmp_path, text, expected):
    assert expected in refusal(saved(tmp_path, text))


def test_every_supplied_file_is_read(supplied):
    sizes = [len(load_quietly(path).orders) for path in supplied.glob("data/*/instances/*")]
    assert len(sizes) > 400 and min(sizes) == 5 and max(sizes) == 1_000
