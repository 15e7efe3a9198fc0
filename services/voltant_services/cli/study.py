"""`voltant study`."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from voltant.errors import InputError
from voltant_services.cli import options
from voltant_services.cli.terminal import compile_with_notice, note, progress, say, say_table

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from voltant.model.problem import Problem
    from voltant_services.study.design import Design


def study(
    source: Annotated[Path, Argument(metavar="INPUT", exists=True, help="A scenario folder, or a study's .toml file.")],
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B",
            help="Values of vans, battery_kwh, plugs, charger_kw, site_kw, consumption or orders. May be repeated.",
        ),
    ] = None,
    days: Annotated[int | None, Option(metavar="N", help="Sampled days for each combination. Default: 10.")] = None,
    ticks: Annotated[int | None, Option(metavar="N", help="Re-optimizations a day. Default: 24.")] = None,
    iterations_per_tick: Annotated[int | None, Option(metavar="N", help="Search at each tick. Default: 20.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the tables and the report go.")] = Path("runs/study"),
    fresh: options.Fresh = False,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    seed: options.Seed = None,
    skip_bad_rows: options.SkipBadRows = False,
    config: options.Config = None,
) -> None:
    """Compare fleets over many simulated days: vans, batteries, plugs, winter."""
    from msgspec.structs import replace

    from voltant.formats.load import load_problem
    from voltant.formats.stored import pack_problem
    from voltant.solver.options import Budget, cores
    from voltant_services.batch import Batch, fingerprint
    from voltant_services.settings import load_settings
    from voltant_services.study.days import Day, Measures, simulate_sample
    from voltant_services.study.design import check_applies
    from voltant_services.study.report import group_days, summary_table, write_results

    settings = load_settings(config, search={"seed": seed, "cluster": cluster, "threads": 1})
    design = _read_design(source, vary or [], days=days, ticks=ticks, iterations_per_tick=iterations_per_tick)
    combinations = design.vary.combinations()
    problem = _scenario(source, design, skip_bad_rows)
    check_applies(design.vary, problem)
    scenario, history = pack_problem(problem), [pack_problem(load_problem(day)) for day in settings.dispatch.history]
    inputs, budget = fingerprint(b"".join([scenario, *history])), Budget(iterations=design.iterations_per_tick)
    policy = replace(settings.dispatch, ticks=design.ticks)
    wanted = [
        Day(inputs, values, number, budget, settings.search.options(), policy, settings.noise)
        for values in combinations
        for number in range(design.days)
    ]
    batch = Batch(wanted, Measures, out / "results.jsonl", fresh=fresh)
    resumed = len(batch.finished())
    note(f"Days to simulate: {len(wanted) - resumed}" + f", with {resumed} done by an earlier run" * bool(resumed))
    if batch.waiting():
        with _executor(settings.search.cluster, jobs or cores()) as executor, progress("Simulating") as show:
            for done, _ in enumerate(batch.run(partial(simulate_sample, scenario, history), executor), resumed + 1):
                show(done / len(wanted), f"{done} of {len(wanted)} days")
    variants = group_days(batch.finished())
    files = write_results(out, problem.name, variants)
    say_table(*summary_table(variants))
    say(f"Wrote {', '.join(map(str, files))}")


def _is_study_file(source: Path) -> bool:
    return source.suffix.lower() == ".toml" and source.name != "scenario.toml"


def _read_design(source: Path, vary: list[str], **flags: int | None) -> "Design":
    from voltant_services.settings import convert, read_toml
    from voltant_services.study.design import Design

    values = read_toml(source) if _is_study_file(source) else {}
    convert(values, Design, str(source))
    for text in vary:
        name, _, listed = text.partition("=")
        if not listed:
            raise InputError(f"--vary {text}: write a name and its values, as in vans=6,8,10")
        values.setdefault("vary", {})[name.strip()] = [value.strip() for value in listed.split(",")]
    given = {name: value for name, value in flags.items() if value is not None}
    return convert(values | given, Design, "the command line")


def _scenario(source: Path, design: "Design", skip_bad_rows: bool) -> "Problem":
    from tempfile import TemporaryDirectory

    from voltant.formats.load import load_problem
    from voltant.generate.city import write_city

    if not _is_study_file(source):
        return load_problem(source, skip_bad_rows=skip_bad_rows)
    if design.scenario:
        return load_problem(source.parent / design.scenario, skip_bad_rows=skip_bad_rows)
    with TemporaryDirectory() as folder:
        write_city(city := Path(folder, "city"))
        return load_problem(city)


@contextmanager
def _executor(cluster: str, processes: int) -> Iterator["Executor"]:
    from voltant_services.batch import local_processes

    if cluster in ("", "local"):
        compile_with_notice()
    if not cluster:
        with local_processes(processes) as pool:
            yield pool
        return
    from voltant_services.cluster.connection import check_address, connect

    check_address(cluster)
    with connect(cluster, processes) as client:
        if not client.nthreads():
            note(f"Waiting for a worker to join {cluster}.")
        yield client.get_executor(pure=False)
