"""Commands that work on files alone."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from voltant_services.cli import options
from voltant_services.cli.terminal import FAULT_FOUND, compile_with_notice, note, progress, say

if TYPE_CHECKING:
    from voltant.model.plan import TimedPlan
    from voltant.model.problem import Charging, Problem
    from voltant.solver.planner import Planner
    from voltant_services.settings import SearchSettings


def solve(
    source: options.Input,
    seconds: options.Seconds = None,
    iterations: options.Iterations = None,
    threads: options.Threads = None,
    out: options.Out = None,
    seed: options.Seed = None,
    profile: options.Profile = None,
    charging: options.Charging = None,
    cluster: options.Cluster = None,
    night_from: options.NightFrom = None,
    skip_bad_rows: options.SkipBadRows = False,
    config: options.Config = None,
) -> None:
    """Plan the day with every order known in advance."""
    from voltant.night.morning import morning_of
    from voltant_services.cli.results import check_destinations, deliver, headline
    from voltant_services.settings import load_settings

    flags = {"threads": threads, "seed": seed, "profile": profile, "cluster": cluster}
    search = load_settings(config, search=flags).search
    budget = options.budget(seconds, iterations, search.seconds)
    check_destinations(out or [], source)
    problem = _load(source, charging, skip_bad_rows, night_from)
    if search.cluster:
        from voltant_services.cluster.connection import check_address

        check_address(search.cluster)
    compile_with_notice()
    from voltant.solver.solve import solve_with

    problem, night = morning_of(problem)
    with _planner(search) as planner, progress("Searching") as show:

        def report(spent: float, best: "TimedPlan") -> None:
            show(spent / budget.seconds if budget.seconds else None, headline(problem, best.summary))

        plan = solve_with(planner, problem, budget, report)
    deliver(problem, plan, out or [], night)


def _load(source: Path, charging: "Charging | None", skip_bad_rows: bool, night_from: str | None) -> "Problem":
    from voltant.formats.grid_tables import with_night_from
    from voltant.formats.load import load_problem

    problem = load_problem(source, charging=charging, skip_bad_rows=skip_bad_rows)
    if night_from is None:
        return problem
    return with_night_from(problem, "--night-from", night_from)


@contextmanager
def _planner(search: "SearchSettings") -> Iterator["Planner"]:
    from voltant.solver.planner import Planner

    if not search.cluster:
        yield Planner(search.options())
        return
    from voltant_services.cluster.planner import ClusterPlanner

    with closing(ClusterPlanner(search.options(), search.cluster, tell=note)) as planner:
        planner.wait_for_workers()
        yield planner


def simulate(
    source: options.Input,
    seconds_per_tick: Annotated[
        float | None, Option(metavar="X", min=0, help="Search this long at each tick. Default: 0.25.")
    ] = None,
    iterations_per_tick: Annotated[
        int | None, Option(metavar="N", min=0, help="Search this much at each tick; repeats exactly on one thread.")
    ] = None,
    threads: options.Threads = None,
    out: options.Out = None,
    seed: options.Seed = None,
    profile: options.Profile = None,
    charging: options.Charging = None,
    night_from: options.NightFrom = None,
    skip_bad_rows: options.SkipBadRows = False,
    config: options.Config = None,
) -> None:
    """Play the day in one process, as fast as it can."""
    from voltant.formats.load import load_problem
    from voltant_services.cli.results import check_destinations, deliver, headline
    from voltant_services.settings import load_settings

    settings = load_settings(config, search={"threads": threads, "seed": seed, "profile": profile})
    budget = options.budget(seconds_per_tick, iterations_per_tick, settings.search.seconds_per_tick)
    check_destinations(out or [], source)
    problem = _load(source, charging, skip_bad_rows, night_from)
    history = [load_problem(day) for day in settings.dispatch.history]
    compile_with_notice()
    from voltant.night.morning import morning_for
    from voltant.simulation.day import simulate_day

    with progress("Playing the day") as show:
        day = simulate_day(
            problem,
            budget,
            settings.search.options(),
            settings.dispatch,
            noise=settings.noise,
            history=history,
            on_tick=lambda done, ticks, summary: show(done / ticks, headline(problem, summary)),
        )
    deliver(day.problem, day.plan, out or [], morning_for(day.problem, day.plan)[1])
    say(f"Plan changes: {len(day.changes)}. Reassignments: {day.reassignments}. Late stops: {day.late_stops}.")
    if day.stranded:
        say(f"Stranded: {', '.join(day.stranded)}")


def check(
    source: options.Input,
    plan: Annotated[Path, Argument(metavar="PLAN.json", help="A plan or a driven day.")],
    charging: options.Charging = None,
    night_from: options.NightFrom = None,
    skip_bad_rows: options.SkipBadRows = False,
) -> None:
    """Check a plan against every rule. Exits 1 if it breaks one."""
    from voltant.formats.plan_json import load_plan
    from voltant.model.check import evaluate
    from voltant.night.morning import morning_for
    from voltant_services.cli.results import headline

    problem = _load(source, charging, skip_bad_rows, night_from)
    stated = load_plan(problem, plan)
    timed, faults = evaluate(morning_for(problem, stated)[0], stated)
    for fault in faults:
        say(f"{fault.kind}: {fault}")
    if faults:
        say(f"{plan} has {len(faults)} fault{'s' * (len(faults) != 1)}.")
        raise Exit(FAULT_FOUND)
    if stated.summary.distance and abs(stated.summary.distance - timed.summary.distance) > 0.05:
        note(f"warning: its summary gives a distance of {stated.summary.distance:,.2f}, which its routes do not")
    say(f"{plan} keeps every rule: {headline(problem, timed.summary)}")
