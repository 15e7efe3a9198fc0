"""What a price on hours trades: km and hours on duty at hour_worth_km 0, 10 and 30, on generated city days.

    python scripts/bench_hours.py [--days 10] [--iterations 500]

The budget is in iterations on one thread, so the figures do not depend on the machine or its load.
"""

import argparse
import dataclasses
import sys
import tempfile
import warnings
from statistics import fmean

import voltant
from voltant.generate.city import write_city

WORTHS = (0, 10, 30)


def city(seed: int) -> voltant.Problem:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        write_city(folder, seed=seed)
        return voltant.load(folder)


def solved(problem: voltant.Problem, worth: float, iterations: int) -> voltant.Summary:
    problem = dataclasses.replace(problem, hour_worth_km=worth)
    plan = voltant.solve(problem, iterations=iterations, threads=1)
    if faults := voltant.check(problem, plan):
        sys.exit(f"the plan at {worth} breaks a rule: {faults[0]}")
    return plan.summary


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--iterations", type=int, default=500)
    arguments = parser.parse_args()
    results: dict[float, list[voltant.Summary]] = {worth: [] for worth in WORTHS}
    for seed in range(1, arguments.days + 1):
        problem = city(seed)
        for worth in WORTHS:
            summary = solved(problem, worth, arguments.iterations)
            results[worth].append(summary)
            figures = f"{summary.vehicles} vans, {summary.distance:.0f} km, {summary.duty_time:.1f} h"
            print(f"day {seed} at {worth}: {figures}", file=sys.stderr, flush=True)
    print("| `hour_worth_km` | unserved | vans | km | hours on duty | of those, charging |")
    print("| --- | --- | --- | --- | --- | --- |")
    for worth, summaries in results.items():
        names = ("unserved", "vehicles", "distance", "duty_time", "charging_time")
        means = (fmean(getattr(summary, name) for summary in summaries) for name in names)
        print(f"| {worth} | {' | '.join(f'{mean:.1f}' for mean in means)} |")


if __name__ == "__main__":
    main()
