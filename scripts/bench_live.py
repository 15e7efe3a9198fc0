"""Measure the live system as real processes. Run it from the checkout: python -m scripts.bench_live --help"""

import json
import os
import signal
import statistics
import tempfile
import time
from math import cos, sin
from pathlib import Path
from random import Random

import typer

from tests.support.commands import voltant
from tests.support.live import holds, start_run, wait_for, write_fleet
from voltant.generate.city import write_city
from voltant.generate.plane import schneider_text

app = typer.Typer(help=__doc__, add_completion=False)


def _verdict(what: str, value: float, target: float, unit: str) -> None:
    print(f"{what}: {value:.1f} {unit} (target {target:g}: {'met' if value <= target else 'MISSED'})", flush=True)


def _p95(seconds: list[float]) -> float:
    return 1000 * statistics.quantiles(seconds, n=20)[-1]


@app.command()
def latency(orders: int = 100, requests: int = 40) -> None:
    """From sending a request to hearing a plan that holds it, and from sending a quote to its answer."""
    random, planned, quoted = Random(0), [], []
    with tempfile.TemporaryDirectory() as place:
        (source := Path(place, "input.txt")).write_text(schneider_text(orders, max(21, orders // 10)))
        with start_run(place, source, "--day-seconds", 600) as run, run.client(("ack", "answer", "plan")) as client:
            for number in range(-1, requests):  # the first only waits for the sockets to connect
                row = {"id": f"new {number}", "x": random.uniform(25, 75), "y": random.uniform(25, 75), "load": 1}
                for topic, times in (("quote", quoted), ("request", planned)):
                    client.hear((), seconds=random.uniform(0.1, 0.3))
                    began = time.perf_counter()
                    client.ask(topic, row)
                    if topic == "request":
                        client.expect("plan", holds(row["id"]))
                    times.append(time.perf_counter() - began)
                client.heard.clear()
            speed = run.status()["processes"]["optimizer"]["gauges"]["search_steps_per_second"]
    target = 100 if orders <= 100 else 500
    print(f"{orders} orders; median to a plan {1000 * statistics.median(planned[1:]):.0f} ms; {speed:.0f} steps/s")
    _verdict("request to plan, 95th percentile", _p95(planned[1:]), target, "ms")
    _verdict("quote, 95th percentile", _p95(quoted[1:]), target, "ms")


@app.command()
def agreement(files: list[Path], day_seconds: float = 30, keep: Path | None = None) -> None:
    """`run` against `simulate` with the same time for each tick."""
    totals = {"run": [0.0, 0.0, 0.0], "simulate": [0.0, 0.0, 0.0]}
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            place = (keep or Path(scratch)).resolve() / file.stem
            with start_run(place, file.resolve(), "--day-seconds", day_seconds, "--threads", 1) as run:
                run.wait(10 * day_seconds)
            outputs = {"run": run.folder / "day.json", "simulate": place / "simulated.json"}
            options = "--seconds-per-tick", day_seconds / 96, "--threads", 1, "--out", outputs["simulate"]
            voltant("simulate", file, *options)
            for name, path in outputs.items():
                summary = json.loads(path.read_text())["summary"]
                figures = summary["unserved"], summary["vehicles"], round(summary["distance"], 1)
                totals[name] = [a + b for a, b in zip(totals[name], figures, strict=True)]
                print(file.stem, name, *figures, flush=True)
    print("unserved, vehicles, distance:", totals)
    for column, what in ((1, "vehicles"), (2, "distance")):
        _verdict(f"{what} differ by", abs(100 * (totals["run"][column] / totals["simulate"][column] - 1)), 3, "%")


def _on_the_way(van: int, km: float) -> dict[str, float]:
    return {"lat": 52.5 + km * cos(van) / 111.2, "lon": 13.4 + km * sin(van) / 67.7}


@app.command()
def telemetry(rate: int = 5000, vans: int = 500, seconds: float = 15) -> None:
    """Stream readings, and meanwhile place an order every half second. A plan is stale until it holds the order.

    Every van is driving to an order of its own, 5 km from the depot.
    """
    random, waits, sent = Random(0), [], 0
    with tempfile.TemporaryDirectory() as place:
        source = write_fleet(Path(place, "fleet"), vans=vans, orders=0)
        rows = ("o{0},{lat},{lon},v{0}\n".format(van, **_on_the_way(van, 5)) for van in range(vans))
        (source / "orders.csv").write_text("id,lat,lon,vehicle\n" + "".join(rows))
        with start_run(place, source, "--no-simulator") as run, run.client(("ack", "plan")) as client:
            client.ask("telemetry", {"vehicle": "v0", "status": "ok"})
            left = time.monotonic()
            with run.client(()) as fleet:
                began, placed, waiting = time.monotonic(), 0, dict[str, float]()
                while (elapsed := time.monotonic() - began) < seconds or (waiting and elapsed < seconds + 30):
                    for _ in range(min(500, int(rate * min(elapsed, seconds)) - sent)):
                        km = (time.monotonic() - left) * 23 / 3600  # the planned speed, as the crow flies
                        reading = _on_the_way(sent % vans, km) | {"soc_pct": 100 - km / 2}
                        fleet.send("telemetry", {"vehicle": f"v{sent % vans}", **reading})
                        sent += 1
                    if placed < 2 * min(elapsed, seconds):
                        placed += 1
                        waiting[f"new {placed}"] = time.monotonic()
                        for name in waiting:
                            client.send("request", {"id": name, "lat": random.uniform(52.46, 52.54), "lon": 13.4})
                    if plan := client.hear("plan", seconds=0.004):
                        waits += [time.monotonic() - waiting.pop(name) for name in list(waiting) if holds(name)(plan)]
                    client.heard.clear()
                client.hear((), seconds=1)
            merged = [run.counter(process, "readings_merged") for process in ("broker", "optimizer")]
            applied = run.counter("optimizer", "telemetry_messages")
    print(f"{sent} readings sent; {applied} applied, {merged[0]} merged in the broker, {merged[1]} in the optimizer")
    print(f"{len(waits)} of {placed} orders planned")
    _verdict("stalest plan", 1000 * max(waits), 1000, "ms")


@app.command()
def recovery() -> None:
    """From `kill -9` of each process to a plan that holds an order sent after the kill."""
    with tempfile.TemporaryDirectory() as place:
        (source := Path(place, "input.txt")).write_text(schneider_text(100))
        with start_run(place, source, "--day-seconds", 600) as run, run.client() as client:
            for name in run.status()["processes"]:
                run.wait_until_ready()
                client.hear((), seconds=2)
                os.kill(run.pid(name), signal.SIGKILL)
                began = time.monotonic()
                client.ask("request", {"id": name, "x": 50, "y": 55})
                client.expect("plan", holds(name))
                _verdict(name, time.monotonic() - began, 5, "s")


@app.command()
def memory(days: int = 30, day_seconds: float = 3) -> None:
    """Each process's resident memory in MB as the demo city's days turn."""
    with tempfile.TemporaryDirectory() as place:
        write_city(source := Path(place, "city"), orders=60)
        with start_run(place, source, "--day-seconds", day_seconds, "--days", days + 1) as run:
            for day in sorted({*range(5, days, 5), days}):
                wait_for(lambda day=day: len(list(run.folder.glob("archive/*"))) >= day, seconds=600)
                processes = run.status()["processes"]
                pids = {"supervisor": run.process.pid} | {name: one["pid"] for name, one in processes.items()}
                pages = {name: int(Path(f"/proc/{pid}/statm").read_text().split()[1]) for name, pid in pids.items()}
                sizes = {name: round(count * os.sysconf("SC_PAGE_SIZE") / 1e6, 1) for name, count in pages.items()}
                print(f"day {day}: {sizes}; restarts {sum(one['restarts'] for one in processes.values())}", flush=True)


if __name__ == "__main__":
    app()
