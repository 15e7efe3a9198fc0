"""Late stops on simulated city days with two rush hours, planned without `traffic` and with it.

    python scripts/bench_traffic.py [--days 3] [--orders 100] [--ticks 24] [--iterations-per-tick 4] [--trackers exact]

The roads are the same each time. The last line is what `voltant traffic` makes of the days that were planned without
it. The budget is in iterations on one thread, so the figures do not depend on the machine or its load.
"""

import argparse
import dataclasses
import sys
import tempfile
import warnings
from statistics import fmean
from typing import get_args

import voltant
from voltant.dispatch.policy import Policy
from voltant.formats.traffic import parse_traffic, traffic_text
from voltant.generate.city import write_city
from voltant.model.plan import is_visit
from voltant.model.problem import Traffic
from voltant.simulation.day import SimulatedDay, simulate_day
from voltant.simulation.noise import Noise, TrackerKind
from voltant.solver.options import Budget, SearchOptions
from voltant.travel.measured_legs import measured_legs
from voltant.travel.traffic_fit import fit_periods, with_periods

RUSH_HOURS = "08:00=0.5 10:30=1 15:00=0.6 18:00=1"  # the city's vans are on the road from about 08:30 to 16:30


def play(given: argparse.Namespace, seed: int, traffic: Traffic) -> SimulatedDay:
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        write_city(folder, seed=seed, orders=given.orders)
        problem = dataclasses.replace(voltant.load(folder), traffic=traffic)
    noise = Noise(speed=given.speed_noise, trackers=given.trackers, traffic=given.roads)
    budget = Budget(iterations=given.iterations_per_tick)
    day = simulate_day(problem, budget, SearchOptions(seed=seed, threads=1), Policy(ticks=given.ticks), noise=noise)
    shown = ", ".join(f"{figure:.0f}" for figure in figures(day))
    print(f"day {seed} with {traffic_text(traffic)!r}: {shown}", file=sys.stderr, flush=True)
    return day


def figures(day: SimulatedDay) -> tuple[float, ...]:
    minutes = sum(60 * stop.late for route in day.truth.routes for stop in route.stops if is_visit(stop))
    overtime = sum(60 * route.stops[-1].late for route in day.truth.routes)
    summary = day.truth.summary
    return day.late_stops, minutes, overtime, summary.unserved, summary.vehicles, summary.distance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--orders", type=int, default=100)
    parser.add_argument("--ticks", type=int, default=24)
    parser.add_argument("--iterations-per-tick", type=int, default=4)
    parser.add_argument("--roads", default=RUSH_HOURS, help=f"the true traffic; default {RUSH_HOURS!r}")
    parser.add_argument("--speed-noise", type=float, default=0.0, help="as `speed` under [noise]")
    parser.add_argument("--trackers", choices=[*get_args(TrackerKind), "mixed"], default="exact")
    given = parser.parse_args()
    seeds = range(1, given.days + 1)
    without = [play(given, seed, ()) for seed in seeds]
    results = {
        "without `traffic`": without,
        "with it": [play(given, seed, parse_traffic(given.roads)) for seed in seeds],
    }
    print(f"Means of {given.days} days, on roads with {given.roads}")
    print("| planned | late stops | minutes late | minutes of overtime | unserved | vans | km |")
    print("| --- " * 7 + "|")
    for name, days in results.items():
        means = (f"{fmean(column):.1f}" for column in zip(*map(figures, days), strict=True))
        print(f"| {name} | {' | '.join(means)} |")
    legs = [leg for day in without for leg in measured_legs(day.problem, day.plan.written())]
    print(f'Suggested by {len(legs)} legs: traffic = "{traffic_text(with_periods((), fit_periods(legs)))}"')


if __name__ == "__main__":
    main()
