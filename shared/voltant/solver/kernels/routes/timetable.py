"""Drive a finished state of the full schedule through once more, with every choice made.

That gives its timetable. In traffic it also gives its true cost, which the states only bound, and when to leave.
"""

from math import inf

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.routes.curves import time_to_reach
from voltant.solver.kernels.routes.states import (
    CHARGE,
    FINISH,
    HOLD,
    LEAVE,
    PAUSE,
    REST,
    ROAD_PAUSE,
    SERVE,
    SLACK,
    STOP_COST,
    longest_day,
)
from voltant.solver.kernels.rules.plugs import book, cancel_bookings
from voltant.solver.kernels.rules.promises import latest_start
from voltant.solver.kernels.rules.rides import ends_ride
from voltant.solver.kernels.rules.setups import work_time
from voltant.solver.kernels.rules.shifts import departure, latest_end
from voltant.solver.kernels.rules.traffic import covered, drive_on, period_at
from voltant.solver.kernels.rules.windows import window_for
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import APPROXIMATE, Work

_MOST_DEPARTURES = 300  # tried for one route
_STRIDE = 0.25  # hours between those that an approximate step tries, unless a window lies between
_NUDGE = 1e-8  # past a change of speed
_LEAST_STRIDE = 1e-5


@kernel
def write_timetable(data: Data, work: Work, vehicle: int) -> None:
    """Fill `work.events` and book the plugs, after `schedule_trial` has succeeded."""
    van = data.vehicles[vehicle]
    finished = work.frontier[0]
    _list_steps(data, work, van, finished)
    _follow(data, work, van, departure(van, work.states[finished]), True)
    if data.settings.plug_limits:
        cancel_bookings(work, vehicle)
        for index in range(work.scratch.event_count):
            event = work.events[index]
            if event.event == CHARGE:
                book(data, work, event.node - data.chargers[0].node, vehicle, event.start, event.finish)


@kernel
def cost_in_traffic(data: Data, work: Work, van: Record, finished: int) -> float:
    """The least cost of a finished state over all times of leaving. The state is then held to the best of them.

    The cost is linear in that time until some leg's end meets a change of speed or some stop the edge of its window,
    so only those times are tried.
    """
    scratch = work.scratch
    state = work.states[finished]
    fixed = _list_steps(data, work, van, finished)
    stride = _STRIDE if scratch.width == APPROXIMATE else 0.0
    leave = state.leave_from
    best = inf
    for _ in range(_MOST_DEPARTURES):
        cost, end, to_window, to_change = _follow(data, work, van, leave, False)
        if to_window < 0:
            break
        day = end - (van.opens if van.out else leave)
        cost += van.per_time * day
        if cost < best - van.per_time * _LEAST_STRIDE and day <= longest_day(van, state) + SLACK:
            best = cost
            state.leave_from = state.leave_by = leave
            state.ready = end
            state.busy = day
        if van.out or fixed + best <= state.outlook + van.per_time * _LEAST_STRIDE:
            break
        leave += max(_LEAST_STRIDE, min(to_window, max(to_change + _NUDGE, stride)))
    return fixed + best


@kernel
def reach_charger(data: Data, work: Work, van: Record, settled: int) -> bool:
    """Put right when a state gets to a charger in traffic, now that its last charge is settled. False if it cannot."""
    state = work.states[settled]
    _list_steps(data, work, van, settled)
    last = work.steps[work.scratch.step_count - 1]
    last.duration = 0.0
    last.by = inf
    _, state.ready, to_window, _ = _follow(data, work, van, state.leave_from, False)
    return to_window >= 0


@kernel
def _list_steps(data: Data, work: Work, van: Record, finished: int) -> float:
    """Fill `work.steps` from the state's ancestors. Returns the cost that does not depend on the times."""
    count = 0
    index = finished
    while index != NONE and count < len(work.steps):
        count += work.states[index].event != LEAVE
        index = work.states[index].parent
    work.scratch.step_count = count
    index = finished
    level = cost = 0.0
    while count:
        state = work.states[index]
        index = state.parent
        if state.event == LEAVE:
            continue
        count -= 1
        step = work.steps[count]
        step.event = state.event
        step.node = state.node
        step.not_before = state.not_before
        step.by = step.due = inf
        step.duration = step.charge = 0.0
        if state.event == CHARGE:
            step.charge = level - state.plug_level
            step.duration = data.chargers[state.node - data.chargers[0].node].stop_time
            step.duration += time_to_reach(data, state.curve, level) - state.plug_time
            step.by = state.due - step.duration
            cost += STOP_COST + state.price * step.charge + van.per_work * step.duration
        if state.event == CHARGE or state.event == FINISH:
            level = state.left_with
    return cost + _describe_steps(data, work, van, work.states[finished])


@inlined
def _describe_steps(data: Data, work: Work, van: Record, finished: Record) -> float:
    here = origin = van.start
    distance = cost = 0.0
    position = 0
    last_event = LEAVE
    for index in range(work.scratch.step_count):
        step = work.steps[index]
        node = data.nodes[step.node]
        step.moves = step.node != here
        if step.moves:
            origin = here
            here = step.node
            distance = data.distance[origin, here]
            step.time = data.time[origin, here] * van.pace
            cost += van.per_distance * distance
        step.overlaps = False
        if step.event == SERVE:
            step.duration = work_time(data, van, node, origin, distance)
            _describe_window(data, work, step, node, position)
            position += 1
        elif step.event == REST:
            step.duration = van.rest_duration
            step.by = van.rest_closes
            step.overlaps = last_event == CHARGE and not step.moves
        elif step.event == PAUSE:
            step.duration = van.pause
            step.overlaps = (last_event == CHARGE or last_event == REST) and not step.moves  # noqa: SIM109
            cost += STOP_COST
        elif step.event == FINISH:
            step.by = latest_end(work, van, finished)
            step.due = van.due if van.due < van.closes else inf
            step.late_price = data.settings.late_weight
        last_event = step.event
    return cost


@inlined
def _describe_window(data: Data, work: Work, step: Record, node: Record, position: int) -> None:
    step.by = window_for(data, node, step.not_before)[1]
    if node.late_price < inf and step.by == data.windows[node.first_window + node.window_count - 1].closes:
        step.due = step.by
        step.late_price = node.late_price
        step.by = latest_start(data, work, node, position)


@kernel
def _follow(data: Data, work: Work, van: Record, leave: float, record: bool) -> tuple[float, float, float, float]:
    """Take the steps, leaving the start then. With `record`, write the events.

    Returns the cost of the driving time and the lateness, the end, and how much later it could leave before it meets
    the edge of a window, and a change of speed. The first of those two is negative if a window is missed.
    """
    clock = began = standing = leave
    slope = 1.0  # of `clock`, against the time of leaving
    to_window = to_change = inf
    period = 0
    driven = van.driven
    cost = 0.0
    if record:
        work.scratch.event_count = 0
        _record(work, LEAVE, van.start, leave, leave, 0.0)
    for index in range(work.scratch.step_count):
        step = work.steps[index]
        node = data.nodes[step.node]
        if step.moves:
            if node.release > clock:
                to_window = min(to_window, (node.release - clock) / slope)
                clock = node.release
                slope = 0.0
            ahead = step.time
            left_in = period
            time, period = drive_on(data, period, clock, ahead)
            while driven + time > van.longest_drive + SLACK:
                stretch = max(0.0, van.longest_drive - driven)
                ahead -= covered(data, clock, stretch)
                if record:
                    _record(
                        work, ROAD_PAUSE, step.node, clock + stretch, clock + stretch + van.pause, 1 - ahead / step.time
                    )
                cost += van.per_work * stretch + 2 * STOP_COST
                clock += stretch + van.pause
                driven = 0.0
                time, period = drive_on(data, period, clock, ahead)
            if data.settings.traffic and slope > 0:
                last = data.periods[period]
                if left_in != period:
                    first = data.periods[period_at(data, clock)]
                    to_change = min(to_change, (first.closes - clock) / slope)
                    slope *= first.speed * last.slowness
                to_change = min(to_change, (last.closes - clock - time) / slope)
            cost += van.per_work * time
            clock += time
            driven += time
        ready = clock
        if step.overlaps:
            ready = standing if step.event == PAUSE else began
        began = max(ready, step.not_before)
        if not step.overlaps:
            standing = began
        if began > step.by + SLACK and not record:
            return inf, inf, -1.0, inf
        if slope > 0:
            edge = step.by if began > step.due - SLACK else min(step.by, step.due)
            if began > ready + SLACK:
                edge = began
            to_window = min(to_window, max(0.0, edge - ready) / slope)
            if began > ready + SLACK and not step.overlaps:
                slope = 0.0
        if began > step.due:
            cost += step.late_price * (began - step.due)
        if step.event == HOLD:
            work.left_at[step.node] = began
        elif step.event == SERVE and ends_ride(node) and began - work.left_at[node.partner] > node.longest_ride + SLACK:
            cost = inf
        if step.event == PAUSE or (step.event == REST and step.duration >= van.pause):
            driven = 0.0
        finish = began + step.duration
        if record and (step.event != PAUSE or finish > clock + SLACK):
            _record(work, step.event, step.node, began, finish, step.charge)
        clock = max(clock, finish)
    return cost, clock, to_window, to_change


@kernel
def _record(work: Work, kind: int, node: int, start: float, finish: float, amount: float) -> None:
    event = work.events[min(work.scratch.event_count, len(work.events) - 1)]
    event.event = kind
    event.node = node
    event.start = start
    event.finish = finish
    event.amount = amount
    work.scratch.event_count = min(work.scratch.event_count + 1, len(work.events))
