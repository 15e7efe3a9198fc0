"""`voltant traffic`: what a run's earlier days say of the speed on the roads."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from voltant.errors import InputError
from voltant_services.cli.live import RunDir, find_run
from voltant_services.cli.options import Config
from voltant_services.cli.terminal import note, say, say_table

if TYPE_CHECKING:
    from voltant.model.problem import Problem, Traffic
    from voltant.travel.measured_legs import MeasuredLeg
    from voltant.travel.traffic_fit import Period
    from voltant_services.runtime.folder import RunFolder

Thing = TypeVar("Thing")


def traffic(
    days: Annotated[int, Option(metavar="N", min=1, help="Go by the last N days of the archive.")] = 28,
    run_dir: RunDir = None,
    config: Config = None,
) -> None:
    """Suggest the scenario's traffic from the legs that vans were seen or reported to drive."""
    from voltant.formats.traffic import traffic_text
    from voltant.travel.traffic_fit import FEWEST_LEGS, fit_periods, with_periods
    from voltant_services.optimizer.archive import archived_days
    from voltant_services.runtime.process import load_first_day

    folder = find_run(run_dir, config)
    dates = [when for when, _ in archived_days(folder)][-days:]
    if not dates:
        raise InputError(f"{folder.path} has no earlier day yet; a run archives each day when the next begins")
    problem = load_first_day(folder)
    legs = [leg for when in dates for leg in _legs_of(folder, problem, when)]
    say(f"Measured legs: {len(legs):,}, from {dates[0]} to {dates[-1]}.")
    if not (periods := fit_periods(legs)):
        say(
            f"That is too few: a time of day needs {FEWEST_LEGS}. A leg counts if both its stops were seen or reported."
        )
        return
    rows = ([_span(period), period.legs, _in_force(problem.traffic, period), f"{period.speed:g}"] for period in periods)
    say_table(["time", "legs", "in force", "measured"], rows)
    suggested = with_periods(problem.traffic, periods)
    if suggested == problem.traffic:
        say("The scenario fits these days as it is.")
        return
    say(f"Put this under [travel] in scenario.toml{', in place of its traffic' if problem.traffic else ''}:")
    say(f'traffic = "{traffic_text(suggested)}"')


def _legs_of(folder: "RunFolder", first: "Problem", when: date) -> list["MeasuredLeg"]:
    import dataclasses

    import msgspec

    from voltant.formats.faults import redirected
    from voltant.formats.plan_json import read_plan, time_in
    from voltant.formats.rows import charger_from_row, order_from_row, vehicle_from_row
    from voltant.model.problem import Calendar, Order, Window
    from voltant.travel.measured_legs import measured_legs
    from voltant_services.optimizer.archive import archived_day

    assert first.calendar is not None
    bare = dataclasses.replace(first, calendar=Calendar(when, first.calendar.timezone), orders=(), geocoder=None)

    def read_order(shown: Mapping[str, Any]) -> Order:
        order = order_from_row(bare, shown["row"])
        if slot := shown.get("promised"):
            return msgspec.structs.replace(order, windows=(Window(*(time_in(bare, at) for at in slot)),))
        return order

    try:
        day = msgspec.to_builtins(archived_day(folder, when))
        with redirected(lambda *_: None):
            problem = dataclasses.replace(
                bare,
                orders=_readable(day["orders"], read_order),
                vehicles=_readable(day["vehicles"], lambda shown: vehicle_from_row(bare, shown["row"])),
                chargers=_readable(day["chargers"], lambda shown: charger_from_row(bare, shown["row"])),
            )
        driven = read_plan(problem, day)
    except (InputError, msgspec.DecodeError, KeyError, TypeError) as error:
        note(f"warning: {folder.archive / str(when)} cannot be read, and is left out: {error}")
        return []
    return list(measured_legs(problem, driven))


def _readable(entries: Iterable[Mapping[str, Any]], read: Callable[[Mapping[str, Any]], Thing]) -> tuple[Thing, ...]:
    """The scenario may have changed since, so that a row no longer fits it."""
    things = []
    for entry in entries:
        with suppress(InputError):
            things.append(read(entry))
    return tuple(things)


def _span(period: "Period") -> str:
    from voltant.formats.traffic import clock_text

    return f"{clock_text(period.opens)}-{clock_text(period.closes)}"


def _in_force(traffic: "Traffic", period: "Period") -> str:
    from voltant.travel.traffic_fit import speed_at

    speeds = {speed_at(traffic, period.opens), *(speed for at, speed in traffic if period.opens < at < period.closes)}
    return f"{min(speeds):g} to {max(speeds):g}" if len(speeds) > 1 else f"{min(speeds):g}"
