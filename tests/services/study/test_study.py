import csv
from statistics import fmean

import numpy as np
import pytest

from tests.support.commands import voltant
from tests.support.dispatching import OPTIONS
from tests.support.nights import depot, order, post, van
from voltant import build
from voltant.dispatch.policy import Policy
from voltant.formats.stored import pack_problem
from voltant.generate.city import write_starter
from voltant.model.problem import Battery, Charger, Order, Place, Problem, Vehicle
from voltant.simulation.noise import Noise
from voltant.solver.options import Budget
from voltant.travel.direct import PlaneTravel
from voltant_services.study.days import Day, sample_day, simulate_sample
from voltant_services.study.design import variant

DEPOT = Place(0, 0)
SMALL, LARGE = Battery(40, 30, 0.2, reserve=4), Battery(80, 80, 0.3, reserve=8)
PROBLEM = Problem(
    "town",
    tuple(Order(str(number), Place(number % 10, number // 10)) for number in range(50)),
    tuple(Vehicle(name, DEPOT, DEPOT, battery=SMALL if name in "ac" else LARGE) for name in "abcd"),
    (Charger("depot", DEPOT, 22, plugs=1),),
    PlaneTravel(),
)


def table(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.mark.parametrize("vans", [2, 4, 6, 10])
def test_a_fleet_of_another_size_keeps_its_mix(vans):
    fleet = variant(PROBLEM, {"vans": vans}).vehicles
    assert len({van.id for van in fleet}) == vans
    assert sum(van.battery == SMALL for van in fleet) == vans / 2


def test_batteries_keep_their_percentages_and_chargers_take_their_values():
    changed = variant(PROBLEM, {"battery_kwh": 60, "consumption": 1.5, "plugs": 3, "charger_kw": 50})
    battery, (charger,) = changed.vehicles[0].battery, changed.chargers
    assert (battery.capacity, battery.charge, battery.reserve, battery.consumption) == pytest.approx((60, 45, 6, 0.3))
    assert (charger.plugs, charger.power) == (3, 50)
    assert variant(PROBLEM, {"plugs": 0}).chargers == ()


def test_sampled_days_vary_around_the_volume_and_put_no_two_orders_at_one_door():
    days = [sample_day(PROBLEM, 80, np.random.default_rng(seed)) for seed in range(40)]
    sizes = [len(day.orders) for day in days]
    assert len(set(sizes)) > 5
    assert fmean(sizes) == pytest.approx(80, abs=5)
    assert all(len({order.place for order in day.orders}) == len(day.order_by_id) == len(day.orders) for day in days)


def test_a_tighter_site_raises_the_bill_and_then_leaves_vans_short():
    """One van drives 160 km on 40 kWh, and is home for the 14 hours from 18:00."""
    orders = [order("far", 80, earliest="16:40", service_min=0)]
    packed = pack_problem(build(**depot([van("a", 100, shift_end="18:01")], [post(power_kw=20)], 99, orders=orders)))
    found = []
    for limit in (20, 10, 2):
        day = Day("", {"site_kw": limit, "orders": 0}, 0, Budget(iterations=1), OPTIONS, Policy(ticks=1), Noise())
        measures = simulate_sample(packed, [], day)
        found.append((measures.energy_bill, measures.night_peak_kw, measures.night_short_kwh))
    expected = [(40 * 0.1, 20, 0), (20 * 0.1 + 20 * 0.2, 10, 0), (4 * 0.1 + 8 * 0.2 + 16 * 0.4, 2, 12)]
    assert found == [pytest.approx(row, abs=0.05) for row in expected]


def test_a_study_reports_resumes_and_gives_the_same_on_a_cluster(tmp_path, kernels):
    write_starter(tmp_path / "fleet")
    settings = tmp_path / "fleet" / "scenario.toml"
    settings.write_text(settings.read_text().replace("My fleet", "<b>fleet"))
    command = "study", "fleet", "--vary", "vans=1,3", "--vary", "orders=40", "--ticks", 3, "--jobs", 1
    command += "--iterations-per-tick", 2
    results = tmp_path / "runs" / "study"
    voltant(*command, "--days", 2, cwd=tmp_path)
    days, (one, three) = table(results / "days.csv"), table(results / "study.csv")
    assert [day["orders"] for day in days[:2]] == [day["orders"] for day in days[2:]]
    assert float(one["served_mean"]) == fmean(float(day["served"]) for day in days[:2]) < float(three["served_mean"])
    assert float(one["vans_used_max"]) == 1 < float(three["vans_used_min"])
    page = (results / "report.html").read_text()
    assert "Study of &lt;b&gt;fleet" in page
    assert page.count("<svg") == 2

    record = results / "results.jsonl"
    record.write_text("".join(record.read_text().splitlines(keepends=True)[:3]))
    resumed = voltant(*command, "--days", 2, "--cluster", "local", cwd=tmp_path)
    assert "Days to simulate: 1, with 3 done" in resumed.stderr
    assert table(results / "days.csv") == days


@pytest.mark.parametrize(
    ("vary", "message"), [("batery_kwh=40", "did you mean vary.battery_kwh?"), ("vans=2,many", "vary.vans[1]")]
)
def test_a_wrong_value_is_named(tmp_path, vary, message):
    assert message in voltant("study", tmp_path, "--vary", vary, exits=2).stderr
