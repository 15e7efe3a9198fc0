"""The earliest and latest times at each stop of the trial route, with and without its break. See `work.STAGE`."""

from math import inf

from voltant.solver.kernels.data import EPSILON, RELOAD, Data
from voltant.solver.kernels.routes.duty import move_cost
from voltant.solver.kernels.rules.breaks import latest_unrested, leave_rested, start_rested
from voltant.solver.kernels.rules.limits import is_too_far, most_distance
from voltant.solver.kernels.rules.setups import work_time
from voltant.solver.kernels.rules.traffic import drive_on
from voltant.solver.kernels.rules.windows import window_for
from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work

UNKNOWN = -inf  # in the place of a cost: only the full schedule can tell


@inlined
def go_forward(data: Data, work: Work, vehicle: int) -> float:
    """Fill in the stages' earliest times, and return the cost without time on duty and charging.

    Each stop is held to the first window that it can make, or to being no later than it must. Each leg takes as long as
    it does at its earliest, with the driving breaks that would fall on it. The other break is part of the first.
    """
    van = data.vehicles[vehicle]
    size = work.scratch.trial_size
    flexible = van.due < van.closes
    cost = van.fixed
    here = van.start
    ready = max(van.opens, work.legs[0].gate)
    rested = start_rested(van, ready)
    busy = used = length = waited = to_charger = 0.0
    period = 0
    driven = van.driven
    pause = max(0.0, van.pause - van.rest_duration)
    for position in range(size + 2):
        stage = work.stages[position]
        if position > 0:
            target = work.trial[position - 1] if position <= size else van.end
            node = data.nodes[target]
            distance = data.distance[here, target]
            if distance == inf:
                return UNKNOWN
            service = work_time(data, van, node, here, distance)
            time, period = drive_on(data, period, max(ready, node.release), data.time[here, target] * van.pace)
            cost += van.per_distance * distance + van.per_work * time + move_cost(data, node, vehicle)
            if van.limited:
                if waited >= van.pause:
                    driven = 0.0
                driven += time
                while driven > van.longest_drive + EPSILON:
                    driven -= van.longest_drive
                    time += pause
                    pause = van.pause
                    flexible = True
            arrive = max(ready, node.release) + time
            opens = node.opens
            closes = node.closes if position <= size else van.due
            if node.role == RELOAD:
                opens = work.legs[position].gate
            elif node.special:
                opens, closes = window_for(data, node, arrive)
                flexible |= node.window_count > 1 or node.late_price < inf
            start = max(arrive, opens)
            waited = start - arrive
            if start > closes + EPSILON:
                if node.late_price == inf or node.promised:
                    return UNKNOWN if flexible else inf
                cost += node.late_price * (start - closes)
                closes = start
            if van.rest_closes < inf and position <= size:
                rested = leave_rested(van, opens, closes, service, arrive, max(rested, node.release) + time)
            else:
                rested += time
            ready = start + service
            busy += time + service
            length += distance
            used += work.legs[position - 1].consumption * distance
            here = target
            stage.least_detour = max(0.0, to_charger + node.from_charger - distance)
            to_charger = node.to_charger
            stage.time = time
            stage.work = service
            stage.opens = opens
            stage.closes = closes
        stage.node = here
        stage.ready = ready
        stage.rested = rested
        stage.busy = busy
        stage.used = used
    work.scratch.flexible = flexible
    work.scratch.spare_distance = most_distance(van) - length
    return inf if is_too_far(van, length) else cost


@inlined
def go_back(data: Data, work: Work, van: Record) -> None:
    """Fill in the stages' latest times. Those of the start are for leaving it."""
    size = work.scratch.trial_size
    arrive_by = van.due
    unrested_by = min(van.due, van.rest_closes)
    for position in range(size + 1, 0, -1):
        stage = work.stages[position]
        if van.rest_closes < inf and position <= size:
            unrested_by = latest_unrested(van, stage.opens, stage.closes, stage.work, arrive_by, unrested_by)
        arrive_by = min(arrive_by - stage.work, stage.closes)
        stage.arrive_by = arrive_by
        stage.unrested_by = unrested_by
        arrive_by -= stage.time
        unrested_by -= stage.time
    start = work.stages[0]
    start.arrive_by = van.opens if van.out else arrive_by
    start.unrested_by = van.opens if van.out else unrested_by
