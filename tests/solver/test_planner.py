"""The planner across changes of the problem, restarts and threads."""

import gc
import weakref
from dataclasses import replace as changed

import highspy
import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

from tests.support.grid import charger, mixed_problem, order, problem, van
from tests.support.planning import best_plan, planner_for, visits
from voltant.errors import InputError
from voltant.model.check import evaluate
from voltant.model.objective import rank
from voltant.model.plan import Route, Stop
from voltant.model.problem import Battery, Place, Window
from voltant.solver.ants import knowledge
from voltant.solver.fleet_minimisation import FleetMinimisation
from voltant.solver.options import Budget, Part
from voltant.solver.partitioning import partition
from voltant.solver.solution import Solution
from voltant.solver.task import Task
from voltant.solver.tuning import Tuning

pytestmark = pytest.mark.usefixtures("kernels")
CASE = mixed_problem(3, orders=20, vehicles=6)


def searched(case=CASE, iterations=300, **options):
    planner = planner_for(case, **options)
    planner.search(Budget(iterations=iterations))
    return planner


def route(vehicle, *orders):
    return Route(vehicle, tuple(Stop(name, "order", Place(0, 0)) for name in orders))


@pytest.mark.parametrize("profile", ["default", "paper"])
def test_the_same_seed_gives_the_same_plan(profile):
    assert best_plan(CASE, 20, profile=profile, seed=7) == best_plan(CASE, 20, profile=profile, seed=7)


@pytest.mark.parametrize("part", Part.__args__)
def test_the_search_improves_without_any_one_part(part):
    assert rank(CASE, best_plan(CASE, 400, without=frozenset({part}))) < rank(CASE, best_plan(CASE, 0))


def test_posing_anew_frees_the_last_search_at_once():
    planner = searched(iterations=5)
    engine = weakref.ref(planner._colonies[0].engine)
    gc.disable()
    try:
        planner.update(CASE)
        assert engine() is None
    finally:
        gc.enable()


def test_two_threads_each_take_the_steps_and_agree_on_a_sound_plan():
    planner = searched(threads=2, iterations=100)
    assert planner.steps == 2 * 100 * 20
    assert evaluate(CASE, planner.plan()).faults == []


@pytest.mark.parametrize("case", [problem([], [van()]), problem([order("a", 1)], []), problem([], [])])
def test_nothing_to_plan_is_a_result(case):
    plan = best_plan(case)
    assert (plan.routes, len(plan.unserved)) == ((), len(case.orders))


def test_a_new_order_is_inserted_without_disturbing_the_rest():
    case = problem([order("a", 5), order("b", -5), order("new", 6)], [van("x"), van("y")])
    served = visits(best_plan(case, 0, [route("y", "a", "gone"), route("x", "b")]))
    assert (served["x"], set(served["y"])) == (["b"], {"a", "new"})


def test_a_late_vehicle_hands_over_what_can_be_saved_and_is_late_for_the_rest():
    orders = [order("saved", 3, window=(0, 54), promised=True), order("late", 20, window=(0, 55), promised=True)]
    vans = [van("delayed", start=Place(12, 0), shift=(50, 70), out=True), van("spare", shift=(50, 70))]
    plan = best_plan(problem(orders, vans), routes=[route("delayed", "late", "saved")])
    assert visits(plan) == {"delayed": ["late"], "spare": ["saved"]}
    assert [stop.late for stop in plan.routes[0].stops] == [0, 3, 8]


def test_a_vehicle_under_its_reserve_still_gets_to_a_charger():
    battery = Battery(20, 3, 1, reserve=4, first_reserve=0)
    case = problem([], [van(start=Place(9, 0), out=True, battery=battery)], [charger("c", 7)])
    (only,) = best_plan(case).routes
    assert (only.stops[1].id, only.stops[1].charge) == ("c", pytest.approx(10))


def test_a_plug_held_by_a_committed_stop_is_waited_for():
    case = problem(
        [order("a", 10)], [van(battery=Battery(20, 8, 1))], [charger("c", 8, plugs=1, booked=(Window(0, 25),))]
    )
    assert best_plan(case).routes[0].stops[1].start == 25


@pytest.mark.parametrize(("move_cost", "vehicle"), [(0.0, "near"), (100.0, "far")])
def test_an_order_moves_only_if_that_saves_more_than_it_costs(move_cost, vehicle):
    case = problem([order("a", 9)], [van("far", out=True), van("near", start=Place(9, 0), out=True)])
    planner = planner_for(case)
    planner.update(case, [route("far", "a")], homes={"a": "far"}, move_cost=move_cost)
    planner.search(Budget(iterations=10))
    assert visits(planner.plan())[vehicle] == ["a"]


def test_an_offered_plan_is_taken_only_if_better():
    planner, good = planner_for(CASE), searched().plan()
    first = planner.plan()
    assert planner.offer(good.routes) and not planner.offer(first.routes)
    assert planner.plan().summary.distance == pytest.approx(good.summary.distance)


def test_memory_and_pheromones_outlive_a_restart_and_a_change_of_orders():
    snapshot = searched().snapshot()
    later = changed(CASE, orders=(*CASE.orders[1:], replace(CASE.orders[0], id="new")))
    planner = planner_for(later)
    planner.restore(snapshot)
    planner.tick()
    before, after = knowledge.unpack(snapshot), knowledge.unpack(planner.snapshot())
    assert len(after.plans) == len(before.plans) > 0
    assert 0 < sum(after.trails) < sum(before.trails)
    planner.search(Budget(iterations=100))
    assert evaluate(later, planner.plan()).faults == []


def test_a_torn_or_foreign_snapshot_is_refused():
    planner = searched()
    snapshot = planner.snapshot()
    fields = msgspec.msgpack.decode(snapshot)
    for bad, why in (
        (snapshot[:-9], "damaged"),
        (msgspec.msgpack.encode(fields | {"version": 99}), "version 99"),
        (msgspec.msgpack.encode(fields | {"stops": []}), "do not fit"),
    ):
        with pytest.raises(InputError, match=why):
            planner.restore(bad)


@pytest.mark.parametrize("callers_threads", [1, 2])
def test_set_partitioning_joins_the_good_halves_of_two_plans(callers_threads):
    """Orders at ±1 to ±4, two a van. Each plan pairs one side well (4 + 8) and the other badly (6 + 8).

    The calling program has used HiGHS itself.
    """
    highspy.Highs.resetGlobalScheduler(True)
    (callers := highspy.Highs()).setOptionValue("threads", callers_threads)
    callers.run()
    case = problem(
        [order(str(x), x, load=(1,)) for x in (1, 2, 3, 4, -1, -2, -3, -4)], [van(n, capacity=(2,)) for n in "abcd"]
    )
    task = Task(case, (), seed=0, nearest_rule=False, homes={}, move_cost=0.0)
    engine = task.engine
    engine.run.pooling = True
    for nodes in ([0, 1, 2, 3, 4, 6, 5, 7], [0, 2, 1, 3, 4, 5, 6, 7]):
        engine.load(Solution.of(nodes, [0, 0, 1, 1, 2, 2, 3, 3]))
    half_good = engine.best()
    engine.load(partition(task, engine.work, half_good, None))
    assert [task.running_cost(solution) for solution in (half_good, engine.best())] == [
        26,
        24,
    ] and engine.absent() == []


def test_an_annealing_run_that_outlasts_its_announced_budget_stays_cold():
    """Its cooling was once fitted to the last step of the old budget, and then ran for a whole slice."""
    planner = planner_for(CASE)
    for _ in range(6):
        planner.begin(Budget(iterations=25))
        planner.search(Budget(iterations=25))
        assert 0.01 < planner._colonies[0].engine.run.temperature / planner._task.leg_cost() < 10


@pytest.mark.parametrize("seed", range(5))
def test_the_untimed_routes_have_the_stops_and_plug_times_of_the_plan(seed):
    planner = searched(mixed_problem(seed, orders=20, vehicles=6), 20)
    for untimed, timed in zip(planner.untimed_routes(), planner.plan().routes, strict=True):
        assert (untimed.vehicle, [stop.id for stop in untimed.stops]) == (timed.vehicle, [s.id for s in timed.stops])
        for rough, exact in zip(untimed.stops, timed.stops, strict=True):
            if rough.kind == "charger":
                assert (rough.start, rough.finish) == pytest.approx((exact.start, exact.finish), abs=1e-4)


def test_arcs_pass_through_the_depot_between_routes_and_skip_reloads():
    assert Solution.of([2, 0, 7, 3, 1], [0, 0, 0, 4, 5]).arcs(5).tolist() == [
        [5, 2], [2, 0], [0, 5], [5, 3], [3, 5], [5, 1], [1, 5],
    ]  # fmt: skip
    assert Solution().arcs(5).shape == (0, 2)


@pytest.mark.parametrize(("out", "steps"), [(False, 50), (True, 300)])
def test_saving_a_vehicle_gets_most_of_the_search_only_in_mid_day(out, steps):
    orders = [order(str(x), x, window=(0, 10)) for x in (-10, -9, -8, 8, 9, 10)]
    task = Task(problem(orders, [van("a", out=out), van("b")]), (), seed=0, nearest_rule=False, homes={}, move_cost=0.0)
    assert FleetMinimisation(task, np.random.default_rng(0), Tuning()).next_effort(0, 500) == steps
