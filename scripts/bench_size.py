"""How the search scales: the first full plan and its memory, steps against size, and one thread against two.

.venv/bin/python scripts/bench_size.py [--seconds 10]

Each measurement runs in a new process, on a generated electric problem with 100 chargers.
Exits 1 if a target is missed.
"""

import argparse
import resource
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from voltant.formats.load import load_problem
from voltant.generate.plane import schneider_text
from voltant.model.check import evaluate
from voltant.solver.options import Budget, SearchOptions
from voltant_services.batch import local_processes
from voltant_services.cli.terminal import compile_with_notice, say_table

CHARGERS = 100
FIRST_PLAN_TARGETS = {1_000: (3.0, 1.0), 5_000: (30.0, 3.0)}  # orders: seconds and GB
MOST_SLOWDOWN, LEAST_SPEEDUP = 3.0, 1.8


class Measured(NamedTuple):
    loading_kernels: float
    first_plan: float  # from opening the file, with the kernels loaded
    gigabytes: float
    steps_a_second: float
    orders_a_route: float


def search_once(file: Path, seconds: float, threads: int) -> Measured:
    started = time.perf_counter()
    from voltant.solver.planner import Planner

    planner, began = Planner(SearchOptions(threads=threads)), time.perf_counter()
    problem = load_problem(file, charging="partial")
    planner.update(problem)
    first, planned = planner.plan(), time.perf_counter()
    planner.search(Budget(iterations=1))  # sets the colonies up, which is not stepping
    steps, searching = planner.steps, time.perf_counter()
    planner.begin(Budget(seconds=seconds))
    planner.search(Budget(seconds=seconds))
    rate, plan = (planner.steps - steps) / (time.perf_counter() - searching), planner.plan()
    for checked in (first, plan):
        if faults := evaluate(problem, checked).faults or checked.unserved:
            raise RuntimeError(f"not a full and sound plan: {faults[0]}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Measured(began - started, planned - began, peak / 1e9, rate, len(problem.orders) / plan.summary.vehicles)


def measure(orders: int, seconds: float, threads: int = 1) -> Measured:
    with TemporaryDirectory() as folder, local_processes(1) as process:
        file = Path(folder, "generated.txt")
        file.write_text(schneider_text(orders, CHARGERS))
        return process.submit(search_once, file, seconds, threads).result()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10.0, help="search time of each measurement")
    seconds = parser.parse_args().seconds
    compile_with_notice()
    runs = {(orders, 1): measure(orders, seconds) for orders in (100, *FIRST_PLAN_TARGETS)}
    runs |= {(orders, 2): measure(orders, seconds, 2) for orders in (100, 1_000)}
    say_table(
        ["orders", "threads", "loading kernels, s", "first plan, s", "peak GB", "steps/s", "orders a route"],
        [[*run, *(f"{value:,.{2 if value < 1000 else 0}f}" for value in result)] for run, result in runs.items()],
    )
    targets = {
        f"{orders:,} orders planned in {most:g} s within {gigabytes:g} GB": runs[orders, 1].first_plan <= most
        and runs[orders, 1].gigabytes <= gigabytes
        for orders, (most, gigabytes) in FIRST_PLAN_TARGETS.items()
    }
    slowdown = runs[100, 1].steps_a_second / runs[1_000, 1].steps_a_second
    targets[f"steps fall {slowdown:.2f} times from 100 to 1,000 orders, at most {MOST_SLOWDOWN:g}"] = (
        slowdown <= MOST_SLOWDOWN
    )
    for orders in (100, 1_000):
        gain = runs[orders, 2].steps_a_second / runs[orders, 1].steps_a_second
        targets[f"two threads step {gain:.2f} times as fast at {orders:,} orders, at least {LEAST_SPEEDUP:g}"] = (
            gain >= LEAST_SPEEDUP
        )
    for target, met in targets.items():
        print("met:   " if met else "MISSED:", target)
    return 0 if all(targets.values()) else 1


if __name__ == "__main__":
    sys.exit(main())
