"""A break within its window: at a stop, before or after the work there, or while charging."""

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.routes.states import REST, SLACK, be_there_by, branch, spend, wait_until
from voltant.solver.kernels.support.jit import kernel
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
    state.rested = True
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
    state.rested = True
    return index
