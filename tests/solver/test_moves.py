"""Moves are priced in part, and undone in part. Either must agree with working everything out afresh."""

import os
import subprocess
import sys
from math import inf

import numpy as np
import pytest

from tests.support.grid import mixed_problem, order, problem, van
from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.generate.plane import schneider_text
from voltant.model.check import evaluate
from voltant.model.plan import Plan, Unserved
from voltant.model.problem import Battery, Drop, Place, Reload
from voltant.solver.compiling import compile_kernels
from voltant.solver.decoding import decode_routes
from voltant.solver.encoding.problem import Encoding
from voltant.solver.engine import Engine
from voltant.solver.solution import Solution


def electric(folder, orders, seed, charging):
    (folder / "day.txt").write_text(schneider_text(orders, 6, seed=seed))
    return load_problem(folder / "day.txt", charging=charging)


def started(case):
    compile_kernels()
    encoding = Encoding(case)
    engine = Engine(encoding, np.random.default_rng(1))
    engine.load(Solution())
    engine.insert_absent()
    return encoding, engine


def checked_run(case, leave_out):
    """Returns how many different plans it checked."""
    encoding, engine = started(case)
    engine.run.temperature, engine.run.cooling = 10.0, 1.0
    engine.run.leave_out, engine.run.most_steps_away, engine.work.pressure[:] = leave_out, 10**9, 1.0
    costs = set()
    for _ in range(8):
        engine.anneal(60)
        claimed = engine.run.cost - engine.run.vehicles * encoding.prices.vehicle * (case.objective == "vehicles")
        absent = tuple(Unserved(case.orders[node].id) for node in engine.absent())
        plan, faults = evaluate(case, Plan(tuple(decode_routes(encoding, engine)), absent))
        assert (faults, plan.summary.vehicles) == ([], engine.run.vehicles)
        assert plan.summary.cost == pytest.approx(claimed, abs=1e-3)
        costs.add(claimed)
    return len(costs)


@pytest.mark.parametrize("charging", ["full", "partial"])
@pytest.mark.parametrize(("orders", "leave_out"), [(30, inf), (30, 40.0), (180, inf)])
def test_an_annealing_run_on_labels_knows_its_true_cost(tmp_path, charging, orders, leave_out):
    assert checked_run(electric(tmp_path, orders, 1, charging), leave_out) > 3


def test_an_annealing_run_under_mixed_rules_knows_its_true_cost():
    assert sum(checked_run(mixed_problem(seed, orders=14, vehicles=5), inf) for seed in range(6)) > 12


@pytest.mark.parametrize("seed", range(4))
def test_insertion_finds_the_cheapest_of_all_places(tmp_path, seed):
    _, engine = started(electric(tmp_path, 16, seed, "partial"))
    whole = engine.best()
    for node in whole.entries["node"].tolist():
        rest = whole.keeping(whole.entries["node"] != node)
        costs = []
        for vehicle in set(whole.entries["vehicle"].tolist()):
            own = np.flatnonzero(rest.entries["vehicle"] == vehicle).tolist()
            for position in [*own, own[-1] + 1] if own else [0]:
                engine.load(Solution(np.insert(rest.entries, position, (node, vehicle))))
                costs += [] if engine.broken() else [engine.best().cost]
        engine.load(rest)
        engine.insert_absent()
        assert engine.best().cost == pytest.approx(min(costs), abs=1e-6)


def test_a_plan_loads_whole_when_a_reload_only_lightens_the_van():
    """Both pickups fit, but the battery lasts only if the first is unloaded on passing the depot."""
    model = van(battery=Battery(14, 14, 1, load_consumption=1), capacity=(9,), reload=Reload(Place(0, 0), 1))
    encoding, engine = started(problem([order("heavy", 1, load=(2,)), order("far", -5)], [model]))
    engine.load(Solution.of([0, encoding.reload_node[model.reload], 1], [0, 0, 0]))
    assert (engine.broken(), engine.absent(), len(engine.best().entries)) == ([], [], 3)


def test_too_many_places_are_refused_before_any_table_is_made():
    orders = [order(str(number), 1, drop=Drop(Place(2, 0))) for number in range(6000)]
    with pytest.raises(InputError, match="the limit is 12,000"):
        Encoding(problem(orders, [van()]))


def test_the_kernels_run_as_plain_python_to_the_same_plan():
    script = (
        "from tests.support.grid import mixed_problem; from tests.support.planning import best_plan;"
        "print(best_plan(mixed_problem(2, orders=5), 1).summary)"
    )
    compile_kernels()
    compiled, plain = (
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": switch})
        for switch in "01"
    )
    assert compiled == plain
