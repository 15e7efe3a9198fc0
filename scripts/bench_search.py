"""Measure the search against its targets. Run it on an idle machine: python -m scripts.bench_search --help"""

import dataclasses
import json
import resource
import sys
import tempfile
import time
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import typer

import voltant as library
from tests.support.commands import voltant
from tests.support.live import holds, start_run, wait_for
from voltant.generate.city import write_city
from voltant.solver.options import Budget, SearchOptions
from voltant_services.batch import local_processes
from voltant_services.cli.terminal import compile_with_notice

app = typer.Typer(help=__doc__, add_completion=False)


class PublicSet(NamedTuple):
    files: str
    best: str
    seconds: int
    target: str
    options: tuple[str, ...] = ()
    pattern: str = "*"


_FULL = ("--charging", "full")
SETS = {
    "ortec": PublicSet("ortec/files", "ortec/best.csv", 20, "1.5%, and 0.7 of PyVRP's", ("--pyvrp", "--vroom")),
    "schneider": PublicSet(
        "schneider/instances", "schneider/best_full.csv", 10, "436 vehicles, 0.0% over three seeds", _FULL
    ),
    "solomon": PublicSet("solomon/instances", "solomon/best.csv", 10, "405 vehicles, 0.15%"),
    "homberger": PublicSet("homberger/instances", "homberger/best.csv", 60, "1.2%", pattern="*_10_*"),
    "lilim": PublicSet("lilim/files", "lilim/best.csv", 10, "402 vehicles, 0.05%"),
    "wcci": PublicSet("wcci2020/files", "wcci2020/best.csv", 60, "0.2%"),
    "paper": PublicSet("schneider/instances", "schneider/best_full.csv", 60, "Table 1", (*_FULL, "--profile", "paper")),
}


def _verdict(what: str, value: float, target: float, unit: str) -> None:
    print(f"{what}: {value:.2f} {unit} (target {target:g}: {'met' if value <= target else 'MISSED'})", flush=True)


@app.command()
def sets(
    data: Path,
    names: list[str],
    referee: Path | None = None,
    judge: Path | None = None,
    jobs: int = 1,
    seed: int = 0,
    out: Path = Path("runs/sets"),
) -> None:
    """`voltant bench` on public sets in DATA. The referee checks those under instances/, and the judge the others.

    Results and plans are kept in --out, and a run that was stopped goes on from them.
    """
    for name in names:
        chosen = SETS[name]
        folder = data / chosen.files
        files = [folder] if chosen.pattern == "*" else sorted(folder.glob(chosen.pattern))
        options: list[object] = ["--best", data / chosen.best, "--seconds", chosen.seconds, *chosen.options]
        options += ["--seed", seed, "--jobs", jobs, "--out", out.resolve() / f"{name}-{seed}"]
        if chosen.files.endswith("instances") and referee:
            options += ["--referee", referee]
        elif chosen.files.endswith("files") and judge:
            options += ["--referee", judge, "--referee-args", "judge {file} {plan}"]
        done = voltant("bench", *files, *options, timeout=None)
        print(f"{name}, seed {seed} (target: {chosen.target})\n{done.stdout}", flush=True)


def _solved(folder: Path, seconds: float, checkout: Path | None = None) -> tuple[int, int, float]:
    """Unserved orders, vans and km, of a plan that this release's `check` has passed."""
    plan = folder.with_suffix(".json")
    env = checkout and {"PYTHONPATH": f"{checkout}/shared:{checkout}/services", "PYTHONDONTWRITEBYTECODE": "1"}
    # In this checkout, the other release would read a settings file that is not its own.
    voltant("solve", folder, "--seconds", seconds, "--threads", 1, "--out", plan, env=env, cwd=folder, timeout=None)
    voltant("check", folder, plan)
    summary = json.loads(plan.read_text())["summary"]
    return summary["unserved"], summary["vehicles"], round(summary["distance"], 1)


@app.command()
def cities(earlier: Path, days: int = 10, seconds: float = 6, earlier_seconds: float = 60) -> None:
    """City days against a checkout of the first release. Both seek the fewest vans and then the fewest km."""
    results = []
    with tempfile.TemporaryDirectory() as place:
        for seed in range(1, days + 1):
            write_city(folder := Path(place, f"day{seed}"), seed=seed)
            theirs = _solved(folder, earlier_seconds, earlier.resolve())
            settings = folder / "scenario.toml"
            settings.write_text(f"hour_worth_km = 0\n{settings.read_text()}")
            results.append((_solved(folder, seconds), theirs))
            print(f"day {seed}: unserved, vans and km {results[-1][0]} against {theirs}", flush=True)
    print("vans:", *(sum(result[side][1] for result in results) for side in range(2)))
    print("days at least as good:", sum(ours <= theirs for ours, theirs in results), "of", days)
    if alike := [100 * (ours[2] / theirs[2] - 1) for ours, theirs in results if ours[:2] == theirs[:2]]:
        _verdict("more km, on days with as many vans", fmean(alike), 0, "%")


def _first_plan(folder: Path, seconds: float) -> tuple[float, float, float]:
    """Seconds to the first plan and to the last, and the peak memory in GB."""
    from voltant.solver.compiling import compile_kernels

    compile_kernels()
    problem = library.load(folder)
    reports = []
    began = time.perf_counter()
    plan = library.solve(problem, seconds=seconds, threads=1, progress=lambda *_: reports.append(time.perf_counter()))
    took = time.perf_counter() - began
    if faults := library.check(problem, plan) or plan.unserved:
        raise RuntimeError(f"not a full and sound plan: {faults[0]}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return reports[0] - began, took, peak / 1e9


@app.command()
def size() -> None:
    """The first plan of large city days, and how well `seconds` is kept."""
    compile_with_notice()
    for orders, most, seconds in ((1_500, 2, 5), (10_000, 30, 30)):
        with tempfile.TemporaryDirectory() as place, local_processes(1) as process:
            write_city(place, orders=orders)
            first, last, gigabytes = process.submit(_first_plan, Path(place), seconds).result()
        _verdict(f"first plan of {orders:,} orders", first, most, "s")
        _verdict(f"a search of {seconds} s took", last, 1.1 * seconds, "s")
        _verdict("peak memory", gigabytes, 4, "GB")


@app.command()
def live(orders: int = 1_500, requests: int = 20) -> None:
    """A live city day with every order known at dawn: its start, its new orders, and whether it stays healthy."""
    waits = []
    with tempfile.TemporaryDirectory() as place:
        write_city(source := Path(place, "city"), orders=orders - requests - 1)  # the new ones count towards the limit
        table = source / "orders.csv"
        table.write_text("".join(line.rsplit(",", 1)[0] + "\n" for line in table.read_text().splitlines()))
        began = time.perf_counter()
        with start_run(place, source, "--day-seconds", 36_000, ready=False) as run:
            wait_for(lambda: run.status()["ready"], seconds=900)
            run.wait_until_ready()  # which has less patience, and notes the endpoints
            print(f"ready after {time.perf_counter() - began:.0f} s", flush=True)
            with run.client(("ack", "plan")) as client:
                for number in range(-1, requests):  # the first only waits for the sockets to connect
                    client.hear((), seconds=1)
                    row = {"id": f"new {number}", "lat": 51.34 + number / 500, "lon": 12.37, "load": 5}
                    began = time.perf_counter()
                    client.ask("request", row)
                    client.expect("plan", holds(row["id"]))
                    waits.append(1000 * (time.perf_counter() - began))
                    client.heard.clear()
            _verdict("restarts", sum(process["restarts"] for process in run.status()["processes"].values()), 0, "")
    _verdict("request to plan, median", median(waits[1:]), 300, "ms")


@app.command()
def snapshot(days: int = 5, before: int = 1500, after: int = 500) -> None:
    """What a snapshot is worth, with budgets in iterations: a search, ten new orders, a restart, and a short search."""
    from voltant.solver.planner import Planner

    def searched(planner: Planner, iterations: int) -> library.Summary:
        planner.begin(Budget(iterations=iterations))
        planner.search(Budget(iterations=iterations))
        return planner.plan().summary

    for seed in range(1, days + 1):
        with tempfile.TemporaryDirectory() as place:
            write_city(place, seed=seed)
            problem = library.load(place)
        first = Planner(SearchOptions(threads=1))
        first.update(dataclasses.replace(problem, orders=problem.orders[:-10]))
        searched(first, before)
        figures = []
        for warm in (True, False):
            restarted = Planner(SearchOptions(threads=1))
            if warm:
                restarted.restore(first.snapshot())
            restarted.update(problem, first.untimed_routes())
            summary = searched(restarted, after)
            figures.append(f"{summary.vehicles} vans and a cost of {summary.cost:.1f}")
        print(f"day {seed}: {figures[0]} with the snapshot, {figures[1]} without", flush=True)


if __name__ == "__main__":
    app()
