"""`voltant bench`."""

import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

from typer import Argument, Exit, Option

from voltant.errors import InputError
from voltant_services.cli import options
from voltant_services.cli.terminal import FAULT_FOUND, compile_with_notice, note, progress, say, say_table

if TYPE_CHECKING:
    from voltant.colony.options import Part
    from voltant_services.bench.table import Entry

_SUFFIXES = (".txt", ".xml")


def bench(
    sources: Annotated[list[Path], Argument(metavar="FILES", exists=True, help="Benchmark files, or folders of them.")],
    best: Annotated[
        Path | None, Option(metavar="CSV", help="Best-known values. Of a folder, only the files listed here run.")
    ] = None,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    jobs: options.Jobs = None,
    threads: Annotated[int, Option(metavar="N", min=1, help="Search threads for each file.")] = 1,
    seed: options.Seed = None,
    profile: options.Profile = None,
    charging: options.Charging = None,
    without: Annotated[
        list[str] | None, Option(metavar="PART", help="Switch a part of the search off. May be repeated.")
    ] = None,
    ablate: Annotated[bool, Option("--ablate", help="Also run with each part off in turn.")] = False,
    pyvrp: Annotated[bool, Option("--pyvrp", help="Also run PyVRP, on the files that have no batteries.")] = False,
    referee: Annotated[
        Path | None,
        Option(metavar="SCRIPT", exists=True, help="Must also exit 0 when given: FILE PLAN.json --charging MODE."),
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where results and plans are kept.")] = Path("runs/bench"),
    fresh: options.Fresh = False,
    keep: Annotated[Path | None, Option(metavar="DIR", help="Copy plans that beat a best-known value here.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Plot gap against time, as .png or .svg.")] = None,
    config: options.Config = None,
) -> None:
    """Solve benchmark files, and compare with the best-known values."""
    import msgspec
    from msgspec.structs import replace

    from voltant.colony.options import Part
    from voltant.formats.load import load_problem
    from voltant_services.batch import Batch, cores, fingerprint, local_processes
    from voltant_services.bench.records import read_records
    from voltant_services.bench.table import Entry, by_contender, family_table
    from voltant_services.bench.trial import Outcome, Trial, run_trial
    from voltant_services.settings import load_settings

    search = load_settings(config, search={"threads": threads, "seed": seed, "profile": profile}).search
    budget = options.budget(seconds, iterations, search.seconds)
    records = read_records(best) if best else {}
    if (plot or keep) and not best:
        raise InputError("--plot and --keep need --best")
    if plot:
        from voltant_services.bench.plot import plot_progress

        if plot.suffix not in (".png", ".svg") or not plot.parent.is_dir():
            raise InputError(f"{plot}: a plot is a .png or .svg file in a folder that exists")
    if pyvrp:
        import voltant_services.bench.rival  # noqa: F401  (fail now, if PyVRP is not installed)

    off = _parts(without or [])
    variants = dict.fromkeys([off, *(off | {part} for part in get_args(Part) if ablate)])
    trials = []
    for file in _files(sources, set(records)):
        problem = load_problem(file, charging=charging)
        judge = str(referee.resolve()) if referee else None
        trial = Trial(
            str(file.resolve()), fingerprint(file.read_bytes()), "voltant", search.options(), budget, charging, judge
        )
        trials += [replace(trial, options=search.options(parts)) for parts in variants]
        if pyvrp and not any(vehicle.battery for vehicle in problem.vehicles):
            trials.append(replace(trial, solver="pyvrp"))
    for number, trial in enumerate(trials):
        name = f"{trial.instance}-{fingerprint(msgspec.json.encode(trial, order='deterministic'))[:8]}.json"
        trials[number] = replace(trial, plan_file=str(out.resolve() / "plans" / name))

    batch = Batch(trials, Outcome, out / "results.jsonl", fresh=fresh)
    if resumed := len(batch.finished()):
        note(f"{resumed} of {len(trials)} results are from an earlier run in {out}; --fresh would run them again.")
    for trial, outcome in batch.finished():
        say(Entry(trial, outcome, records.get(trial.instance.lower())).describe())
    compile_with_notice()
    with progress("Solving") as show, local_processes(jobs or max(1, cores() // threads)) as pool:
        for done, (trial, outcome) in enumerate(batch.run(run_trial, pool), resumed + 1):
            say(Entry(trial, outcome, records.get(trial.instance.lower())).describe())
            show(done / len(trials), f"{done} of {len(trials)}")

    contenders = by_contender(batch.finished(), records)
    for name, entries in contenders.items():
        say()
        say(name)
        say_table(*family_table(entries))
    entries = [entry for entries in contenders.values() for entry in entries]
    if keep:
        _keep_records(entries, keep)
    if plot:
        plot_progress(contenders, plot)
    if faulty := [entry for entry in entries if entry.outcome.faults]:
        note(f"{len(faulty)} plans break a rule: {', '.join(entry.trial.plan_file for entry in faulty)}")
        raise Exit(FAULT_FOUND)
    say()
    say(f"Every plan passed the evaluator{' and the referee' if referee else ''}. They are in {out / 'plans'}.")


def _parts(names: list[str]) -> "frozenset[Part]":
    from voltant.colony.options import Part

    if unknown := [name for name in names if name not in get_args(Part)]:
        raise InputError(f"--without {unknown[0]}: the parts are {', '.join(get_args(Part))}")
    return frozenset(part for part in get_args(Part) if part in names)


def _files(sources: list[Path], listed: set[str]) -> list[Path]:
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


def _keep_records(entries: "list[Entry]", folder: Path) -> None:
    """One plan for each file and way of charging, replaced only by a better one."""
    from voltant.formats.load import load_problem
    from voltant.formats.plan_json import load_plan
    from voltant.model.evaluate import rank

    for entry in entries:
        if entry.beats_record and entry.trial.solver == "voltant":
            new, kept = Path(entry.trial.plan_file), folder / f"{entry.trial.instance}-{entry.outcome.charging}.json"
            problem = load_problem(Path(entry.trial.file), charging=entry.outcome.charging)
            ranks = [rank(problem, load_plan(problem, file)) for file in (new, kept) if file.exists()]
            if new.exists() and (len(ranks) == 1 or ranks[0] < ranks[1]):
                folder.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(new, kept)
                say(f"Kept {kept}")
