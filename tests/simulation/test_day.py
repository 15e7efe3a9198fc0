import dataclasses
import importlib.util
from itertools import pairwise
from random import Random

import pytest
from msgspec.structs import replace

from tests.support.dispatching import BRIEF, OPTIONS, benchmark
from tests.support.grid import mixed_problem
from voltant.dispatch.output.plan import check
from voltant.dispatch.policy import Policy
from voltant.formats.load import load_problem
from voltant.formats.plan_json import plan_document
from voltant.generate.city import write_city
from voltant.model.check import evaluate
from voltant.model.plan import is_visit, joined, repeats
from voltant.simulation.day import simulate_day
from voltant.simulation.noise import QUIET, Noise
from voltant.solver.options import Budget, SearchOptions

ROUTINE = {"start", "new_order", "improved", "forecast"}


def play(problem, noise=QUIET, options=OPTIONS, budget=BRIEF, history=(), **policy):
    def gate(candidate):
        assert check(problem, candidate) == []

    policy = Policy(**{"ticks": 24} | policy)
    return simulate_day(problem, budget, options, policy, noise=noise, history=history, on_plan=gate)


def assert_the_record_is_the_truth(day):
    truth = {route.vehicle: list(route.stops) for route in day.truth.routes}
    assert {route.vehicle for route in day.plan.routes} == truth.keys()
    for route in day.plan.routes:
        real = truth[route.vehicle]
        for index in reversed(range(1, len(real))):  # a van that goes on charging has made one stop
            if len(real) > len(route.stops) and repeats(*real[index - 1 : index + 1]):
                real[index - 1 : index + 1] = [joined(*real[index - 1 : index + 1])]
        assert [stop.id for stop in route.stops] == [stop.id for stop in truth[route.vehicle]]
        assert {stop.evidence for stop in route.stops} == {"reported"}
        for ours, real in zip(route.stops, truth[route.vehicle], strict=True):
            figures = [(stop.finish, stop.depart, stop.battery, stop.charge) for stop in (ours, real)]
            assert figures[0] == pytest.approx(figures[1], abs=1e-4)


def stops_of(plan):
    return sorted((route.vehicle, s.id, s.kind, s.failed) for route in plan.routes for s in route.stops if is_visit(s))


def departures(day, until):
    legs = ((route.vehicle, a.depart, b.id) for route in day.plan.routes for a, b in pairwise(route.stops))
    return [leg for leg in legs if leg[1] < until]


@pytest.mark.parametrize(("charging", "profile"), [("full", "default"), ("partial", "default"), ("full", "paper")])
def test_the_driven_day_breaks_no_rule(tmp_path, charging, profile):
    problem = benchmark(tmp_path, charging=charging)
    day = play(problem, options=SearchOptions(profile, threads=1), budget=Budget(iterations=2))
    assert evaluate(problem, day.plan).faults == []
    assert day.plan.unserved == ()
    assert_the_record_is_the_truth(day)


def test_the_referee_accepts_a_supplied_day(supplied):
    spec = importlib.util.spec_from_file_location("referee", supplied / "referee.py")
    spec.loader.exec_module(referee := importlib.util.module_from_spec(spec))
    path = supplied / "data/dynamic_schneider/instances/rc106_21-d50.txt"
    day = play(load_problem(path))
    verdict = referee.judge(referee.read_instance(path), plan_document(day.problem, day.plan))
    assert verdict["faults"] == []
    assert verdict["vehicles"] == day.plan.summary.vehicles


def test_two_days_are_driven_alike_until_they_differ(tmp_path):
    """Neither the search nor the forecast may see an order before its release."""
    problem = benchmark(tmp_path)
    releases = sorted(order.release for order in problem.orders if order.release)
    fork = releases[len(releases) * 2 // 3]
    other = dataclasses.replace(problem, orders=tuple(order for order in problem.orders if order.release < fork))
    one, two = play(problem), play(other)
    assert departures(one, fork) == departures(two, fork) != []
    assert departures(one, problem.horizon.closes) != departures(two, problem.horizon.closes)


def test_anticipation_costs_nothing_when_no_order_comes(tmp_path):
    problem = benchmark(tmp_path, released=0)
    assert play(problem).plan == play(problem, anticipation=0).plan


def test_a_van_stays_out_for_what_may_come(tmp_path):
    problem = benchmark(tmp_path, 10, released=0)
    homecomings = [[route.stops[-1].arrive for route in play(problem, stay_out=on).plan.routes] for on in (True, False)]
    assert min(homecomings[0]) == pytest.approx(problem.horizon.closes, abs=0.01)
    assert min(homecomings[1]) < problem.horizon.closes - 1


def test_a_change_is_published_only_for_its_price(tmp_path):
    problem = benchmark(tmp_path, 100, released=0)

    def trifles(min_saving):
        changes = play(problem, budget=Budget(iterations=1), min_saving=min_saving).changes
        return [change for change in changes if change.now > 0 and change.after.vehicles == change.before.vehicles]

    assert trifles(0) != []
    assert trifles(1e6) == []


@pytest.mark.parametrize("seed", range(30))
def test_every_rule_holds_in_the_middle_of_a_day(seed):
    """Deliveries, drop-offs, reloads, breaks, longest shifts, open routes and plugs, with orders arriving."""
    problem, random = mixed_problem(seed, 10, 3, plugs=1 if seed % 3 == 0 else None), Random(seed)
    orders = (replace(order, release=random.choice([0, random.uniform(0, 20)])) for order in problem.orders)
    problem = dataclasses.replace(problem, orders=tuple(orders))
    day = play(problem, ticks=12, budget=Budget(iterations=1))
    assert {cause.kind for change in day.changes for cause in change.causes} <= ROUTINE
    assert evaluate(problem, day.plan).faults == []
    assert_the_record_is_the_truth(day)
    top = max(order.priority for order in problem.orders)
    assert [name for name in day.lost if problem.order_by_id[name].priority == top] == []


@pytest.mark.parametrize("trackers", ["exact", "taps"])
def test_every_mishap_at_once_strands_nobody_and_doubles_no_stop(tmp_path, trackers):
    write_city(tmp_path / "city", orders=25)
    noise = Noise(0.15, 0.15, 0.1, 0.1, 1, 1, 1, 2, 2, 1, 1, 0.05, trackers)
    day = play(load_problem(tmp_path / "city"), noise, budget=Budget(iterations=1))
    assert stops_of(day.plan) == stops_of(day.truth)
    visits = [(stop.id, stop.kind) for route in day.plan.routes for stop in route.stops if is_visit(stop)]
    assert len(visits) == len(set(visits))
    assert day.stranded == ()
    assert all("on board" in entry.detail for entry in day.truth.unserved if entry.id in day.lost)
    seen = {cause.kind for change in day.changes for cause in change.causes}
    assert seen >= {"breakdown", "late", "low_battery", "order_cancelled", "new_order"}
