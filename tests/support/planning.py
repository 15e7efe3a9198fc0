"""Solve a small problem, and hold the result to the plain evaluator."""

from voltant.model.check import evaluate
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.planner import Planner


def planner_for(problem, routes=None, **options):
    planner = Planner(SearchOptions(**({"threads": 1} | options)))
    planner.update(problem, routes)
    return planner


def best_plan(problem, iterations=60, routes=None, **options):
    planner = planner_for(problem, routes, **options)
    if iterations:
        planner.begin(Budget(iterations=iterations))
        planner.search(Budget(iterations=iterations))
        planner.polish()
    plan = planner.plan()
    assert (faults := evaluate(problem, plan).faults) == [], faults
    return plan


def visits(plan):
    """Each vehicle's stops between its start and end."""
    return {route.vehicle: [stop.id for stop in route.stops[1:-1]] for route in plan.routes}
