"""Say when a van has strayed so far from its published timetable that the plan must be made again."""

from collections.abc import Sequence

from voltant.dispatch.causes import Cause, van_name
from voltant.dispatch.state.day import Day
from voltant.dispatch.state.fleet import Van
from voltant.model.plan import TimedStop, is_visit, key
from voltant.model.schedule import TOLERANCE

_CHARGE_REPLANNED = 0.02  # of the battery

Pairs = list[tuple[TimedStop, TimedStop]]  # each stop ahead: as published, and as now timed


def judge(day: Day, van: Van, published: Sequence[TimedStop]) -> None:
    """`published` are the stops that were ahead of the van in the last plan."""
    ahead = van.itinerary.ahead
    planned = {key(stop): stop for stop in reversed(published[-len(ahead) :])}
    if van.halted or not ahead:
        return
    if len(ahead) > len(published):
        if not any(cause.vehicle == van.id for cause in day.causes.values()):
            day.request_replan(Cause("late", f"{van_name(van.id)} has not got as far as was assumed", van.id))
        return
    if (held := van.itinerary.held) is not None:  # the stops after that one have no true times
        ahead = ahead[: held - van.itinerary.done]
    pairs = [(planned.pop(key(stop)), stop) for stop in ahead if key(stop) in planned]
    if pairs:
        _judge_charge(day, van, pairs)
        _judge_times(day, van, pairs)


def _judge_charge(day: Day, van: Van, pairs: Pairs) -> None:
    if (battery := van.vehicle.battery) is None:
        return
    gain = pairs[0][1].battery - pairs[0][0].battery
    short = any(new.battery < min(battery.reserve, old.battery) - TOLERANCE for old, new in pairs)
    if short or gain < -_CHARGE_REPLANNED * battery.capacity:
        day.request_replan(Cause("low_battery", f"{van_name(van.id)} has less charge than planned", van.id))
    elif gain > _CHARGE_REPLANNED * battery.capacity:
        day.request_replan(Cause("more_charge", f"{van_name(van.id)} has more charge than planned", van.id))


def _judge_times(day: Day, van: Van, pairs: Pairs) -> None:
    delay = max((new.start - old.start for old, new in pairs), key=abs)
    # A stop that is late already may slip a little further.
    missed = [
        new for old, new in pairs if is_visit(new) and new.late > old.late + (day.tolerance if old.late else TOLERANCE)
    ]
    by = day.base.show_duration(max(day.minute, abs(delay)) if day.base.calendar else abs(delay))
    if delay > day.tolerance:
        day.request_replan(Cause("late", f"{van_name(van.id)} is {by} late", van.id))
    elif missed:
        day.request_replan(Cause("late", f"{van_name(van.id)} would be late for {missed[0].id}", van.id))
    elif delay < -day.tolerance:
        day.request_replan(Cause("early", f"{van_name(van.id)} is {by} early", van.id))
