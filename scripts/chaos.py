"""Play seeded days while killing and pausing processes and dropping, delaying and repeating messages.

Odd days are benchmark days, whose vans are exact. Even days are a city's, whose vans have ordinary trackers.
After each day it checks the promises in docs/operating.md.
Run it from the checkout: python -m scripts.chaos
"""

import argparse
import dataclasses
import json
import os
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import Any

from msgspec.structs import replace

from tests.support.live import Client, Run, served, start_run
from voltant.formats.load import load_problem
from voltant.formats.plan_json import position, read_plan, time_in
from voltant.formats.rows import order_from_row
from voltant.generate.city import write_city
from voltant.generate.plane import schneider_text
from voltant.model.check import evaluate

_CITY_DAY = 2  # times as long as a benchmark's, since its trackers say much more
VICTIMS = ("broker", "feed", "simulator", "optimizer", "publisher", "web")


class Day:
    def __init__(self, place: Path, seed: int, seconds: float, faults: int, share: float) -> None:
        self.place, self.seed, self.seconds, self.random = place, seed, seconds, Random(seed)
        self.input, self.tally = place / "input.txt", place / "message-faults.txt"
        if seed % 2:
            self.input.write_text(schneider_text(25, 9, seed=seed, released=0.5))
        else:
            self.input, self.seconds = place / "city", _CITY_DAY * seconds
            write_city(self.input, seed=seed, orders=25)
        self.tally.touch()
        self.problem = load_problem(self.input)
        self.env = {
            "PYTHONPATH": str(Path(__file__).resolve().with_name("chaos_broker"))
            + os.pathsep
            + os.environ.get("PYTHONPATH", ""),
            "VOLTANT_NOISE_TRACKERS": "mixed",
            "CHAOS_SEED": str(seed),
            "CHAOS_SHARE": str(share),
            "CHAOS_TALLY": str(self.tally),
        }
        span = self.problem.horizon
        length = span.closes - span.opens
        kinds = ["kill all", *self.random.choices(("kill", "pause"), (3, 2), k=faults - 1)]
        self.faults = sorted((span.opens + self.random.uniform(0.02, 0.7) * length, kind) for kind in kinds)
        self.coming = sorted(span.opens + self.random.uniform(0, 0.6) * length for _ in range(8))
        self.sent: dict[str, dict[str, object]] = {}
        self.acknowledged: set[str] = set()
        self.plans: dict[int, object] = {}
        self.paused: dict[int, float] = {}
        self.done: Counter[str] = Counter()
        self.broken: list[str] = []

    def play(self) -> None:
        while True:
            with start_run(self.place, self.input, "--day-seconds", self.seconds, env=self.env) as run:
                with run.client(("ack", "plan")) as client:
                    killed = self._torment(run, client)
                if not killed:
                    if run.wait() != 0:
                        self.broken.append(f"the run exited with {run.process.returncode}: {run.output()[-500:]}")
                    return

    def _torment(self, run: Run, client: Client) -> bool:
        """True if it killed the whole run."""
        deadline = time.monotonic() + 60 + 5 * self.seconds
        while run.process.poll() is None:
            if time.monotonic() > deadline:
                self.broken.append("the day did not end")
                run.stop()
                break
            status = run.status()
            now = time_in(self.problem, status["now"]) if status["now"] else 0.0
            self._trade(client, now)
            for pid in [pid for pid, until in self.paused.items() if until < time.monotonic()]:
                _signal(pid, signal.SIGCONT)
                del self.paused[pid]
            pids = {name: process["pid"] for name, process in status["processes"].items() if process["pid"]}
            if not (pids and self.faults and self.faults[0][0] <= now):
                continue
            kind, victim = self.faults.pop(0)[1], self.random.choice([name for name in VICTIMS if name in pids])
            self.done[kind] += 1
            if kind == "kill all":
                for pid in (run.process.pid, *pids.values()):
                    _signal(pid, signal.SIGKILL)
                self.paused.clear()
                return True
            _signal(pids[victim], signal.SIGKILL if kind == "kill" else signal.SIGSTOP)
            self.paused.pop(pids[victim], None)
            if kind == "pause":
                self.paused[pids[victim]] = time.monotonic() + self.random.uniform(0.2, 1.5)
        return False

    def _trade(self, client: Client, now: float) -> None:
        if self.coming and self.coming[0] <= now:
            self.coming.pop(0)
            name, near = f"extra {len(self.sent)}", self.random.choice(self.problem.orders).place
            service = {"service_min": 5} if self.problem.calendar else {"service": 5}
            self.sent[name] = {"id": name, **position(self.problem, near), **service}
        for name in self.sent.keys() - self.acknowledged:
            client.send("request", self.sent[name])
        client.hear((), seconds=0.1)
        for topic, body in client.heard:
            if topic == "ack" and body["ok"] and body["topic"] == "request":
                self.acknowledged.add(body["id"])
            elif topic == "plan" and self.plans.setdefault(body["version"], body) != body:
                self.broken.append(f"two plans have version {body['version']}")
        client.heard.clear()

    def check(self) -> None:
        folder = self.place / "run"
        day = json.loads((folder / "day.json").read_text())
        unserved = [entry["id"] for entry in day["unserved"]]
        seen = Counter([name for name in served(day) if name not in unserved or not self.problem.calendar] + unserved)
        self.broken += [f"{name} was acknowledged and lost" for name in sorted(self.acknowledged - seen.keys())]
        self.broken += [f"{name} appears {count} times" for name, count in seen.items() if count > 1]
        log = [json.loads(line) for line in (folder / "logs/plans.jsonl").read_text().splitlines()]
        versions = [line["version"] for line in log]
        if versions != sorted(set(versions)) or [line["sequence"] for line in log] != list(range(1, len(log) + 1)):
            self.broken.append("the plan log has a gap or a repeat")
        self.done += Counter(self.tally.read_text().split())
        self.done += Counter(acknowledged=len(self.acknowledged), served=len(served(day)))
        self._check_against_the_truth(day, json.loads((folder / "simulated.json").read_text()))
        if self.problem.calendar is None:
            self._check_the_rules(day, seen)

    def _check_against_the_truth(self, day: dict[str, Any], truth: dict[str, Any]) -> None:
        """Positions sent during an outage are gone, so an ordinary van's stop may go unrecorded or be assumed.

        Nor can positions tell whether a van that stood at a door did all the jobs there. Those cases are counted.
        """
        recorded, real = _visits(day), _visits(truth)
        doors = {_door(stop) for made in real.values() for stop in made}
        self.broken += [f"{name} was served twice" for name, made in real.items() if len(made) > 1]
        for name, (stop, *_) in recorded.items():
            self.done[stop["evidence"]] += 1
            if name in real or stop["evidence"] == "assumed":
                continue
            if stop["evidence"] == "observed" and _door(stop) in doors:
                self.done["second job at a door wrongly observed"] += 1
            else:
                self.broken.append(f"{name} is recorded as {stop['evidence']}, and no van served it")
        self.done["wrongly assumed"] += len(recorded.keys() - real.keys())
        self.done["unrecorded"] += len(real.keys() - recorded.keys())
        # A van that never got its route has said nothing, so its stops are rightly only assumed.
        drove = {route["vehicle"] for route in truth["routes"]}
        unheard = _visits({"routes": [route for route in day["routes"] if route["vehicle"] not in drove]})
        differing = (recorded.keys() ^ real.keys()) - unheard.keys()
        if self.problem.calendar is None and differing:
            self.broken.append(f"exact vans, and the record differs in {sorted(differing)}")

    def _check_the_rules(self, day: dict[str, Any], seen: Counter[str]) -> None:
        # An order that was promised and then held up by an outage is served late, and says so.
        late = {stop["id"] for route in day["routes"] for stop in route["stops"] if stop.get("late")}
        orders = [*self.problem.orders, *(order_from_row(self.problem, row) for row in self.sent.values())]
        orders = [replace(order, promised=order.id in late) for order in orders if order.id in seen]
        problem = dataclasses.replace(self.problem, orders=tuple(orders))
        faults = evaluate(problem, read_plan(problem, day)).faults
        self.broken += [str(fault) for fault in faults if not (fault.kind == "shift" and fault.stop in late)]
        self.done["late"] += len(late)


def _visits(day: dict[str, Any]) -> dict[tuple[str, str], list[dict[str, Any]]]:
    visits = defaultdict(list)
    for route in day["routes"]:
        for stop in route["stops"]:
            if stop["kind"] in ("order", "drop"):
                visits[stop["id"], stop["kind"]].append(stop)
    return visits


def _door(stop: dict[str, Any]) -> tuple[float | None, float | None]:
    return stop.get("lat"), stop.get("lon")


def _signal(pid: int, number: int) -> None:
    with suppress(ProcessLookupError):
        os.kill(pid, number)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=100)
    parser.add_argument("--seed", type=int, default=1, help="of the first day; each later day takes the next")
    parser.add_argument("--day-seconds", type=float, default=10)
    parser.add_argument("--faults", type=int, default=6, help="kills and pauses a day; one kills every process")
    parser.add_argument("--share", type=float, default=0.05, help="of messages dropped, delayed or repeated")
    parser.add_argument("--keep", type=Path, help="keep the run folders here")
    options = parser.parse_args()
    total, failed = Counter[str](), 0
    with tempfile.TemporaryDirectory() as scratch:
        for seed in range(options.seed, options.seed + options.days):
            (place := (options.keep or Path(scratch)).resolve() / str(seed)).mkdir(parents=True)
            day = Day(place, seed, options.day_seconds, options.faults, options.share)
            day.play()
            if not day.broken:
                day.check()
            total, failed = total + day.done, failed + bool(day.broken)
            print(json.dumps({"seed": seed, **day.done, "broken": day.broken}), flush=True)
    print(json.dumps({"days": options.days, "failed": failed, **total}))
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
