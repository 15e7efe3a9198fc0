"""Lateness and overtime keep promises. They never make room for a further order."""

from voltant.solver.kernels.data import DELIVERY, RELOAD, Data
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@kernel
def first_extra(data: Data, work: Work, van: Record) -> int:
    """The first position of the trial that an order without a promise holds up; past the end if there is none.

    A delivery does so from where it is loaded, unless it lies ready at the start.
    """
    size = work.scratch.trial_size
    loaded = 0
    reloaded = False
    for position in range(size):
        node = data.nodes[work.trial[position]]
        if node.role == RELOAD:
            loaded = position
            reloaded = True
        elif node.extra and node.role == DELIVERY and (reloaded or node.release > van.opens):
            return loaded
        elif node.extra:
            return position
    return size + 1


@inlined
def latest_start(data: Data, work: Work, node: Record, position: int) -> float:
    """Of service at this position of the trial."""
    if node.promised and position >= work.scratch.first_extra:
        return data.windows[node.first_window + node.window_count - 1].closes
    return node.closes
