"""A plan that the user brings: read it in any form, judge it, and keep it unless the search finds a better one."""

import codecs
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from voltant.formats import plan_json
from voltant.formats.faults import warn
from voltant.formats.stop_lists import Sequences, read_stop_list
from voltant.model.check import Verdict, evaluate
from voltant.model.objective import rank
from voltant.model.plan import NOT_LISTED, AnyRoute, Plan, StopKey, TimedPlan, Unserved, is_visit, key
from voltant.model.problem import Problem
from voltant.night.morning import morning_for, morning_of
from voltant.night.schedule import Schedule

_MOST_FAULTS_SHOWN = 10


class Judged(NamedTuple):
    problem: Problem  # as the night before leaves it
    night: Schedule | None
    verdict: Verdict


class Start(NamedTuple):
    """Where a search begins."""

    problem: Problem  # to search on, as the night before leaves it
    night: Schedule | None
    routes: Sequence[AnyRoute] = ()
    given: Judged | None = None


def is_stop_list(path: Path) -> bool:
    """Anything but JSON. A pipe can be read only once, and is taken to hold JSON."""
    if path.suffix.lower() == ".json" or not path.is_file():
        return False
    with path.open("rb") as file:
        head = file.read(4096)
    return not head.lstrip(codecs.BOM_UTF8 + codecs.BOM_UTF16 + b"\0 \t\r\n").startswith(b"{")


def load_given(problem: Problem, path: Path) -> Plan:
    """JSON is taken as it stands, and a stop list is timed."""
    if is_stop_list(path):
        return plan_of(problem, read_stop_list(problem, path))
    return plan_json.load_plan(problem, path)


def plan_of(problem: Problem, sequences: Sequences) -> Plan:
    timer = _timer(sequences)
    return timer(morning_of(problem, timer)[0]).written()


def judge(problem: Problem, plan: Plan) -> Judged:
    morning, night = morning_for(problem, plan)
    return Judged(morning, night, evaluate(morning, plan))


def start_from(problem: Problem, plan: Plan | None) -> Start:
    """Orders that the plan lacks count as unserved. If it breaks a rule, its sequences are timed anew.

    If it still does, there is a warning, and the search keeps of it what it can.
    """
    if plan is None:
        return Start(*morning_of(problem))
    sequences = _usable_sequences(problem, plan)
    given = judge(problem, _completed(problem, plan))
    if stated_faults := given.verdict.faults:
        given = judge(problem, plan_of(problem, sequences))
    if faults := given.verdict.faults:
        heading = "the given plan breaks these rules, so the plan that is found, which keeps them, may cost more:"
        warn(_listing(heading, faults))
    elif stated_faults:
        warn(_listing("the given plan does not hold as it is written, so its routes are timed anew:", stated_faults))
    return Start(*morning_of(problem, _timer(sequences)), given.verdict.plan.routes, given)


def better_of(start: Start, found: TimedPlan) -> tuple[Problem, TimedPlan, Schedule | None]:
    """The given plan stays if it is sound and no worse. Each plan comes with its own morning and night."""
    if start.given is None or start.given.verdict.faults:
        return start.problem, found, start.night
    problem, night, (given, _) = start.given
    if rank(start.problem, found) < rank(problem, given):
        return start.problem, found, start.night
    reasons = {entry.id: entry for entry in found.unserved}
    return problem, replace(given, unserved=tuple(reasons.get(entry.id, entry) for entry in given.unserved)), night


def _timer(sequences: Mapping[str, Sequence[StopKey]]) -> Callable[[Problem], TimedPlan]:
    from voltant.solver.given_routes import time_given_routes

    return partial(time_given_routes, sequences=sequences)


def _completed(problem: Problem, plan: Plan) -> Plan:
    served = {name for route in plan.routes for name in route.order_ids}
    stated = {entry.id: entry for entry in plan.unserved}
    lacking = (order.id for order in problem.orders if order.id not in served)
    return Plan(plan.routes, tuple(stated.get(name, Unserved(name, "unlisted", NOT_LISTED)) for name in lacking))


def _usable_sequences(problem: Problem, plan: Plan) -> Sequences:
    """Without what the problem does not have, or has seen on an earlier route."""
    sequences: Sequences = {}
    taken: set[str] = set()
    for route in plan.routes:
        if route.vehicle not in problem.vehicle_by_id:
            continue
        stops = [key(stop) for stop in route.stops if (is_visit(stop) and not stop.failed) or stop.kind == "reload"]
        kinds: dict[str, list[str]] = {}
        for name, kind in stops:
            if kind != "reload" and name in problem.order_by_id and name not in taken:
                kinds.setdefault(name, []).append(kind)
        owed = {name: ["order", "drop"] if problem.order_by_id[name].drop else ["order"] for name in kinds}
        whole = {name for name in kinds if kinds[name] == owed[name]}
        if whole:
            kept = (stop for stop in stops if stop[1] == "reload" or stop[0] in whole)
            sequences.setdefault(route.vehicle, []).extend(kept)
        taken |= whole
    return sequences


def _listing(heading: str, faults: Sequence[object]) -> str:
    lines = [f"  {fault}" for fault in faults[:_MOST_FAULTS_SHOWN]]
    if len(faults) > _MOST_FAULTS_SHOWN:
        lines.append(f"  ... and {len(faults) - _MOST_FAULTS_SHOWN:,} more")
    return "\n".join([heading, *lines])
