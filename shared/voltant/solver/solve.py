"""Plan a day with every order known in advance."""

import time
from collections.abc import Callable

from voltant.model.plan import TimedPlan
from voltant.model.problem import Problem
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.planner import Planner

# Of a search by the clock, added at its end.
_POLISH_SHARE = 0.03
_LEAST_POLISH_SECONDS = 0.2


def solve(
    problem: Problem,
    budget: Budget,
    options: SearchOptions,
    on_progress: Callable[[float, TimedPlan], None] | None = None,
) -> TimedPlan:
    return solve_with(Planner(options), problem, budget, on_progress)


def solve_with(
    planner: Planner, problem: Problem, budget: Budget, on_progress: Callable[[float, TimedPlan], None] | None = None
) -> TimedPlan:
    """`on_progress` gets the seconds searched and the best plan: at the start, and then at widening intervals."""
    planner.update(problem)
    began = time.perf_counter()
    due = 0.0

    def report() -> None:
        nonlocal due
        if on_progress and (seconds := time.perf_counter() - began) >= due:
            on_progress(seconds, planner.plan())
            took = time.perf_counter() - began - seconds
            due = seconds + max(50 * took, min(0.5, 0.05 + seconds / 4))

    report()
    planner.begin(budget)
    planner.search(budget, report)
    if budget.seconds is None:
        planner.polish()
    else:
        planner.polish(max(_LEAST_POLISH_SECONDS, _POLISH_SHARE * budget.seconds))
    return planner.plan()
