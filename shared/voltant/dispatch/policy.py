"""How the day is dispatched, and what the simulator does to it."""

from math import isfinite
from typing import Annotated

from msgspec import Meta, Struct

from voltant.model.problem import Problem, Window

Amount = Annotated[float, Meta(ge=0, le=1e9)]
Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=100_000)]

# A benchmark file has no unit of time, so its day counts as the paper's eight hours.
_BENCHMARK_MINUTES = 480


class Policy(Struct, frozen=True, forbid_unknown_fields=True):
    ticks: Annotated[int, Meta(ge=1, le=100_000)] = 96
    min_saving: Amount = 0.5  # per stop moved, in the objective's unit
    freeze_minutes: Amount = 0.0
    stay_out: bool = True
    charge_when_idle: bool = True
    anticipation: Annotated[float, Meta(ge=0, le=4)] = 0.9  # stand-ins for each order still expected
    expected_orders: Count = 0  # arriving during the day; 0: not known
    history: tuple[str, ...] = ()  # past days, as files or folders; the caller loads them
    warm: bool = True
    reoptimize: bool = True  # False: keep the morning's plan, insert new orders, and ignore delays and charge
    late_minutes: Amount = 2.0  # a van this far from its timetable is planned again
    silent_minutes: Amount = 10.0
    arrival_metres: Amount = 120.0


class Noise(Struct, frozen=True, forbid_unknown_fields=True):
    """Counts are for the whole day."""

    speed: Share = 0.0  # standard deviation of a leg's time, as a share of it
    consumption: Share = 0.0  # each van uses up to this share more than stated
    long_stops: Share = 0.0  # the chance that a stop takes two to four times as long
    swapped_stops: Share = 0.0  # the chance that a driver takes the stop after next first
    breakdowns: Count = 0
    charge_losses: Count = 0  # a van loses a fifth of its battery
    charger_outages: Count = 0
    cancellations: Count = 0
    order_changes: Count = 0
    shift_changes: Count = 0
    joining_vans: Count = 0


def day_span(problem: Problem) -> Window:
    """The shifts' span, made finite."""
    opens, closes = problem.horizon.opens, problem.horizon.closes
    return Window(opens, closes if isfinite(closes) and closes > opens else opens + 24)


def minute(problem: Problem) -> float:
    """One minute of a setting, in the problem's unit of time."""
    span = day_span(problem)
    return 1 / 60 if problem.calendar else (span.closes - span.opens) / _BENCHMARK_MINUTES
