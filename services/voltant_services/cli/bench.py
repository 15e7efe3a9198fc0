"""`voltant bench`."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, get_args

from typer import Argument, Exit, Option

from voltant.errors import InputError
from voltant_services.cli import options
from voltant_services.cli.terminal import FAULT_FOUND, compile_with_notice, note, progress, say, say_table

if TYPE_CHECKING:
    from voltant.solver.options import Part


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
    vroom: Annotated[bool, Option("--vroom", help="Also run VROOM, on the files that have no batteries.")] = False,
    referee: Annotated[
        Path | None,
        Option(metavar="SCRIPT", exists=True, help="Must also exit 0 when given: FILE PLAN.json --charging MODE."),
    ] = None,
    referee_args: Annotated[
        str | None, Option(metavar="TEXT", help="Other arguments for the referee, such as 'judge {file} {plan}'.")
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where results and plans are kept.")] = Path("runs/bench"),
    fresh: options.Fresh = False,
    keep: Annotated[Path | None, Option(metavar="DIR", help="Copy plans that beat a best-known value here.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Plot gap against time, as .png or .svg.")] = None,
    config: options.Config = None,
) -> None:
    """Solve benchmark files, and compare with the best-known values."""
    from voltant.solver.options import Part, cores
    from voltant_services.batch import Batch, local_processes
    from voltant_services.bench.files import find_files, keep_records, trials_of
    from voltant_services.bench.records import read_records
    from voltant_services.bench.referee import referee_of
    from voltant_services.bench.table import Entry, by_contender, family_table
    from voltant_services.bench.trial import Outcome, Rival, Setup, run_trial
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
    asked: dict[Rival, bool] = {"pyvrp": pyvrp, "vroom": vroom}
    rivals = [rival for rival in asked if asked[rival]]
    for rival in rivals:
        import_module(rival)  # fail now, if it is not installed

    off = _parts(without or [])
    searches = [search.options(parts) for parts in dict.fromkeys([off, *(off | {p} for p in get_args(Part) if ablate)])]
    setup = Setup(budget, charging, referee_of(referee, referee_args), str(out.resolve() / "plans"))
    trials = [trial for file in find_files(sources, set(records)) for trial in trials_of(file, setup, searches, rivals)]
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
    for kept in keep_records(entries, keep) if keep else ():
        say(f"Kept {kept}")
    if plot:
        plot_progress(contenders, plot)
    if faulty := [entry for entry in entries if entry.outcome.faults]:
        note(f"{len(faulty)} plans break a rule: {', '.join(str(entry.trial.plan_file) for entry in faulty)}")
        raise Exit(FAULT_FOUND)
    say()
    say(f"Every plan passed the evaluator{' and the referee' if referee else ''}. They are in {out / 'plans'}.")


def _parts(names: list[str]) -> "frozenset[Part]":
    from voltant.solver.options import Part

    if unknown := [name for name in names if name not in get_args(Part)]:
        raise InputError(f"--without {unknown[0]}: the parts are {', '.join(get_args(Part))}")
    return frozenset(part for part in get_args(Part) if part in names)
