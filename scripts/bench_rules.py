"""Voltant beside PyVRP and VROOM at equal time, on generated problems with the rules that each shares with it.

python scripts/bench_rules.py [--seconds 10] [--orders 100 200] [--seeds 2] [--jobs 1] [--only prizes "setup times"]

Money is the objective, and there are no batteries. Every plan is checked and priced by the plain evaluator, with the
prizes that it forgoes. Each solver has one thread. VROOM may end before its time is up.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from itertools import product
from random import Random
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

from voltant.model.check import evaluate
from voltant.model.objective import rank
from voltant.model.plan import TimedPlan
from voltant.model.problem import Costs, Order, Place, Problem, Vehicle, Window
from voltant.solver.compiling import compile_kernels
from voltant.solver.options import Budget, SearchOptions
from voltant.travel.direct import PlaneTravel
from voltant_services.batch import local_processes
from voltant_services.bench.trial import solve_with_voltant
from voltant_services.bench.with_pyvrp import solve_with_pyvrp
from voltant_services.bench.with_vroom import solve_with_vroom
from voltant_services.cli.terminal import compile_with_notice

SOLVERS: dict[str, Callable[[Problem, Budget], TimedPlan]] = {
    "Voltant": lambda problem, budget: solve_with_voltant(problem, budget, SearchOptions(threads=1))[0],
    "PyVRP": lambda problem, budget: solve_with_pyvrp(problem, budget, 0)[0],
    "VROOM": lambda problem, budget: solve_with_vroom(problem, budget)[0],
}
IN_BOTH = ("mixed fleet", "several depots", "deliveries with pickups", "returns", "speeds", "max km", "max stops")
RULES_OF = {"PyVRP": (*IN_BOTH, "prizes"), "VROOM": (*IN_BOTH, "setup times", "service factors")}
MIXES = {rule: (rule,) for rules in RULES_OF.values() for rule in rules}
MIXES |= {f"all of {rival}'s": rules for rival, rules in RULES_OF.items()}
DAY = 1000.0
# Capacity, and prices in whole numbers, since PyVRP takes no others.
KINDS = ((200.0, Costs(200, 3)), (100.0, Costs(100, 2)), (350.0, Costs(400, 4)))


class Result(NamedTuple):
    cost: float
    failure: str  # empty if the plan keeps every rule and serves every order that has no prize
    cpu_seconds: float


def generate(mix: str, size: int, seed: int) -> Problem:
    random = Random(seed)
    rules = MIXES[mix]
    depots = [_place(random, 30) for _ in range(3 if "several depots" in rules else 1)]
    orders: list[Order] = []
    for number in range(size):
        order = _order(f"C{number}", rules, random)
        if "setup times" in rules and orders and random.random() < 0.5:
            order = replace(order, place=random.choice(orders).place)
        orders.append(order)
    kinds = KINDS if "mixed fleet" in rules else KINDS[:1]
    # Nearly twice the capacity needed, split so that the best depot or kind alone is not enough.
    room = size * (45 if {"max km", "max stops"} & set(rules) else 28)
    each = -(-room // (len(depots) * int(sum(capacity for capacity, _ in kinds))))
    vehicles = []
    for number, (depot, (capacity, costs), copy) in enumerate(product(depots, kinds, range(each))):
        plain = Vehicle(f"V{number}", depot, depot, Window(0.0, DAY), (capacity,), costs=costs)
        vehicles.append(_vehicle(plain, rules, is_odd=copy % 2 == 1))
    return Problem(mix, tuple(orders), tuple(vehicles), (), PlaneTravel(), objective="money")


def _place(random: Random, margin: float = 0.0) -> Place:
    return Place(random.uniform(margin, 100 - margin), random.uniform(margin, 100 - margin))


def _order(name: str, rules: tuple[str, ...], random: Random) -> Order:
    opens = random.randint(0, 600)
    window = Window(opens, max(150, opens + random.choice((60, 120, 240))))
    order = Order(name, _place(random), (window,), service=10.0, load=(float(random.randint(1, 30)),), kind="delivery")
    if "deliveries with pickups" in rules and random.random() < 0.4:
        order = replace(order, kind="pickup")
    elif "returns" in rules and random.random() < 0.7:
        order = replace(order, return_load=(float(random.randint(1, 40)),))
    if "prizes" in rules and random.random() < 0.7:
        order = replace(order, prize=float(random.randint(20, 110)))
    if "setup times" in rules:
        order = replace(order, setup=40.0)
    return order


def _vehicle(vehicle: Vehicle, rules: tuple[str, ...], is_odd: bool) -> Vehicle:
    """Every other one is slower and cheaper, so that there is a choice to make."""
    if "max km" in rules:
        vehicle = replace(vehicle, longest_distance=210.0)
    if "max stops" in rules:
        vehicle = replace(vehicle, most_stops=9)
    if is_odd and "speeds" in rules:
        vehicle = replace(vehicle, pace=2.0)
    if is_odd and "service factors" in rules:
        vehicle = replace(vehicle, service_factor=4.0)
    if is_odd and {"speeds", "service factors"} & set(rules):
        vehicle = replace(vehicle, costs=replace(vehicle.costs, fixed=vehicle.costs.fixed / 2))
    return vehicle


def rivals_for(mix: str) -> list[str]:
    return [rival for rival, rules in RULES_OF.items() if set(MIXES[mix]) <= set(rules)]


def run(solver: str, problem: Problem, budget: Budget) -> Result:
    began = time.process_time()
    found = SOLVERS[solver](problem, budget)
    seconds = time.process_time() - began
    plan, faults = evaluate(problem, found)
    ranked = rank(problem, plan)
    failure = f"{len(ranked.unserved)} unserved" if ranked.unserved else ""
    return Result(ranked.cost, str(faults[0]) if faults else failure, seconds)


def run_all(budget: Budget, problem: Problem) -> dict[str, Result]:
    compile_kernels()
    return {solver: run(solver, problem, budget) for solver in ("Voltant", *rivals_for(problem.name))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seconds", type=float, default=10.0, help="for each solver on each problem")
    parser.add_argument("--orders", type=int, nargs="+", default=[100, 200])
    parser.add_argument("--seeds", type=int, default=2, help="problems of each kind and size")
    parser.add_argument("--jobs", type=int, default=1, help="problems side by side")
    parser.add_argument("--only", nargs="+", choices=MIXES, default=list(MIXES), metavar="RULE", help=", ".join(MIXES))
    given = parser.parse_args()
    compile_with_notice()
    problems = [generate(*case) for case in product(given.only, given.orders, range(given.seeds))]
    excesses: dict[str, list[float]] = {rival: [] for rival in RULES_OF}
    with local_processes(given.jobs) as pool:
        all_results = pool.map(partial(run_all, Budget(seconds=given.seconds)), problems)
        for problem, results in zip(problems, all_results, strict=True):
            print(f"{problem.name}, {len(problem.orders)} orders")
            ours = results["Voltant"]
            for solver, result in results.items():
                remark = result.failure
                if solver != "Voltant" and not (result.failure or ours.failure):
                    excesses[solver].append(100 * (ours.cost / result.cost - 1))
                    remark = f"Voltant {excesses[solver][-1]:+.2f}%"
                print(f"  {solver:8}{result.cost:11,.1f} in {result.cpu_seconds:4.1f} s of CPU  {remark}", flush=True)
    for rival, figures in excesses.items():
        if figures:
            spread = f"mean {fmean(figures):+.2f}%, best {min(figures):+.2f}%, worst {max(figures):+.2f}%"
            print(f"Voltant's cost against {rival}'s, on {len(figures)} problems that both solved: {spread}")


if __name__ == "__main__":
    main()
