"""Choose the cheapest plan that can be put together from pooled routes: set partitioning, by HiGHS."""

import time

import highspy
import numpy as np

from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work
from voltant.solver.solution import Solution
from voltant.solver.task import Task

_LP_COLUMNS = 2000
_MIP_COLUMNS = 500
_MIP_NODES = 50


def partition(task: Task, work: Work, best: Solution, seconds: float | None) -> Solution | None:
    """A plan for the same orders that promises to cost less than `best`, if one is found."""
    began = time.perf_counter()
    pool = work.pool[: work.scratch.pooled_count]
    pool = pool[np.argsort(pool["plan_cost"], kind="stable")[:_LP_COLUMNS]]
    solver = _solver(task, work, pool, best, seconds)
    _run(solver)
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    target = task.cost_of_routes(best) / task.encoding.prices.scale - 1e-4
    gap = target - solver.getInfo().objective_function_value
    reduced = np.array(solver.getSolution().col_dual)
    shares = np.array(solver.getSolution().col_value)
    if gap <= 0:
        return None
    if np.abs(shares - shares.round()).max() > 1e-6:
        # A route whose reduced cost passes the gap is in no better plan.
        likeliest = np.argsort(reduced, kind="stable")[:_MIP_COLUMNS]
        pool = pool[likeliest[reduced[likeliest] < gap]]
        solver = _solver(task, work, pool, best, seconds and max(0.001, seconds - (time.perf_counter() - began)))
        everything = np.arange(len(pool), dtype=np.int32)
        solver.changeColsIntegrality(len(pool), everything, np.full(len(pool), highspy.HighsVarType.kInteger))
        solver.setOptionValue("objective_bound", target)
        _run(solver)
        if solver.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        shares = np.array(solver.getSolution().col_value)
    if pool["cost"] @ shares >= best.cost - 1e-4:
        return None
    return _assemble(task, work, pool[shares > 0.5])


def _run(solver: highspy.Highs) -> None:
    """HiGHS refuses one thread if the calling program has already started it with more."""
    if solver.run() == highspy.HighsStatus.kError:
        solver.setOptionValue("threads", 0)
        solver.run()


def _solver(task: Task, work: Work, pool: Record, best: Solution, seconds: float | None) -> highspy.Highs:
    """One row for each node, each kind of vehicle, and the whole fleet."""
    data = task.encoding.data
    ranked = task.problem.objective == "vehicles"
    nodes = len(data.nodes)
    kinds = len(data.first_of_kind) - 1
    orders = int(data.settings.orders)
    lower = np.zeros(nodes + kinds + 1)
    upper = np.ones(nodes + kinds + 1)
    lower[best.entries["node"][best.entries["node"] < orders]] = 1
    upper[nodes:-1] = np.diff(data.first_of_kind)
    used = np.unique(best.entries["vehicle"])
    lower[nodes + data.vehicles["kind"][used]] = data.vehicles["counted"][used]
    lower[-1], upper[-1] = (len(used), len(used)) if ranked else (0, len(data.vehicles))

    ends = np.cumsum(pool["length"] + 2)
    column = np.repeat(np.arange(len(pool)), pool["length"] + 2)
    offset = np.arange(len(column)) - (ends - pool["length"] - 2)[column]
    rows = work.pooled_nodes.take(pool["first"][column] + offset, mode="clip")
    rows[ends - 2] = nodes + data.vehicles["kind"][pool["vehicle"]]
    rows[ends - 1] = nodes + kinds
    counted = (rows < orders) | (rows >= nodes)

    prices = task.encoding.prices
    model = highspy.HighsLp()
    model.num_col_ = len(pool)
    model.num_row_ = len(lower)
    model.col_cost_ = (pool["cost"] - (prices.vehicle if ranked else 0.0)) / prices.scale
    model.col_lower_ = np.zeros(len(pool))
    model.col_upper_ = np.full(len(pool), np.inf)
    model.row_lower_ = lower
    model.row_upper_ = upper
    model.a_matrix_.start_ = np.searchsorted(column[counted], np.arange(len(pool) + 1))
    model.a_matrix_.index_ = rows[counted]
    model.a_matrix_.value_ = np.ones(counted.sum())
    solver = highspy.Highs()  # type: ignore[no-untyped-call]
    options: dict[str, float | str] = {
        "output_flag": False,
        "threads": 1,
        "presolve": "off",
        "mip_max_nodes": _MIP_NODES,
    }
    for name, value in (options | {"time_limit": seconds or np.inf}).items():
        solver.setOptionValue(name, value)
    solver.passModel(model)
    return solver


def _assemble(task: Task, work: Work, routes: Record) -> Solution:
    data = task.encoding.data
    free = data.first_of_kind.tolist()
    nodes = []
    vehicles = []
    for route in routes:
        kind = data.vehicles[route.vehicle].kind
        nodes += work.pooled_nodes[route.first : route.first + route.length].tolist()
        vehicles += [free[kind]] * route.length
        free[kind] += 1
    return task.named_like_best(Solution.of(nodes, vehicles))
