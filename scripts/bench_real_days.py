"""Play days of real or generated orders, beside a peer. Every driven day must pass `check`.

real FOLDERS...   scenario folders, by Voltant with and without the week before as history, and by a loop over VROOM
city              generated city days, against the plan made in hindsight
promises          generated city days with slots of an hour and of two: what they cost, and how many are kept

Run it from the checkout: python -m scripts.bench_real_days
"""

import argparse
import sys
import tempfile
from collections import Counter
from datetime import timedelta
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from scripts.bench_days import NOISE, Row, add_day_options, day_options, print_table, run
from voltant.formats.load import load_problem
from voltant.generate.city import write_city
from voltant.model.check import evaluate
from voltant.model.days import day_span
from voltant.model.plan import AnyPlan
from voltant.model.problem import Problem
from voltant.simulation.day import SimulatedDay, simulate_day
from voltant.solver.options import Budget
from voltant.solver.solve import solve

_WEEK = timedelta(days=7)


def judged(problem: Problem, plan: AnyPlan) -> Row:
    timed, faults = evaluate(problem, plan)
    if faults:
        sys.exit(f"{problem.name}: {faults[0]}")
    return {"unserved": timed.summary.unserved, "vans": timed.summary.vehicles, "km": timed.summary.distance}


def by_voltant(folder: Path, args: argparse.Namespace, *, with_history: bool) -> Row:
    problem = load_problem(folder)
    history = _week_before(folder, problem) if with_history else []
    return judged(problem, simulate_day(problem, args.budget, args.options, args.policy, history=history).plan)


def _week_before(folder: Path, problem: Problem) -> list[Problem]:
    """Of the folders beside this one, those that are named for one of the seven days before it."""
    assert problem.calendar is not None
    day = problem.calendar.day
    return [
        load_problem(other) for other in sorted(folder.parent.iterdir()) if str(day - _WEEK) <= other.name < str(day)
    ]


def by_vroom(folder: Path) -> Row:
    from scripts.vroom_loop import drive_with_vroom

    problem = load_problem(folder)
    return judged(problem, drive_with_vroom(problem))


def city(seed: int, args: argparse.Namespace) -> Problem:
    with tempfile.TemporaryDirectory() as folder:
        write_city(folder, seed=seed, orders=args.orders)
        return load_problem(folder)


def city_day(seed: int, args: argparse.Namespace) -> Row:
    problem = city(seed, args)
    day = simulate_day(problem, args.budget, args.options, args.policy)
    hindsight = judged(problem, solve(problem, Budget(args.hindsight_seconds), args.options))
    moves = _moves(day)
    row = judged(problem, day.plan) | {f"hindsight {name}": value for name, value in hindsight.items()}
    return row | {"reassignments": moves.total(), "orders moved over 3 times": sum(n > 3 for n in moves.values())}


def _moves(day: SimulatedDay) -> Counter[str]:
    opens = day_span(day.problem).opens
    return Counter(name for change in day.changes if change.now > opens for name in change.reassigned_orders)


def promised_day(seed: int, minutes: int, args: argparse.Namespace) -> Row:
    """The km are those of a day without noise. The slots are counted on a noisy one, against what was really driven."""
    problem = city(seed, args)
    play = partial(simulate_day, problem, args.budget, replace(args.options, seed=seed))
    policy = replace(args.policy, promise_minutes=minutes)
    row = judged(problem, play(policy).plan) | {"slots": 0, "kept": 0}
    if minutes:
        day = play(policy, noise=NOISE)
        starts = {stop.id: stop.start for route in day.truth.routes for stop in route.stops if stop.kind == "order"}
        kept = [name in starts and slot.opens - 1e-3 <= starts[name] <= slot.closes + 1e-3 for name, slot in day.slots]
        row |= {"slots": len(kept), "kept": sum(kept)}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["real", "city", "promises"])
    parser.add_argument("folders", nargs="*", type=Path)
    parser.add_argument("--days", type=int, default=10)
    parser.add_argument("--orders", type=int, default=150)
    parser.add_argument("--hindsight-seconds", type=float, default=15)
    add_day_options(parser)
    args = day_options(parser.parse_args())
    seeds = range(1, args.days + 1)
    players = {
        "the VROOM loop": by_vroom,
        "Voltant": partial(by_voltant, args=args, with_history=False),
        "Voltant with history": partial(by_voltant, args=args, with_history=True),
    }
    jobs = {
        "real": [
            (f"{who} {folder}", f"{folder.parent.name}, {who}", partial(play, folder))
            for folder in args.folders
            for who, play in players.items()
        ],
        "city": [(f"city {seed}", f"day {seed}", partial(city_day, seed, args)) for seed in seeds],
        "promises": [
            (f"{minutes} min {seed}", f"{minutes} min", partial(promised_day, seed, minutes, args))
            for seed in seeds
            for minutes in (0, 60, 120)
        ],
    }
    print_table(run(jobs[args.what], args.out), means=args.what == "city")


if __name__ == "__main__":
    main()
