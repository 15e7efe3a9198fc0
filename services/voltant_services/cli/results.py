"""A finished plan, for the terminal and for files."""

import os
from collections.abc import Sequence
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.columns import TABLES
from voltant.formats.export import WRITERS, write_plan
from voltant.given_plans import is_stop_list
from voltant.model.check import Verdict
from voltant.model.energy import energy_used
from voltant.model.objective import imbalance
from voltant.model.plan import Summary, TimedPlan, TimedRoute, is_visit
from voltant.model.problem import Problem
from voltant.night.schedule import Schedule
from voltant_services.cli.night import say_night
from voltant_services.cli.terminal import say, say_table

_SUFFIXES = (*WRITERS, ".html")
_MOST_LINES = 40


def check_destinations(files: Sequence[Path], source: Path, given: Path | None = None) -> None:
    """Refuse now what would fail, or destroy the input, after the search."""
    for file in files:
        if file.suffix.lower() not in _SUFFIXES:
            raise InputError(f"--out {file}: the name must end in {', '.join(_SUFFIXES[:-1])} or {_SUFFIXES[-1]}")
        if file.is_dir():
            raise InputError(f"--out {file}: is a folder")
        nearest = next(folder for folder in file.absolute().parents if folder.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"--out {file}: cannot write in {nearest}")
        if _is_input(file.resolve(), source.resolve()):
            raise InputError(f"--out {file}: that would be read as part of the input; choose another name")
        if given and file.resolve() == given.resolve() and is_stop_list(given):
            raise InputError(f"--out {file}: that would replace your stop list; choose another name")


def _is_input(file: Path, source: Path) -> bool:
    if not file.is_relative_to(source):
        return False
    is_table = file.stem.lower() in TABLES.keys() - {"matrix"} and file.suffix.lower() != ".html"
    settings = source / "scenario.toml"
    is_named = settings.is_file() and f'"{file.relative_to(source)}"' in settings.read_text(errors="replace").replace(
        "'", '"'
    )
    return file == source or (is_table and file.parent == source) or is_named


def deliver(problem: Problem, plan: TimedPlan, files: Sequence[Path], night: Schedule | None = None) -> None:
    """Write the files first, so that a closed pipe cannot cost the result."""
    write_results(problem, plan, files, night)
    say_plan(problem, plan, night)
    say_balance(problem, plan)
    say(headline(problem, plan.summary))
    if files:
        say(f"Wrote {', '.join(map(str, files))}")


def write_results(problem: Problem, plan: TimedPlan, files: Sequence[Path], night: Schedule | None) -> None:
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        if file.suffix.lower() == ".html":
            from voltant_services.page.report import write_report

            write_report(problem, plan, file, night)
        else:
            write_plan(problem, plan, file)


def say_plan(problem: Problem, plan: TimedPlan, night: Schedule | None) -> None:
    if night:
        say_night(problem, night)
        say()
    _say_routes(problem, plan.routes)
    for entry in plan.unserved[:_MOST_LINES]:
        say(f"Unserved: {entry.id} ({entry.reason}) {entry.detail}")
    _say_rest(len(plan.unserved), "unserved orders")


def say_balance(problem: Problem, plan: TimedPlan) -> None:
    """Uneven work is no fault, since the other rules may allow nothing else. So it is said apart from them."""
    works = _works(problem, plan)
    if problem.balance is None or len(works) < 2:
        return
    ends = sorted({min(works), max(works)})
    if problem.balance.measure == "stops":
        span = " to ".join(f"{work:g}" for work in ends) + (" stop" if ends == [1] else " stops")
    else:
        span = " to ".join(map(problem.show_duration, ends)) + " on duty"
    within = "not within" if round(imbalance(problem, plan.routes), 4) else "within"
    say(f"Balance: the vans have {span}, which is {within} {100 * problem.balance.tolerance:g}% of their mean.")


def _works(problem: Problem, plan: TimedPlan) -> list[float]:
    """What the balance counts, for each van in use."""
    in_use = [route for route in plan.routes if len(route.stops) > 2]
    if problem.balance and problem.balance.measure == "time":
        return [route.duty_time for route in in_use]
    return [sum(map(is_visit, route.stops)) for route in in_use]


def _spread(problem: Problem, plan: TimedPlan) -> float:
    works = _works(problem, plan)
    return max(works, default=0) - min(works, default=0)


def say_gain(problem: Problem, given: Verdict, found: TimedPlan) -> None:
    """The given plan's figures beside those of the plan that was found from it."""
    say()
    if not given.faults and _is_same(given.plan, found):
        say("The search found nothing better, so this is the given plan.")
        return
    figures = [("unserved", "unserved", 0), ("vehicles", "vehicles", 0)]
    if problem.calendar:
        figures += [("km", "distance", 1), ("kWh", "energy", 1), ("hours on duty", "duty_time", 1)]
    else:
        figures.append(("distance", "distance", 2))
    if problem.objective != "vehicles":
        figures.append(("cost" if problem.objective == "money" else "hours driving and charging", "cost", 2))
    rows: list[list[object]] = [["broken rules", len(given.faults), 0, "", ""]] if given.faults else []
    serve_as_many = given.plan.summary.unserved == found.summary.unserved
    for label, field, digits in figures:
        before = getattr(given.plan.summary, field)
        after = getattr(found.summary, field)
        share = f"{1 - after / before:z.0%}" if before and digits and serve_as_many else ""
        rows.append([label, *(f"{value:z,.{digits}f}" for value in (before, after, before - after)), share])
    if problem.balance:
        label, digits = ("spread of stops", 0) if problem.balance.measure == "stops" else ("spread of hours", 1)
        before = _spread(problem, given.plan)
        after = _spread(problem, found)
        rows.append([label, *(f"{value:z,.{digits}f}" for value in (before, after, before - after)), ""])
    say_table(["", "given", "found", "saved", ""], rows)


def _is_same(first: TimedPlan, second: TimedPlan) -> bool:
    """But for the rounding of times in a file."""
    sequences = [{route.vehicle: route.order_ids for route in plan.routes} for plan in (first, second)]
    return sequences[0] == sequences[1] and abs(first.summary.cost - second.summary.cost) < 1e-3


def headline(problem: Problem, summary: Summary) -> str:
    vehicles = f"{summary.vehicles} vehicle{'s' * (summary.vehicles != 1)}"
    distance = f"{summary.distance:,.1f} km" if problem.calendar else f"distance {summary.distance:,.2f}"
    parts = [f"{summary.unserved} unserved", vehicles, distance]
    if problem.calendar and summary.energy:
        parts.append(f"{summary.energy:,.1f} kWh")
    if problem.calendar and summary.duty_time:
        parts.append(f"{summary.duty_time:,.1f} h on duty")
    if problem.objective == "money":
        parts.append(f"cost {summary.cost:,.2f}")
    if problem.objective == "time":
        parts.append(f"{summary.cost:,.2f} h driving and charging")
    if summary.lateness:
        parts.append(f"{problem.show_duration(summary.lateness)} late in all")
    return ", ".join(parts)


def _say_routes(problem: Problem, routes: Sequence[TimedRoute]) -> None:
    if not routes:
        return
    units = ["km", "kWh"] if problem.calendar else ["distance", "energy"]
    header = ["vehicle", "stops", "leaves", "ends", *units, "charging", "lowest charge"]
    say_table(header, (_route_row(problem, route) for route in routes[:_MOST_LINES]))
    _say_rest(len(routes), "vehicles")
    say()


def _route_row(problem: Problem, route: TimedRoute) -> list[object]:
    stops, battery = route.stops, problem.vehicle_by_id[route.vehicle].battery
    served = sum(stop.kind in ("order", "drop") for stop in stops)
    times = problem.show_time(stops[0].depart), problem.show_time(stops[-1].arrive)
    row: list[object] = [route.vehicle, served, *times, f"{route.distance:.1f}"]
    if battery is None:
        return [*row, "-", "-", "-"]
    charging = sum(stop.work_time for stop in stops if stop.kind == "charger")
    lowest = min(stop.battery for stop in stops) / battery.capacity
    return [*row, f"{energy_used(route):.1f}", problem.show_duration(charging), f"{lowest:z.0%}"]


def _say_rest(count: int, things: str) -> None:
    if count > _MOST_LINES:
        say(f"... and {count - _MOST_LINES} more {things}; --out writes them all")
