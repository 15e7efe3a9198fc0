"""Load, solve, inspect: what `import voltant` offers."""

from math import isfinite
from os import PathLike
from pathlib import Path
from typing import get_args

from voltant.errors import InputError as InputError
from voltant.errors import InputNote as InputNote
from voltant.errors import InputWarning as InputWarning
from voltant.formats import plan_json
from voltant.formats.export import write_plan
from voltant.formats.load import load_problem
from voltant.model.check import evaluate
from voltant.model.plan import Plan as Plan
from voltant.model.plan import Route as Route
from voltant.model.plan import Stop as Stop
from voltant.model.plan import Summary as Summary
from voltant.model.plan import Unserved as Unserved
from voltant.model.problem import Charging
from voltant.model.problem import Problem as Problem
from voltant.model.schedule import Fault as Fault
from voltant.solver.options import Budget, Profile, SearchOptions

_USUAL_SECONDS = 10.0


def load(path: str | PathLike[str], *, charging: Charging | None = None, skip_bad_rows: bool = False) -> Problem:
    """Read a scenario folder or a benchmark file. Faults raise InputError, and doubts are InputWarnings."""
    if charging is not None:
        _require_choice("charging", charging, get_args(Charging))
    return load_problem(path, charging=charging, skip_bad_rows=skip_bad_rows)


def solve(
    problem: Problem,
    *,
    seconds: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int = 0,
    profile: Profile = "default",
) -> Plan:
    """Search until either limit is reached, or for ten seconds. Orders that do not fit are in `Plan.unserved`.

    With `iterations` alone and `threads=1`, a seed always gives the same plan. `threads=0` is one a core.
    The first call on a machine compiles the search, which takes under a minute.
    """
    for name, value in (("seconds", seconds), ("iterations", iterations), ("threads", threads)):
        if value is not None and not (isfinite(value) and value >= 0):
            raise InputError(f"{name} must be zero or more, not {value}")
    _require_choice("profile", profile, get_args(Profile))
    from voltant.solver.solve import solve as search

    budget = Budget(_USUAL_SECONDS if seconds is None and iterations is None else seconds, iterations)
    return search(problem, budget, SearchOptions(profile, seed, threads)).written()


def check(problem: Problem, plan: Plan) -> list[Fault]:
    """Every rule that the plan breaks, found by code that shares nothing with the search."""
    return evaluate(problem, plan).faults


def save(problem: Problem, plan: Plan, path: str | PathLike[str]) -> None:
    """Write .json, .csv, .xlsx or .geojson, by the extension."""
    write_plan(problem, plan, Path(path))


def load_plan(problem: Problem, path: str | PathLike[str]) -> Plan:
    """Read a plan or a driven day from JSON."""
    return plan_json.load_plan(problem, Path(path))


def _require_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be {' or '.join(choices)}, not {value!r}")
