"""Which files are solved, and which of their plans are worth keeping."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.load import load_problem
from voltant.formats.plan_json import load_plan
from voltant.model.check import evaluate
from voltant.model.objective import Rank, rank
from voltant.model.problem import Problem
from voltant.solver.options import SearchOptions
from voltant_services.batch import fingerprint
from voltant_services.bench.table import Entry
from voltant_services.bench.trial import Setup, Trial

_SUFFIXES = (".txt", ".xml")


def find_files(sources: list[Path], listed: set[str]) -> list[Path]:
    files = []
    for source in sources:
        inside = sorted(file for file in source.glob("*") if file.suffix.lower() in _SUFFIXES)
        found = [file for file in inside if not listed or file.stem.lower() in listed] if source.is_dir() else [source]
        if not found:
            raise InputError(f"{source}: holds no benchmark file{' that --best lists' if inside else ''}")
        files += found
    if unlisted := [file for file in files if listed and file.stem.lower() not in listed]:
        raise InputError("\n".join(f"{file}: --best has no row for {file.stem}" for file in unlisted))
    return list(dict.fromkeys(files))


def trials_of(file: Path, setup: Setup, searches: Sequence[SearchOptions], pyvrp: bool) -> Iterator[Trial]:
    """Reads the file, so that a bad one is refused before any search starts."""
    electric = any(vehicle.battery for vehicle in load_problem(file).vehicles)
    name, content = str(file.resolve()), fingerprint(file.read_bytes())
    for options in searches:
        yield Trial(name, content, "voltant", options, setup)
    if pyvrp and not electric:
        yield Trial(name, content, "pyvrp", SearchOptions(seed=searches[0].seed), setup)


def keep_records(entries: Iterable[Entry], folder: Path) -> Iterator[Path]:
    """One plan for each file and way of charging, replaced only by a better one. Yields those written."""
    for entry in entries:
        trial, charging = entry.trial, entry.outcome.charging
        if not (entry.beats_record and trial.solver == "voltant"):
            continue
        problem, kept = load_problem(trial.file, charging=charging), folder / f"{trial.instance}-{charging}.json"
        if not kept.exists() or _rank_of(problem, trial.plan_file) < _rank_of(problem, kept):
            folder.mkdir(parents=True, exist_ok=True)
            yield shutil.copyfile(trial.plan_file, kept)


def _rank_of(problem: Problem, file: Path) -> Rank:
    return rank(problem, evaluate(problem, load_plan(problem, file)).plan)
