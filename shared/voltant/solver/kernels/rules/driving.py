"""The limit on driving without a break.

A break that nothing else calls for is taken on the road, as late as it can be. It pays to take one sooner only where
the vehicle stands anyway: in a wait, at a charger, or with the driver's other break (Goel 2009).
"""

from voltant.solver.kernels.routes.states import PAUSE, REST, STOP_COST, branch, spend
from voltant.solver.kernels.support.jit import kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@kernel
def pause_at(work: Work, van: Record, parent: int) -> int:
    """A state that has taken a driving break where `parent` is. The other break counts, if it has just ended."""
    before = work.states[parent]
    index = branch(work, parent, PAUSE, before.node)
    state = work.states[index]
    spend(state, max(0.0, van.pause - (van.rest_duration if before.event == REST else 0.0)))
    state.cost += STOP_COST
    state.driven = 0.0
    return index


@kernel
def pause_while_charging(work: Work, van: Record, plugged_in: int, stop_time: float) -> None:
    """Add a state for which the charging stop that `plugged_in` has just begun lasts as long as a driving break."""
    parent = work.states[plugged_in]
    state = work.states[branch(work, plugged_in, PAUSE, parent.node)]
    state.ready = max(state.ready, parent.offset + parent.plug_time - stop_time + van.pause)
    state.least_stay = max(state.least_stay, van.pause - stop_time)
    state.driven = 0.0
