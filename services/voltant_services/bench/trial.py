"""One solver on one file, with its plan checked."""

import subprocess
import sys
import time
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


class Setup(Struct, frozen=True):
    """What all the trials of one run share."""

    budget: Budget
    charging: Charging | None = None
    referee: str | None = None
    plans: str = ""  # a folder


class Trial(Struct, frozen=True):
    file: str
    content: str  # a fingerprint, so that an edited file is solved again
    solver: Literal["voltant", "pyvrp"]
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
        if self.solver == "pyvrp":
            return "PyVRP"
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
        from voltant_services.bench.rival import solve_with_pyvrp

        plan, history, steps = solve_with_pyvrp(problem, setup.budget, trial.options.seed)
    else:
        plan, history, steps = solve_with_voltant(problem, setup.budget, trial.options)
    file.parent.mkdir(parents=True, exist_ok=True)
    write_plan(problem, plan, file)
    # What is checked is the file, since that is what others would be given.
    verdict = evaluate(problem, load_plan(problem, file))
    faults = [str(fault) for fault in verdict.faults]
    if setup.referee:
        faults += _ask_referee(setup.referee, trial.file, file, problem.charging)
    history[-1] = Score.of(history[-1].seconds, verdict.plan)
    return Outcome(len(problem.orders), problem.objective == "time", problem.charging, history, steps, faults)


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


def _ask_referee(script: str, instance: str, plan: Path, charging: Charging) -> list[str]:
    interpreter = [sys.executable] if script.endswith(".py") else []
    done = subprocess.run(
        [*interpreter, script, instance, plan, "--charging", charging], capture_output=True, text=True, check=False
    )
    return [f"referee: {(done.stdout + done.stderr).strip()[-500:]}"] if done.returncode else []
