"""One way in for every kind of input."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from voltant.formats.benchmarks import read_benchmark
from voltant.model.problem import Charging, Problem


def load_problem(
    path: str | PathLike[str], *, charging: Charging | None = None, skip_bad_rows: bool = False
) -> Problem:
    """Read a benchmark file or a scenario folder.

    Faults raise one InputError. Doubts, and the rows that `skip_bad_rows` leaves out, are InputWarnings.
    """
    path = Path(path)
    if path.suffix.lower() == ".xml":
        from voltant.formats.montoya import read_montoya

        problem = read_montoya(path)
    else:
        problem = read_benchmark(path)
    return replace(problem, charging=charging) if charging else problem
