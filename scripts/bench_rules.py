"""Voltant against PyVRP at equal time, on generated problems with the rules that both have and no batteries.

.venv/bin/python scripts/bench_rules.py [--seconds 10] [--orders 100 200] [--seeds 2] [--jobs 1]

Money is the objective. Both plans are checked and priced by the plain evaluator. Exits 1 if Voltant's mean cost
is more than 1% above PyVRP's.
"""

import argparse
import sys
from functools import partial
from itertools import product
from random import Random
from statistics import fmean

from voltant.model.check import evaluate
from voltant.model.problem import Costs, Order, Place, Problem, Vehicle, Window
from voltant.solver.options import Budget, SearchOptions
from voltant.travel.direct import PlaneTravel
from voltant_services.batch import local_processes
from voltant_services.bench.trial import solve_with_voltant
from voltant_services.bench.with_pyvrp import solve_with_pyvrp
from voltant_services.cli.terminal import compile_with_notice

RULES = ("mixed fleet", "several depots", "deliveries with pickups")
MOST_EXCESS = 1.0  # percent
DAY = 1000.0
# Capacity, and prices in whole numbers, since PyVRP takes no others.
KINDS = ((200.0, Costs(200, 3)), (100.0, Costs(100, 2)), (350.0, Costs(400, 4)))


def generate(rules: tuple[str, ...], size: int, seed: int) -> Problem:
    random = Random(seed)

    def place(margin: float = 0.0) -> Place:
        return Place(random.uniform(margin, 100 - margin), random.uniform(margin, 100 - margin))

    orders = []
    for number in range(size):
        opens, load = random.randint(0, 600), float(random.randint(1, 30))
        window = Window(opens, max(150, opens + random.choice((60, 120, 240))))
        is_pickup = random.random() < 0.4 and "deliveries with pickups" in rules
        kind = "pickup" if is_pickup else "delivery"
        orders.append(Order(f"C{number}", place(), (window,), service=10.0, load=(load,), kind=kind))
    depots = [place(15) for _ in range(3 if "several depots" in rules else 1)]
    kinds = KINDS if "mixed fleet" in rules else KINDS[:1]
    # Nearly twice the capacity needed, split so that the best depot or kind alone is not enough.
    each = -(-size * 28 // (len(depots) * int(sum(capacity for capacity, _ in kinds))))
    vehicles = [
        Vehicle(f"V{number}", depot, depot, Window(0.0, DAY), (capacity,), costs=costs)
        for number, (depot, (capacity, costs), _) in enumerate(product(depots, kinds, range(each)))
    ]
    return Problem(" + ".join(rules), tuple(orders), tuple(vehicles), (), PlaneTravel(), objective="money")


def costs(budget: Budget, problem: Problem) -> tuple[float, float]:
    plans = solve_with_voltant(problem, budget, SearchOptions(threads=1))[0], solve_with_pyvrp(problem, budget, 0)[0]
    ours, theirs = (evaluate(problem, plan) for plan in plans)
    for solver, verdict in (("Voltant", ours), ("PyVRP", theirs)):
        if faults := verdict.faults or verdict.plan.unserved:
            raise RuntimeError(f"{solver} on {problem.name}: {faults[0]}")
    return ours.plan.summary.cost, theirs.plan.summary.cost


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10.0, help="for each solver on each problem")
    parser.add_argument("--orders", type=int, nargs="+", default=[100, 200])
    parser.add_argument("--seeds", type=int, default=2, help="problems of each kind and size")
    parser.add_argument("--jobs", type=int, default=1, help="problems side by side")
    given = parser.parse_args()
    compile_with_notice()
    mixes = [*((rule,) for rule in RULES), RULES]
    problems = [generate(*case) for case in product(mixes, given.orders, range(given.seeds))]
    excesses = []
    with local_processes(given.jobs) as pool:
        results = pool.map(partial(costs, Budget(seconds=given.seconds)), problems)
        for problem, (ours, theirs) in zip(problems, results, strict=True):
            excesses.append(100 * (ours / theirs - 1))
            figures = f"Voltant {ours:10,.1f}  PyVRP {theirs:10,.1f}  {excesses[-1]:+6.2f}%"
            print(f"{len(problem.orders):5} orders  {figures}  {problem.name}", flush=True)
    print(f"Voltant's cost against PyVRP's: mean {fmean(excesses):+.2f}%, worst {max(excesses):+.2f}%")
    return 0 if fmean(excesses) <= MOST_EXCESS else 1


if __name__ == "__main__":
    sys.exit(main())
