"""Turn the finished state of the full schedule into timed events, and book its plugs."""

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.routes.curves import time_to_reach
from voltant.solver.kernels.routes.states import CHARGE, FINISH, LEAVE, REST, SERVE
from voltant.solver.kernels.rules.plugs import book, cancel_bookings
from voltant.solver.kernels.rules.shifts import departure
from voltant.solver.kernels.support.jit import kernel
from voltant.solver.kernels.work import Work


@kernel
def write_timetable(data: Data, work: Work, vehicle: int) -> None:
    """Fill `work.events`, last event first, after `schedule_trial` has succeeded."""
    van = data.vehicles[vehicle]
    scratch = work.scratch
    index = work.frontier[0]
    clock = departure(van, work.states[index])
    count = 0
    level = 0.0
    while index != NONE and count < len(work.events) - 1:
        state = work.states[index]
        if state.event != LEAVE:
            event = work.events[count]
            event.event = state.event
            event.node = state.node
            event.start = state.not_before
            event.charge = 0.0
            event.finish = 0.0
            if state.event == CHARGE:
                event.charge = level - state.plug_level
                event.finish = time_to_reach(data, state.curve, level) - state.plug_time
            if state.event == CHARGE or state.event == FINISH:
                level = state.left_with
            count += 1
        index = state.parent
    start = work.events[count]
    start.event = LEAVE
    start.node = van.start
    start.start = clock
    start.finish = clock
    scratch.event_count = count + 1
    if data.settings.plug_limits:
        cancel_bookings(work, vehicle)
    # So far `start` is the time before which an event cannot start, and `finish` the time spent charging.
    for slot in range(count - 1, -1, -1):
        event = work.events[slot]
        before = work.events[slot + 1]
        node = data.nodes[event.node]
        if event.event == REST and before.event == CHARGE and before.node == event.node:
            arrive = before.start
        elif before.node == event.node:
            arrive = clock
        else:
            arrive = max(clock, node.release) + data.time[before.node, event.node] * van.pace
        event.start = max(event.start, arrive)
        if event.event == CHARGE:
            charger = event.node - data.chargers[0].node
            event.finish += event.start + data.chargers[charger].stop_time
            book(data, work, charger, vehicle, event.start, event.finish)
        else:
            event.finish = event.start + (van.rest_duration if event.event == REST else 0.0)
            event.finish += node.service if event.event == SERVE else 0.0
        clock = max(clock, event.finish)
