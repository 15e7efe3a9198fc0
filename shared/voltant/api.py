"""Load or build, solve or simulate, inspect: what `import voltant` offers."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isfinite
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args
from zoneinfo import ZoneInfo

from voltant.client import Client as Client
from voltant.dispatch.policy import Policy
from voltant.errors import InputError as InputError
from voltant.errors import InputNote as InputNote
from voltant.errors import InputWarning as InputWarning
from voltant.errors import UnknownIdError as UnknownIdError
from voltant.formats.export import stop_list, write_plan
from voltant.formats.grid_tables import with_night_from
from voltant.formats.in_memory import Rows, build_scenario
from voltant.formats.load import load_problem
from voltant.formats.notebook import plan_html
from voltant.formats.python_values import plain_value
from voltant.formats.scenario_settings import convert_section
from voltant.formats.stop_lists import sequences_of
from voltant.given_plans import better_of, judge, load_given, plan_of, start_from
from voltant.model.plan import AnyPlan, TimedPlan
from voltant.model.plan import Plan as Plan
from voltant.model.plan import Route as Route
from voltant.model.plan import Stop as Stop
from voltant.model.plan import Summary as Summary
from voltant.model.plan import Unserved as Unserved
from voltant.model.problem import Charging
from voltant.model.problem import Problem as Problem
from voltant.model.schedule import Fault as Fault
from voltant.night import morning
from voltant.night.document import night_document
from voltant.simulation.noise import Noise
from voltant.solver.options import Budget, Profile, SearchOptions

if TYPE_CHECKING:
    import pandas

_USUAL_SECONDS = 10.0
_USUAL_SECONDS_PER_TICK = 0.25
_POLISH_SECONDS = 0.2  # after a search that was stopped


class _Stopped(Exception):
    """Carries a callback's wish out of the search."""


def load(path: str | PathLike[str], *, charging: Charging | None = None, skip_bad_rows: bool = False) -> Problem:
    """Read a scenario folder or a benchmark file. Faults raise InputError, and doubts are InputWarnings."""
    if charging is not None:
        _require_choice("charging", charging, get_args(Charging))
    return load_problem(path, charging=charging, skip_bad_rows=skip_bad_rows)


def build(
    *,
    date: datetime.date | str,
    timezone: str | ZoneInfo,
    orders: Rows,
    vehicles: Rows,
    chargers: Rows | None = None,
    sites: Rows | None = None,
    prices: Rows | None = None,
    charging: Charging = "partial",
    skip_bad_rows: bool = False,
    **settings: object,
) -> Problem:
    """Make a scenario from tables with the columns of its files, and `settings` with the keys of scenario.toml.

    A table is a list of mappings or a data frame. Faults and doubts are those of `load`, with rows counted from 0.
    """
    _require_choice("charging", charging, get_args(Charging))
    tables = {"orders": orders, "vehicles": vehicles, "chargers": chargers, "sites": sites, "prices": prices}
    problem = build_scenario(tables, {"date": date, "timezone": timezone, **settings}, skip_bad_rows)
    return replace(problem, charging=charging)


def solve(
    problem: Problem,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 0,
    profile: Profile = "default",
    progress: Callable[[float, Plan], bool | None] | None = None,
    start: Plan | Mapping[str, Sequence[str]] | str | PathLike[str] | None = None,
) -> Plan:
    """Search until either limit is reached, or for ten seconds. Orders that do not fit are in `Plan.unserved`.

    `progress` is given the seconds searched and the best plan so far: at once, often in the first two seconds, and then
    about twice a second. If it returns True, the search ends with a plan at least as good.

    `start` is a plan to search from: a Plan, each van's order ids in sequence, or a file that `load_plan` reads. The
    result is never worse than it, unless it breaks a rule. That gives an InputWarning, and the result keeps every rule.

    With `iterations` alone and `threads=1`, a seed always gives the same plan. `threads=0` is one a core.
    The first call on a machine compiles the search, which takes a minute or two.
    """
    _require_amounts(seconds=seconds, iterations=iterations, threads=threads)
    _require_choice("profile", profile, get_args(Profile))
    from voltant.solver.planner import Planner
    from voltant.solver.solve import solve_with

    def report(spent: float, best: TimedPlan) -> None:
        if progress and progress(spent, _for_user(*better_of(first, best)[:2])):
            raise _Stopped

    first = start_from(problem, _as_plan(problem, start))
    budget = _budget(seconds, iterations, _USUAL_SECONDS)
    planner = Planner(SearchOptions(profile, seed, threads))
    try:
        plan = solve_with(planner, first.problem, budget, report if progress else None, first.routes)
    except _Stopped:
        planner.polish(_POLISH_SECONDS)
        plan = planner.plan()
    return _for_user(*better_of(first, plan)[:2])


def simulate(
    problem: Problem,
    *,
    seconds_per_tick: float | None = None,
    iterations_per_tick: int | None = None,
    seed: int = 0,
    threads: int = 0,
    profile: Profile = "default",
    dispatch: Mapping[str, object] | None = None,
    noise: Mapping[str, object] | None = None,
) -> Plan:
    """Play the day, learning of each order at its release time, and return what was driven.

    `dispatch` and `noise` have the keys of those sections of the settings. No settings file is read.
    """
    _require_amounts(seconds_per_tick=seconds_per_tick, iterations_per_tick=iterations_per_tick, threads=threads)
    _require_choice("profile", profile, get_args(Profile))
    policy = convert_section(_section("dispatch", dispatch), Policy, Path("dispatch"))
    mishaps = convert_section(_section("noise", noise), Noise, Path("noise"))
    history = [load_problem(day) for day in policy.history]
    from voltant.simulation.day import simulate_day

    budget = _budget(seconds_per_tick, iterations_per_tick, _USUAL_SECONDS_PER_TICK)
    day = simulate_day(problem, budget, SearchOptions(profile, seed, threads), policy, noise=mishaps, history=history)
    return _for_user(day.problem, day.plan)


def plan_night(problem: Problem, *, start: str | None = None) -> dict[str, Any]:
    """Schedule the charging at the depot before the day, and return what `voltant night` writes.

    The vans have their stated charge at `start`. By default that is `from` under [night], or else 18:00.
    """
    problem = with_night_from(problem, "start", start)
    return night_document(problem, morning.plan_night(problem))


def check(problem: Problem, plan: Plan) -> list[Fault]:
    """Every rule that the plan breaks, found by timing it afresh with the evaluator."""
    return judge(problem, plan).verdict.faults


def save(problem: Problem, plan: Plan, path: str | PathLike[str]) -> None:
    """Write .json, .csv, .xlsx or .geojson, by the extension."""
    write_plan(problem, plan, Path(path))


def load_plan(problem: Problem, path: str | PathLike[str]) -> Plan:
    """Read a plan or a driven day from JSON, or read a stop list and time it, with its charging stops and breaks."""
    return _for_user(problem, load_given(problem, Path(path)))


def to_rows(problem: Problem, plan: Plan) -> list[dict[str, Any]]:
    """The stop list that `save` writes as a table: each vehicle's stops in turn, and then the unserved orders."""
    header, *rows = stop_list(problem, plan)
    return [dict(zip(map(str, header), row, strict=True)) for row in rows]


def to_frame(problem: Problem, plan: Plan) -> "pandas.DataFrame":
    """The same as a data frame. Only this function needs pandas."""
    try:
        import pandas
    except ModuleNotFoundError:
        raise ModuleNotFoundError("to_frame needs pandas: install it, or use to_rows", name="pandas") from None
    header, *rows = stop_list(problem, plan)
    # An unserved order has no number, which would turn all the others into floats.
    return pandas.DataFrame(rows, columns=header).astype({"stop": "Int64"})


def _as_plan(problem: Problem, start: object) -> Plan | None:
    if start is None or isinstance(start, Plan):
        return start
    if isinstance(start, Mapping):
        return plan_of(problem, sequences_of(problem, start, "start"))
    if isinstance(start, str | PathLike):
        return load_given(problem, Path(start))
    raise InputError(f"start must be a plan, a mapping of vans to order ids, or a path, not {type(start).__name__}")


def _for_user(problem: Problem, plan: AnyPlan) -> Plan:
    return plan.written().drawn_by(partial(plan_html, problem))


def _budget(seconds: float | None, iterations: int | None, usual_seconds: float) -> Budget:
    if seconds is None and iterations is None:
        return Budget(usual_seconds)
    return Budget(seconds, iterations)


def _section(name: str, given: Mapping[str, object] | None) -> dict[str, object]:
    if not isinstance(given, Mapping | None):
        raise InputError(f"{name} must be a mapping of settings, not {given!r}")
    return {key: plain_value(value) for key, value in (given or {}).items()}


def _require_amounts(**amounts: float | None) -> None:
    for name, value in amounts.items():
        if value is not None and not (isfinite(value) and value >= 0):
            raise InputError(f"{name} must be zero or more, not {value}")


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")
