"""One solver on one file, with its plan checked."""

import time
from dataclasses import replace
from math import ceil
from pathlib import Path
from typing import Literal

from msgspec import Struct

from voltant.formats.export import write_plan
from voltant.formats.load import load_problem
from voltant.formats.plan_json import load_plan
from voltant.model.check import evaluate
from voltant.model.plan import TimedPlan
from voltant.model.problem import Charging, Problem
from voltant.solver.options import Budget, SearchOptions
from voltant_services.batch import job_key
from voltant_services.bench.referee import Referee, ask_referee

Rival = Literal["pyvrp", "vroom"]
_RIVAL_NAMES = {"pyvrp": "PyVRP", "vroom": "VROOM"}
# The rivals have no "fewest vehicles first". A vehicle that costs so many of the longest legs stands in for it.
VEHICLE_COST_IN_LEGS = 10
_SPARE_VEHICLES = 10


class Setup(Struct, frozen=True):
    """What all the trials of one run share."""

    budget: Budget
    charging: Charging | None = None
    referee: Referee | None = None
    plans: str = ""  # a folder


class Trial(Struct, frozen=True):
    file: str
    content: str  # a fingerprint, so that an edited file is solved again
    solver: Literal["voltant"] | Rival
    options: SearchOptions
    setup: Setup

    @property
    def plan_file(self) -> Path:
        return Path(self.setup.plans, f"{self.instance}-{job_key(self)[:8]}.json")

    @property
    def instance(self) -> str:
        return Path(self.file).stem

    @property
    def contender(self) -> str:
        if self.solver != "voltant":
            return _RIVAL_NAMES[self.solver]
        return self.options.profile + "".join(f" without {part}" for part in sorted(self.options.without))


class Score(Struct, frozen=True, array_like=True):
    seconds: float
    unserved: int
    vehicles: int
    cost: float  # distance, or hours where time is the objective

    @classmethod
    def of(cls, seconds: float, plan: TimedPlan) -> "Score":
        return cls(seconds, plan.summary.unserved, plan.summary.vehicles, plan.summary.cost)


class Outcome(Struct, frozen=True):
    orders: int
    by_time: bool
    charging: Charging
    history: list[Score]  # the best plan so far; the last entry is the result, as the plain evaluator scores it
    steps: int
    faults: list[str]

    @property
    def score(self) -> Score:
        return self.history[-1]


def run_trial(trial: Trial) -> Outcome:
    setup, file = trial.setup, trial.plan_file
    problem = load_problem(trial.file, charging=setup.charging)
    if trial.solver == "pyvrp":
        from voltant_services.bench.with_pyvrp import solve_with_pyvrp

        plan, history, steps = solve_with_pyvrp(_with_ample_fleet(problem), setup.budget, trial.options.seed)
    elif trial.solver == "vroom":
        from voltant_services.bench.with_vroom import solve_with_vroom

        plan, history, steps = solve_with_vroom(_with_ample_fleet(problem), setup.budget)
    else:
        plan, history, steps = solve_with_voltant(problem, setup.budget, trial.options)
    file.parent.mkdir(parents=True, exist_ok=True)
    write_plan(problem, plan, file)
    # What is checked is the file, since that is what others would be given.
    verdict = evaluate(problem, load_plan(problem, file))
    faults = [str(fault) for fault in verdict.faults]
    if setup.referee:
        faults += ask_referee(setup.referee, trial.file, file, problem.charging)
    history[-1] = Score.of(history[-1].seconds, verdict.plan)
    return Outcome(len(problem.orders), problem.objective == "time", problem.charging, history, steps, faults)


def _with_ample_fleet(problem: Problem) -> Problem:
    """The rivals spend time on every idle vehicle, so a fleet without a limit is cut to twice what the loads need."""
    (capacity,) = problem.vehicles[0].capacity
    if problem.objective == "vehicles" or not capacity:
        return problem
    least = ceil(sum(sum(order.load) for order in problem.orders) / capacity)
    return replace(problem, vehicles=problem.vehicles[: 2 * least + _SPARE_VEHICLES])


def solve_with_voltant(problem: Problem, budget: Budget, options: SearchOptions) -> tuple[TimedPlan, list[Score], int]:
    """Return the plan, the best score against time, and the steps taken."""
    from voltant.solver.planner import Planner
    from voltant.solver.solve import solve_with

    planner, history, began = Planner(options), list[Score](), 0.0

    def record(seconds: float, plan: TimedPlan) -> None:
        nonlocal began
        began = began or time.perf_counter() - seconds
        if not history or Score.of(history[-1].seconds, plan) != history[-1]:
            history.append(Score.of(seconds, plan))

    plan = solve_with(planner, problem, budget, record)
    return plan, [*history, Score.of(time.perf_counter() - began, plan)], planner.steps
