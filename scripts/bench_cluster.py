"""What Dask workers add to the search, and what they cost the owner of the plan.

.venv/bin/python scripts/bench_cluster.py [--orders 5000] [--seconds 60] [--workers 0 1 2] [--seed 0]

Starts a scheduler and workers on loopback. The owner searches too, so N workers want N + 1 cores.
With fewer, the run is lengthened until each searcher has had `--seconds` of a core.
"""

import argparse
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from voltant.formats.load import load_problem
from voltant.generate.plane import schneider_text
from voltant.model.check import evaluate
from voltant.model.problem import Problem
from voltant.solver.options import Budget, SearchOptions, cores
from voltant_services.cli.terminal import compile_with_notice, say_table


def measure(problem: Problem, workers: int, seconds: float, seed: int) -> dict[str, str]:
    from voltant.solver.planner import Planner
    from voltant.solver.solve import solve_with
    from voltant_services.cluster.connection import connect
    from voltant_services.cluster.planner import ClusterPlanner

    seconds *= max(1.0, (workers + 1) / cores())
    with connect("local", workers) as client:
        options = SearchOptions(seed=seed, threads=1)
        with closing(ClusterPlanner(options, client.scheduler.address)) as shared:
            shared.wait_for_workers()
            planner = shared if workers else Planner(options)
            plan = solve_with(planner, problem, Budget(seconds=seconds))
    if faults := evaluate(problem, plan).faults or plan.unserved:
        raise RuntimeError(f"not a full and sound plan: {faults[0]}")
    traffic = shared.traffic
    jobs = max(1, traffic.jobs)
    return {
        "workers": str(workers),
        "seconds": f"{seconds:g}",
        "vehicles": str(plan.summary.vehicles),
        "distance": f"{plan.summary.distance:,.0f}",
        "steps": f"{planner.steps:,}",
        "jobs": str(traffic.jobs),
        "problem kB": f"{traffic.problem_bytes / max(1, traffic.problems) / 1e3:,.0f}",
        "job kB": f"{traffic.other_bytes_sent / jobs / 1e3:,.1f}",
        "answer kB": f"{traffic.bytes_received / jobs / 1e3:,.1f}",
        "transit ms": f"{1e3 * traffic.overhead_seconds / jobs:,.0f}",
        "posing ms": f"{1e3 * traffic.posing_seconds / jobs:,.0f}",
        "owner ms": f"{1e3 * traffic.owner_seconds / jobs:,.0f}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--orders", type=int, default=5_000)
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--workers", type=int, nargs="+", default=[0, 1, 2])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    compile_with_notice()
    with TemporaryDirectory() as folder:
        file = Path(folder, "generated.txt")
        file.write_text(schneider_text(given.orders, 100))
        problem = load_problem(file, charging="partial")
    rows = [measure(problem, workers, given.seconds, given.seed) for workers in given.workers]
    say_table(list(rows[0]), [list(row.values()) for row in rows])


if __name__ == "__main__":
    main()
