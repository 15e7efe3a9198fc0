"""Commands that work on files alone."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from voltant_services.cli import options
from voltant_services.cli.terminal import FAULT_FOUND, compile_with_notice, note, progress, say

if TYPE_CHECKING:
    from voltant.model.plan import Plan, TimedPlan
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
    start: Annotated[
        Path | None, Option(metavar="PLAN", help="Search from this plan or stop list, and return none that is worse.")
    ] = None,
    night_from: options.NightFrom = None,
    skip_bad_rows: options.SkipBadRows = False,
    config: options.Config = None,
) -> None:
    """Plan the day with every order known in advance."""
    from voltant.given_plans import better_of, start_from
    from voltant_services.cli.results import check_destinations, deliver, headline, say_gain
    from voltant_services.settings import load_settings

    flags = {"threads": threads, "seed": seed, "profile": profile, "cluster": cluster}
    search = load_settings(config, search=flags).search
    budget = options.budget(seconds, iterations, search.seconds)
    check_destinations(out or [], source, start)
    problem = _load(source, charging, skip_bad_rows, night_from)
    given = _load_given(problem, start) if start else None
    if search.cluster:
        from voltant_services.cluster.connection import check_address

        check_address(search.cluster)
    compile_with_notice()
    from voltant.solver.solve import solve_with

    first = start_from(problem, given)
    with _planner(search) as planner, progress("Searching") as show:

        def report(spent: float, best: "TimedPlan") -> None:
            show(spent / budget.seconds if budget.seconds else None, headline(problem, best.summary))

        found = solve_with(planner, first.problem, budget, report, first.routes)
    morning, plan, night = better_of(first, found)
    deliver(morning, plan, out or [], night)
    if first.given:
        say_gain(morning, first.given.verdict, plan)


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
    plan: Annotated[Path, Argument(metavar="PLAN", help="A plan or a driven day in JSON, or a stop list.")],
    out: options.Out = None,
    charging: options.Charging = None,
    night_from: options.NightFrom = None,
    skip_bad_rows: options.SkipBadRows = False,
) -> None:
    """Time a plan and check it against every rule. Exits 1 if it breaks one."""
    from voltant.given_plans import is_stop_list, judge
    from voltant_services.cli.results import check_destinations, headline, say_balance, say_plan, write_results

    check_destinations(out or [], source, plan)
    problem = _load(source, charging, skip_bad_rows, night_from)
    stated = _load_given(problem, plan)
    morning, night, (timed, faults) = judge(problem, stated)
    has_times = len(timed.routes) == len(stated.routes)
    if out and has_times:
        write_results(morning, timed, out, night)
    elif out:
        note("warning: nothing is written, since some of its routes cannot be timed")
    if is_stop_list(plan):
        say_plan(morning, timed, night)
    if has_times:
        say_balance(morning, timed)
    for fault in faults:
        say(f"{fault.kind}: {fault}")
    if faults:
        figures = f" As it stands: {headline(problem, timed.summary)}" if has_times else ""
        say(f"{plan} has {len(faults)} fault{'s' * (len(faults) != 1)}.{figures}")
    else:
        if stated.summary.distance and abs(stated.summary.distance - timed.summary.distance) > 0.05:
            note(f"warning: its summary gives a distance of {stated.summary.distance:,.2f}, which its routes do not")
        say(f"{plan} keeps every rule: {headline(problem, timed.summary)}")
    if out and has_times:
        say(f"Wrote {', '.join(map(str, out))}")
    if faults:
        raise Exit(FAULT_FOUND)


def _load_given(problem: "Problem", path: Path) -> "Plan":
    from voltant.formats.plan_json import load_plan
    from voltant.formats.stop_lists import read_stop_list
    from voltant.given_plans import is_stop_list, plan_of

    if not is_stop_list(path):
        return load_plan(problem, path)
    sequences = read_stop_list(problem, path)
    compile_with_notice()
    return plan_of(problem, sequences)
