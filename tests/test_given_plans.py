"""A user's own plan is timed as it stands, and a search from it never ends worse."""

import dataclasses
import warnings
from itertools import pairwise

import pytest

import voltant
from tests.support.grid import mixed_problem
from tests.support.nights import depot, order, post, van
from tests.support.screen import write_rules_day
from tests.support.transcripts import follow
from tests.support.web import DOCS, examples
from voltant.generate.city import write_city, write_starter
from voltant.given_plans import better_of, start_from
from voltant.model.check import evaluate
from voltant.model.objective import rank
from voltant.model.plan import is_visit
from voltant.model.problem import Balance
from voltant_services.cli.results import check_destinations, say_balance, say_gain

pytestmark = pytest.mark.usefixtures("kernels")
KM = 1 / 111.195  # in degrees of latitude
QUICK = {"iterations": 10, "threads": 1}


def line(orders, chargers=(), **van):
    """Orders so many km north of the depot, and two vans that drive at 60 km/h from 08:00."""
    usual = {"lat": 0, "lon": 30, "shift_start": "08:00", "shift_end": "18:00"}
    return voltant.build(
        date="2026-06-01",
        timezone="UTC",
        orders=[{"id": name, "lat": km * KM, "lon": 30, "service_min": 0} | more for name, km, more in orders],
        vehicles=[{"id": name} | usual | van for name in "AB"],
        chargers=[{"id": "post", "lat": km * KM, "lon": 30, "power_kw": 60, "plugs": 1} for km in chargers] or None,
        travel={"kind": "straight", "speed_kmh": 60, "detour": 1},
    )


def typed(problem, tmp_path, text):
    (tmp_path / "mine.txt").write_text(text)
    return voltant.load_plan(problem, tmp_path / "mine.txt")


def visits(plan):
    return {route.vehicle: [stop.id for stop in route.stops if is_visit(stop)] for route in plan.routes}


def legs(plan):
    """Whichever van drives them, since the search ends by exchanging vans."""
    return {leg for route in plan.routes for leg in pairwise(route.order_ids)}


def kinds(plan):
    return [stop.kind for stop in plan.routes[0].stops[1:-1]]


def test_a_poor_sequence_is_kept_and_charging_is_put_in(tmp_path):
    """30 + 20 + 10 + 20 km take 16 kWh, of which the battery has 10."""
    battery = {"battery_kwh": 10, "kwh_per_100km": 20, "reserve_pct": 0}
    problem = line([("a", 10, {}), ("b", 20, {}), ("c", 30, {}), ("d", 5, {})], [10], **battery)
    plan = typed(problem, tmp_path, "A: c, a, b")
    assert visits(plan) == {"A": ["c", "a", "b"]}
    assert plan.summary.distance == pytest.approx(80, abs=0.01)
    assert sum(stop.charge or 0 for stop in plan.routes[0].stops) == pytest.approx(6, abs=0.01)
    assert plan.unserved == (voltant.Unserved("d", "unlisted", "it is in no route of the given plan"),)
    assert voltant.check(problem, plan) == []


def test_two_vans_wait_for_one_plug(tmp_path):
    battery = {"battery_kwh": 10, "kwh_per_100km": 20, "reserve_pct": 0}
    problem = line([("a", 40, {}), ("b", 40, {})], [40], **battery)
    plan = typed(problem, tmp_path, "A: a\nB: b")
    assert all("charger" in [stop.kind for stop in route.stops] for route in plan.routes)
    assert voltant.check(problem, plan) == []


def test_a_route_that_breaks_rules_has_only_those_faults_and_still_charges_and_rests(tmp_path):
    orders = [("far", 30, {"earliest": "13:00", "load": 9}), ("early", 10, {"latest": "09:00", "skills": "ice"})]
    rest = {"break_min": 30, "break_earliest": "11:00", "break_latest": "13:00"}
    problem = line(
        [("first", 1, {"latest": "08:10"}), *orders], [10], battery_kwh=10, kwh_per_100km=20, capacity=5, **rest
    )
    plan = typed(problem, tmp_path, "A: first, far, early")
    assert visits(plan) == {"A": ["first", "far", "early"]}
    assert {"charger", "break"} <= set(kinds(plan))
    assert {fault.kind for fault in voltant.check(problem, plan)} == {"window", "capacity", "skills"}


def test_a_route_out_of_range_runs_flat_on_paper(tmp_path):
    problem = line([("far", 100, {})], battery_kwh=10, kwh_per_100km=20)
    plan = typed(problem, tmp_path, "B: far")
    assert visits(plan) == {"B": ["far"]}
    assert {fault.kind for fault in voltant.check(problem, plan)} == {"battery"}


def test_a_reload_is_made_where_it_is_listed_or_else_where_it_is_needed(tmp_path):
    orders = [(name, 10, {"kind": "delivery", "load": 1}) for name in "abc"]
    problem = line(orders, capacity=2, reload_min=10)
    assert kinds(typed(problem, tmp_path, "A: a, b, c")) == ["order", "order", "reload", "order"]
    assert kinds(typed(problem, tmp_path, "A: depot, a, depot, b, c")) == ["order", "reload", "order", "order"]


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_our_own_stop_sheet_is_read_back(tmp_path, suffix):
    problem = voltant.load(write_rules_day(tmp_path / "day"))
    plan = voltant.solve(problem, **QUICK)
    voltant.save(problem, plan, tmp_path / f"plan.{suffix}")
    again = voltant.load_plan(problem, tmp_path / f"plan.{suffix}")
    assert visits(again) == visits(plan)
    assert again.summary.cost == pytest.approx(plan.summary.cost)
    assert voltant.check(problem, again) == []


@pytest.mark.parametrize("seed", range(12))
def test_a_search_from_a_sound_plan_never_ends_worse(seed):
    problem = mixed_problem(seed, 8)
    good = voltant.solve(problem, iterations=15, threads=1, seed=seed)
    found = voltant.solve(
        problem, iterations=seed % 2, threads=1, start=good, profile=("default", "paper")[seed % 3 // 2]
    )
    verdict = evaluate(problem, found)
    assert verdict.faults == []
    assert rank(problem, verdict.plan) <= rank(problem, evaluate(problem, good).plan)


def test_the_given_plan_stays_if_the_search_ends_worse():
    problem = line([("a", 10, {}), ("b", 20, {}), ("late", 90, {"latest": "08:10"})])
    start = start_from(problem, voltant.solve(problem, **QUICK, start={"B": ["a", "b"]}))
    worse = evaluate(problem, voltant.Plan(unserved=tuple(voltant.Unserved(o.id, "window") for o in problem.orders)))
    _, kept, _ = better_of(start, worse.plan)
    assert (sorted(kept.routes[0].order_ids), kept.unserved) == (["a", "b"], (voltant.Unserved("late", "window"),))


def test_the_search_begins_where_the_plan_is(tmp_path):
    write_city(tmp_path / "city", orders=60)
    problem = voltant.load(tmp_path / "city")
    good = voltant.solve(problem, iterations=150, threads=1)
    start = {route.vehicle: route.order_ids for route in good.routes}
    start[good.routes[0].vehicle] = good.routes[0].order_ids[:-1]
    found = voltant.solve(problem, iterations=0, threads=1, start=start)
    afresh = voltant.solve(problem, iterations=0, threads=1)
    assert not found.unserved
    assert len(legs(found) & legs(good)) > 0.8 * len(legs(good)) > len(legs(afresh) & legs(good))


def test_orders_that_the_start_lacks_are_added_and_a_broken_rule_is_told_and_mended():
    problem = line([("a", 10, {"latest": "08:30"}), ("b", 40, {}), ("c", 20, {})])
    with warnings.catch_warnings(action="error"):
        assert not voltant.solve(problem, **QUICK, start={"A": ["a"]}).unserved
    with pytest.warns(voltant.InputWarning, match=r"breaks these rules.*\n.*reaches a at 09:10, after 08:30"):
        plan = voltant.solve(problem, **QUICK, start={"A": ["b", "a"]})
    assert (plan.unserved, voltant.check(problem, plan)) == ((), [])
    with pytest.raises(voltant.InputError, match=r"start\['A'\], item 1: there is no order 'z'"):
        voltant.solve(problem, start={"A": ["a", "z"]})


def test_a_plan_from_before_the_orders_were_edited_is_a_start():
    old = voltant.solve(line([("a", 10, {}), ("gone", 20, {})]), **QUICK)
    problem = line([("a", 15, {}), ("new", 20, {})])
    with pytest.warns(voltant.InputWarning, match=r"timed anew:\n.*there is no order gone"):
        plan = voltant.solve(problem, **QUICK, start=old)
    assert (sorted(plan.routes[0].order_ids), voltant.check(problem, plan)) == (["a", "new"], [])


def test_a_short_night_charges_the_van_that_the_list_names(tmp_path):
    """The site gives 28 kWh in all, and the route takes 20."""
    vans = [van("a", 0), van("b", 0)]
    problem = voltant.build(**depot(vans, [post(plugs=2)], 2, orders=[order("far", 40)]), night={"from": "18:00"})
    for name in "ab":
        plan = typed(problem, tmp_path, f"{name}: far")
        assert (visits(plan), voltant.check(problem, plan)) == ({name: ["far"]}, [])


def test_the_page_on_a_plan_of_ones_own(tmp_path):
    write_starter(tmp_path / "fleet")
    (tmp_path / "mine.txt").write_text(*examples("how-to/own-plan.md", "text"))
    list(follow(DOCS / "how-to/own-plan.md", tmp_path))
    timed = voltant.load_plan(voltant.load(tmp_path / "fleet"), tmp_path / "times.xlsx")
    assert visits(timed)["van-2"] == ["pharmacy", "bookshop"]
    with pytest.raises(voltant.InputError, match="would replace your stop list"):
        check_destinations([tmp_path / "times.xlsx"], tmp_path / "fleet", tmp_path / "times.xlsx")


@pytest.mark.parametrize(
    ("measure", "uneven", "even", "spreads"),
    [
        ("stops", "1 to 3 stops", "2 stops", "2 0 2"),
        ("time", "20 min to 80 min on duty", "60 min to 80 min on duty", "1.0 0.3 0.7"),
    ],
)
def test_uneven_work_is_said_and_explains_a_longer_plan(tmp_path, capsys, measure, uneven, even, spreads):
    problem = line([("a", 10, {}), ("b", 20, {}), ("c", 30, {}), ("d", 40, {})])
    problem = dataclasses.replace(problem, balance=Balance(measure))
    given = evaluate(problem, typed(problem, tmp_path, "A: a\nB: b c d"))
    found = evaluate(problem, typed(problem, tmp_path, "A: a c\nB: b d")).plan
    say_balance(problem, given.plan)
    say_balance(problem, found)
    say_gain(problem, given, found)
    lines = capsys.readouterr().out.splitlines()
    assert lines[0] == f"Balance: the vans have {uneven}, which is not within 20% of their mean."
    assert lines[1] == f"Balance: the vans have {even}, which is within 20% of their mean."
    assert lines[-1].startswith("spread of") and lines[-1].split()[-3:] == spreads.split()
