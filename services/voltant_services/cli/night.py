"""`voltant night`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from voltant.errors import InputError
from voltant_services.cli import options
from voltant_services.cli.terminal import compile_with_notice, note, say, say_table

if TYPE_CHECKING:
    from voltant.model.plan import TimedPlan
    from voltant.model.problem import Problem
    from voltant.night.schedule import Schedule, Summary

_MOST_LINES = 40


def night(
    source: options.Input,
    begins: Annotated[
        str | None,
        Option("--from", metavar="TIME", help="When the vans are in, on the evening before. Default: 18:00."),
    ] = None,
    out: Annotated[
        list[Path] | None, Option("--out", metavar="FILE", help="Write the schedule as .json. May be repeated.")
    ] = None,
    skip_bad_rows: options.SkipBadRows = False,
) -> None:
    """Plan the charging at the depot before the day: which plug, when and at what power."""
    from voltant.formats.files import write_atomically
    from voltant.formats.grid_tables import with_night_from
    from voltant.formats.load import load_problem
    from voltant.night.document import night_document
    from voltant.night.morning import plan_night
    from voltant_services.cli.results import check_destinations

    for file in out or []:
        if file.suffix.lower() != ".json":
            raise InputError(f"--out {file}: the name must end in .json")
    check_destinations(out or [], source)
    problem = with_night_from(load_problem(source, skip_bad_rows=skip_bad_rows, needs_orders=False), "--from", begins)
    schedule = plan_night(problem, route_roughly)
    for file in out or []:
        file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, json.dumps(night_document(problem, schedule), indent=1).encode() + b"\n")
    _say_vans(problem, schedule)
    say_night(problem, schedule)
    _say_on_arrival(problem, schedule)
    if out:
        say(f"Wrote {', '.join(map(str, out))}")


def route_roughly(problem: "Problem") -> "TimedPlan":
    from voltant.night.morning import rough_plan

    note("Not all vans can be filled, so the day is routed first, to see which need it most.")
    compile_with_notice()
    return rough_plan(problem)


def say_night(problem: "Problem", schedule: "Schedule") -> None:
    from voltant.night.schedule import summarise
    from voltant.night.sentences import shortfall_sentences

    for sentence in shortfall_sentences(problem, schedule):
        say(sentence)
    total = summarise(problem, schedule)
    say(f"The night: {_figures(total)}")


def _figures(total: "Summary") -> str:
    drawn = f"{total.energy:,.1f} kWh, cost {total.cost:z,.2f}, peak {total.peak_kw:,.1f} kW"
    return f"{drawn}, {total.short:,.1f} kWh short"


def _say_on_arrival(problem: "Problem", schedule: "Schedule") -> None:
    from voltant.night.on_arrival import charge_on_arrival
    from voltant.night.schedule import summarise
    from voltant.night.stays import Night

    total = summarise(problem, charge_on_arrival(Night(problem, schedule.stays)))
    if total.cost:
        say(f"Charging on arrival: {_figures(total)}")


def _say_vans(problem: "Problem", schedule: "Schedule") -> None:
    from voltant.night.schedule import session_cost

    levels = schedule.levels()
    rows = []
    for stay in schedule.stays[:_MOST_LINES]:
        sessions = [session for session in schedule.sessions if session.vehicle == stay.vehicle]
        periods = [period for session in sessions for period in session.periods]
        times = ["-", "-"]
        if periods:
            times = [problem.show_time(periods[0].opens), problem.show_time(periods[-1].closes)]
        plugs = ", ".join(f"{session.plug.charger}/{session.plug.number}" for session in sessions) or "-"
        energy = sum(session.energy for session in sessions)
        cost = sum(session_cost(problem, session) for session in sessions)
        shares = (f"{level / stay.battery.capacity:.0%}" for level in (stay.level, levels[stay.vehicle]))
        rows.append([stay.vehicle, plugs, *times, f"{energy:.1f}", f"{cost:z.2f}", *shares])
    if rows:
        say_table(["vehicle", "plug", "from", "until", "kWh", "cost", "has", "will have"], rows)
        if len(schedule.stays) > _MOST_LINES:
            say(f"... and {len(schedule.stays) - _MOST_LINES} more vehicles; --out writes them all")
        say()
