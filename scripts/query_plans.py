"""Solve random scenarios that mix all rules, and list what a dispatcher would query in their plans.

python -m scripts.query_plans [--days 200] [--first 0] [--iterations 100]
"""

import argparse
import sys

from tests.support.queries import queries
from tests.support.random_scenarios import random_scenario
from voltant.model.check import evaluate
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=200)
    parser.add_argument("--first", type=int, default=0, help="the first day's seed")
    parser.add_argument("--iterations", type=int, default=100)
    arguments = parser.parse_args()
    queried = 0
    for seed in range(arguments.first, arguments.first + arguments.days):
        problem = random_scenario(seed)
        plan = solve(problem, Budget(iterations=arguments.iterations), SearchOptions(threads=1))
        found = [*map(str, evaluate(problem, plan).faults), *queries(problem, plan)]
        queried += bool(found)
        for text in found:
            print(f"{problem.name}: {text}", flush=True)
    print(f"{queried} of {arguments.days} plans would be queried")
    return 1 if queried else 0


if __name__ == "__main__":
    sys.exit(main())
