"""Plan a day with every order known in advance."""

import time
from collections.abc import Callable, Sequence

from voltant.model.plan import AnyRoute, TimedPlan
from voltant.model.problem import Problem
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.planner import Planner

# Of a search by the clock.
_POLISH_SHARE = 0.03
_LEAST_SHARE = 0.1  # left for searching, however long the first plan took
_LEAST_POLISH_SECONDS = 0.2


def solve(
    problem: Problem,
    budget: Budget,
    options: SearchOptions,
    on_progress: Callable[[float, TimedPlan], None] | None = None,
) -> TimedPlan:
    return solve_with(Planner(options), problem, budget, on_progress)


def solve_with(
    planner: Planner,
    problem: Problem,
    budget: Budget,
    on_progress: Callable[[float, TimedPlan], None] | None = None,
    start: Sequence[AnyRoute] = (),
) -> TimedPlan:
    """`on_progress` gets the seconds searched and the best plan: at the start, and then at widening intervals.

    The budget's seconds include the first plan and the closing descent. Only a first plan is made whatever it takes.
    """
    began = time.perf_counter()
    planner.update(problem, start or None)
    due = 0.0

    def report() -> None:
        nonlocal due
        if on_progress and (seconds := time.perf_counter() - began) >= due:
            on_progress(seconds, planner.plan())
            took = time.perf_counter() - began - seconds
            due = seconds + max(50 * took, min(0.5, 0.05 + seconds / 4))

    report()
    if budget.seconds is None:
        planner.begin(budget)
        planner.search(budget, report)
        planner.polish()
        return planner.plan()
    deadline = began + budget.seconds
    kept_back = _POLISH_SHARE * budget.seconds if problem.breaks_ties else 0.0
    rest = Budget(max(_LEAST_SHARE * budget.seconds, deadline - kept_back - time.perf_counter()), budget.iterations)
    planner.begin(rest)
    planner.search(rest, report)
    planner.polish(max(_LEAST_POLISH_SECONDS, kept_back))
    return planner.plan()
