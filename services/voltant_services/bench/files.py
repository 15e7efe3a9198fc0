"""Which files are solved, and which of their plans are worth keeping."""

import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from voltant.errors import InputError
from voltant.formats.benchmarks.recognition import is_benchmark
from voltant.formats.faults import note
from voltant.formats.load import load_problem
from voltant.formats.plan_json import load_plan
from voltant.model.check import evaluate
from voltant.model.objective import Rank, rank
from voltant.model.problem import Problem
from voltant.solver.options import SearchOptions
from voltant_services.batch import fingerprint
from voltant_services.bench.table import Entry
from voltant_services.bench.trial import Rival, Setup, Trial


def find_files(sources: list[Path], listed: set[str]) -> list[Path]:
    """Of a folder, the benchmark files; and of those only the `listed` ones, if any are."""
    files = []
    for source in sources:
        files += _in_folder(source, listed) if source.is_dir() else [source]
    if unlisted := [file for file in files if listed and file.stem.lower() not in listed]:
        raise InputError("\n".join(f"{file}: --best has no row for {file.stem}" for file in unlisted))
    return list(dict.fromkeys(files))


def _in_folder(folder: Path, listed: set[str]) -> list[Path]:
    inside = sorted(file for file in folder.glob("[!.]*") if file.is_file())
    wanted = [file for file in inside if not listed or file.stem.lower() in listed]
    found = [file for file in wanted if is_benchmark(file)]
    # A file beside one of its own name is its published solution, or the like.
    names = {file.stem for file in found}
    others = [file for file in wanted if file.stem not in names]
    if listed:
        found += others  # reading them says what is wrong
    elif others:
        note(f"{folder}: left out, as they are not benchmark files: {', '.join(file.name for file in others[:10])}")
    if not found:
        raise InputError(f"{folder}: holds no benchmark file{' that --best lists' if listed and inside else ''}")
    return found


def trials_of(file: Path, setup: Setup, searches: Sequence[SearchOptions], rivals: Sequence[Rival]) -> Iterator[Trial]:
    """Reads the file, so that a bad one is refused before any search starts."""
    electric = any(vehicle.battery for vehicle in load_problem(file).vehicles)
    name, content = str(file.resolve()), fingerprint(file.read_bytes())
    for options in searches:
        yield Trial(name, content, "voltant", options, setup)
    for rival in () if electric else rivals:
        yield Trial(name, content, rival, SearchOptions(seed=searches[0].seed), setup)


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
