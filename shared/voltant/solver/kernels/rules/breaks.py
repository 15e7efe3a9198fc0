"""A break within its window: at a stop, before or after the work there, or while charging."""

from math import inf

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.routes.states import REST, SLACK, be_there_by, branch, spend, wait_until
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@kernel
def rest_at(data: Data, work: Work, van: Record, parent: int, node: int) -> int:
    """A state that has taken its break at the node where `parent` is, or -1."""
    index = branch(work, parent, REST, node)
    state = work.states[index]
    wait_until(state, van.rest_opens)
    if not be_there_by(data, state, van.rest_closes):
        return -1
    spend(state, van.rest_duration)
    _note_rest(van, state)
    return index


@kernel
def rest_while_charging(work: Work, van: Record, plugged_in: int, stop_time: float) -> int:
    """A state that takes its break during the charging stop that `plugged_in` has just begun, or -1."""
    parent = work.states[plugged_in]
    start = max(parent.offset + parent.plug_time - stop_time, van.rest_opens)
    if start > van.rest_closes + SLACK:
        return -1
    index = branch(work, plugged_in, REST, parent.node)
    state = work.states[index]
    state.leave_by = min(state.leave_by, van.rest_closes - (state.busy - stop_time))
    state.ready = max(state.ready, start + van.rest_duration)
    state.not_before = van.rest_opens
    state.least_stay = max(0.0, van.rest_duration - stop_time)
    _note_rest(van, state)
    return index


@inlined
def _note_rest(van: Record, state: Record) -> None:
    state.rested = True
    if van.rest_duration >= van.pause:
        state.driven = 0.0


# The rest is for those who follow a route by its earliest and latest times alone, and so know only breaks at stops.


@inlined
def start_rested(van: Record, ready: float) -> float:
    """The earliest that it can leave its start and owe no break any more."""
    if van.out:
        return _rest_from(van, ready)
    return max(ready, van.rest_closes)


@inlined
def leave_rested(van: Record, opens: float, closes: float, service: float, arrive: float, rested: float) -> float:
    """The earliest that it can leave a stop with the break taken, given its arrival without and with."""
    start = max(min(rested, _rest_from(van, arrive)), opens)
    leave = start + service if start <= closes + SLACK else inf
    return min(leave, _rest_from(van, max(arrive, opens) + service))


@inlined
def latest_unrested(
    van: Record, opens: float, closes: float, service: float, leave_by: float, unrested_by: float
) -> float:
    """The latest that it can reach a stop with the break still to take, given when it must leave with and without."""
    start = min(closes, max(unrested_by, _rest_by(van, leave_by)) - service)
    arrive = start if start >= opens - SLACK else -inf
    return max(arrive, _rest_by(van, min(closes, leave_by - service)))


@inlined
def _rest_from(van: Record, time: float) -> float:
    """When a break that can start from then on is over."""
    return max(time, van.rest_opens) + van.rest_duration if time <= van.rest_closes + SLACK else inf


@inlined
def _rest_by(van: Record, time: float) -> float:
    """When a break must start to be over by then."""
    start = min(time - van.rest_duration, van.rest_closes)
    return start if start >= van.rest_opens - SLACK else -inf
