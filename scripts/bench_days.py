#!/usr/bin/env python3
"""Play many days and print the figures of docs/benchmarks.md. Results are appended to --out, so a run resumes.

days FILES...    dynamic benchmark files; with --dynamism, static ones that are given release times first
noisy            generated city days with noise, against following the morning's plan
answers          the time from a request to a checked plan that holds it, and of a quote
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from math import inf
from pathlib import Path
from statistics import mean, quantiles

import msgspec

from voltant.dispatch.dispatcher import Dispatcher
from voltant.dispatch.events import OrderPlaced
from voltant.dispatch.output.plan import check
from voltant.dispatch.policy import Policy
from voltant.formats.export import write_plan
from voltant.formats.load import load_problem
from voltant.generate.city import write_city
from voltant.generate.plane import schneider_text
from voltant.generate.releases import with_releases, write_releases
from voltant.model.check import evaluate
from voltant.model.plan import Evidence, StopKey, TimedPlan, is_visit, key
from voltant.simulation.day import Exchange, simulate_day
from voltant.simulation.fleet import SimulatedFleet
from voltant.simulation.noise import Noise
from voltant.solver.ants.similarity import similarity
from voltant.solver.options import Budget, SearchOptions
from voltant.solver.solve import solve

Row = dict[str, float]
NOISE = Noise(speed=0.15, consumption=0.15, long_stops=0.05)
REFERENCE = Budget(iterations=1000)  # for the plan that knows everything in advance


def play_day(path: Path, args: argparse.Namespace, scratch: Path) -> Row:
    problem, static = load_problem(path, charging=args.charging), None
    if args.dynamism is not None or args.similarity:
        static = solve(problem, REFERENCE, SearchOptions(threads=1))
    if static and args.dynamism is not None:
        problem, source, path = with_releases(problem, static, args.dynamism, args.seed), path, scratch / path.name
        write_releases(source, path, problem)
    history = [with_releases(problem, static, args.dynamism, -k) for k in range(1, args.history + 1) if static]
    began, cpu = time.perf_counter(), time.process_time()
    day = simulate_day(problem, args.budget, args.options, args.policy, history=history)
    row = {"seconds": time.perf_counter() - began, "cpu_seconds": time.process_time() - cpu}
    if faults := evaluate(problem, day.plan).faults:
        sys.exit(f"{path}: {faults[0]}")
    if args.referee:
        write_plan(day.problem, day.plan, scratch / "day.json")
        command = [sys.executable, args.referee, path, scratch / "day.json", "--charging", problem.charging]
        subprocess.run(command, check=True, capture_output=True)
    summary = day.plan.summary
    row |= {"unserved": summary.unserved, "vehicles": summary.vehicles, "distance": summary.distance}
    row |= {"reassignments": day.reassignments}
    return row | ({"similarity": similarity(problem, static, day.plan)} if static else {})


def play_noisy(seed: int, reoptimize: bool, args: argparse.Namespace, scratch: Path) -> Row:
    write_city(folder := scratch / f"city{seed}{reoptimize}", seed=seed, orders=args.orders)
    policy = msgspec.structs.replace(args.policy, reoptimize=reoptimize)
    noise = msgspec.convert(msgspec.to_builtins(NOISE) | settings(args.noise), Noise)
    day = simulate_day(load_problem(folder), args.budget, SearchOptions(seed=seed, threads=1), policy, noise=noise)
    summary = day.truth.summary
    row = {"stranded": len(day.stranded), "late_stops": day.late_stops, "late_minutes": 60 * summary.lateness}
    row |= {"lost": len(day.lost), "unserved": summary.unserved, "distance": summary.distance}
    recorded, real = (finished_stops(plan) for plan in (day.plan, day.truth))
    row |= {"stops": len(real), "unrecorded": len(real.keys() - recorded.keys())}
    return row | {"falsely_recorded": sum(name not in real and how != "assumed" for name, how in recorded.items())}


def finished_stops(plan: TimedPlan) -> dict[StopKey, Evidence | None]:
    return {key(stop): stop.evidence for route in plan.routes for stop in route.stops if is_visit(stop)}


def time_answers(args: argparse.Namespace, scratch: Path) -> Row:
    """The first 40 arrivals of a day on which a fifth of the orders arrive."""
    (path := scratch / "day.txt").write_text(schneider_text(args.orders, max(21, args.orders // 10), released=0.2))
    problem = load_problem(path)
    dispatcher, fleet = Dispatcher(problem, args.options, args.policy), SimulatedFleet(problem, exact_interval=inf)
    exchange = Exchange(dispatcher, fleet)
    exchange.step(0.0)
    plans, quotes = [], []
    for order in sorted((order for order in problem.orders if order.release), key=lambda order: order.release)[:40]:
        now = order.release
        dispatcher.search(args.budget)
        exchange.tell(fleet.advance(now), now)
        exchange.step(now)
        began = time.process_time()
        dispatcher.quote(order, now)
        quoted = time.process_time()
        dispatcher.handle(OrderPlaced(order), now)
        if (candidate := dispatcher.step(now)) is None or check(problem, candidate):
            sys.exit(f"no sound plan for {order.id}")
        plans.append(time.process_time() - quoted)
        quotes.append(quoted - began)
        exchange.publish(candidate, now)
    return {
        f"{name}_cpu_ms_p95": 1000 * quantiles(times, n=20)[-1] for name, times in [("plan", plans), ("quote", quotes)]
    }


def run(jobs: Iterable[tuple[str, str, Callable[[], Row]]], out: Path | None) -> dict[str, list[Row]]:
    """Each job is (name, group, work)."""
    done = dict(map(json.loads, out.read_text().splitlines())) if out and out.exists() else {}
    groups = defaultdict(list)
    for name, group, work in jobs:
        if name not in done:
            done[name] = work()
            print(name, {field: round(value, 2) for field, value in done[name].items()}, file=sys.stderr, flush=True)
            if out:
                with out.open("a") as file:
                    print(json.dumps([name, done[name]]), file=file)
        groups[group].append(done[name])
    return groups


def print_table(groups: dict[str, list[Row]], means: bool) -> None:
    rows = [row for group in groups.values() for row in group]
    lines = [(name, group, mean if means else sum) for name, group in groups.items()]
    print("| | days | " + " | ".join(rows[0]) + " |\n" + "| --- " * (len(rows[0]) + 2) + "|")
    for name, group, fold in [*lines, ("total", rows, sum)] if means else lines:
        cells = (f"{(mean if key == 'similarity' else fold)(row[key] for row in group):.2f}" for key in rows[0])
        print(f"| {name} | {len(group)} | " + " | ".join(cells) + " |")


def family(path: Path) -> str:
    letters = path.stem[: len(path.stem) - len(path.stem.lstrip("cr"))]
    return path.stem[: len(letters) + 1].upper()


def settings(pairs: list[str]) -> dict[str, object]:
    return {key: json.loads(value) for key, value in (pair.split("=", 1) for pair in pairs)}


def add_day_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seconds-per-tick", type=float, default=0.25)
    parser.add_argument("--iterations-per-tick", type=int)
    parser.add_argument("--profile", choices=["default", "paper"], default="default")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=JSON", help="a [dispatch] setting")
    parser.add_argument("--out", type=Path)


def day_options(args: argparse.Namespace) -> argparse.Namespace:
    """Adds `budget`, `options` and `policy`."""
    iterations = args.iterations_per_tick
    args.budget = Budget(iterations=iterations) if iterations else Budget(seconds=args.seconds_per_tick)
    args.options = SearchOptions(args.profile, args.seed, 1)
    args.policy = msgspec.convert(settings(args.set), Policy)
    return args


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["days", "noisy", "answers"])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--charging", choices=["full", "partial"])
    parser.add_argument("--noise", action="append", default=[], metavar="KEY=JSON", help="a [noise] setting")
    parser.add_argument("--dynamism", type=float)
    parser.add_argument("--history", type=int, default=0, help="other draws of each file, given as past days")
    parser.add_argument("--similarity", action="store_true", help="compare with the plan made in hindsight")
    parser.add_argument("--referee", type=Path, help="a program that must accept every driven day")
    parser.add_argument("--days", type=int, default=50)
    parser.add_argument("--orders", type=int, default=100)
    add_day_options(parser)
    args = day_options(parser.parse_args())
    if args.what == "days" and (not args.files or (args.history and args.dynamism is None)):
        parser.error("days needs files, and --history needs --dynamism")
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        jobs = {
            "days": [(path.stem, family(path), partial(play_day, path, args, scratch)) for path in args.files],
            "noisy": [
                (f"{name} {seed}", name, partial(play_noisy, seed, name == "re-planned", args, scratch))
                for seed in range(args.seed, args.seed + args.days)
                for name in ("re-planned", "morning's plan")
            ],
            "answers": [(f"{args.orders} orders",) * 2 + (partial(time_answers, args, scratch),)],
        }
        print_table(run(jobs[args.what], args.out), means=args.what == "days")


if __name__ == "__main__":
    main()
