"""One way in for every kind of input."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.benchmarks.recognition import is_benchmark, read_benchmark
from voltant.model.problem import Charging, Problem


def load_problem(
    path: str | PathLike[str],
    *,
    charging: Charging | None = None,
    skip_bad_rows: bool = False,
    first_release: bool = False,
    on_road_outage: Callable[[InputError], None] | None = None,
    needs_orders: bool = True,
) -> Problem:
    """Read a benchmark file or a scenario folder.

    Faults raise one InputError. Doubts, and the rows that `skip_bad_rows` leaves out, are InputWarnings.
    `first_release` reads tables as release 1 did, which tells whether one of its run folders was made from them.
    `on_road_outage` is given the fault if a road server is down, and the problem is then returned without its roads.
    """
    path = Path(path)
    if path.is_dir() or path.name == "scenario.toml":
        from voltant.formats.scenario import read_scenario

        folder = path if path.is_dir() else path.parent
        problem = read_scenario(folder, skip_bad_rows, first_release, on_road_outage, needs_orders)
    elif path.suffix.lower() in (".csv", ".xlsx") and not is_benchmark(path):
        raise InputError(f"{path}: a table is not a whole input; give the folder that holds it and scenario.toml")
    else:
        problem = read_benchmark(path)
    return replace(problem, charging=charging) if charging else problem
