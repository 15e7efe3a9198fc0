"""The end of a route: the shift's end, overtime, the longest shift, and the price of time on the road."""

from math import inf

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.routes.states import SLACK, be_there_by, longest_day, settle
from voltant.solver.kernels.rules.windows import be_late_after
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@inlined
def departure(van: Record, finished: Record) -> float:
    """When to leave the start: as early as it can, or, where time counts, late enough to save the waiting."""
    if not van.timed:
        return finished.leave_from
    return max(finished.leave_from, min(finished.leave_by, finished.ready - finished.busy))


@inlined
def latest_end(work: Work, van: Record, state: Record) -> float:
    closes = van.closes
    if work.scratch.first_extra <= work.scratch.trial_size:
        closes = van.due
    if not state.rested:
        closes = min(closes, van.rest_closes)
    return closes


@kernel
def finish_shift(data: Data, work: Work, van: Record, state: Record) -> float:
    """The cost of the whole route, for a state that has reached the end. Its `busy` is then its whole day."""
    if not be_there_by(data, state, latest_end(work, van, state)):
        return inf
    if van.due < van.closes:
        be_late_after(state, van.due, data.settings.late_weight, 0.0)
    settle(data, work, state, state.low)
    on_duty_from = van.opens if van.out else departure(van, state)
    duration = max(state.busy, state.ready - on_duty_from)
    if duration > longest_day(van, state) + SLACK:
        return inf
    state.busy = duration
    return state.cost + van.per_time * duration
