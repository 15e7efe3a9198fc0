"""How alike two plans are, by the paper's measure."""

import numpy as np

from voltant.model.plan import AnyPlan
from voltant.model.problem import Problem
from voltant.solver.compiling import compile_kernels
from voltant.solver.encoding.stops import list_stops
from voltant.solver.kernels import pheromones
from voltant.solver.solution import Solution


def similarity(problem: Problem, one: AnyPlan, other: AnyPlan) -> float:
    """The share of their arcs between orders and depots that the plans have in common: 1 less equation 3's `comp`."""
    compile_kernels()
    node_of = {(stop.order.id, stop.kind): node for node, stop in enumerate(list_stops(problem.orders))}

    def arcs(plan: AnyPlan) -> pheromones.Integers:
        stops = [
            (number, (stop.id, stop.kind)) for number, route in enumerate(plan.written().routes) for stop in route.stops
        ]
        known = [(number, node_of[name]) for number, name in stops if name in node_of]
        return Solution.of([node for _, node in known], [number for number, _ in known]).arcs(len(node_of))

    return 1.0 - pheromones.unlikeness(arcs(one), arcs(other), np.zeros(len(node_of), np.int64))
