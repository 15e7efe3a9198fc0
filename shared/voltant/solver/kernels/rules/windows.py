"""Several windows for one stop, of which the last may be soft."""

from math import inf

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.routes.states import be_there_by, spend, wait_until
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record


@inlined
def window_for(data: Data, node: Record, arrive: float) -> tuple[float, float]:
    """The first window that has not closed by then, or else the last."""
    index = node.first_window
    while index < node.first_window + node.window_count - 1 and data.windows[index].closes < arrive:
        index += 1
    return data.windows[index].opens, data.windows[index].closes


@kernel
def serve_in_window(data: Data, state: Record, node: Record, choice: int, service: float) -> bool:
    window = data.windows[node.first_window + choice]
    wait_until(state, window.opens)
    if choice == node.window_count - 1 and node.late_price < inf:
        be_late_after(state, window.closes, node.late_price, service)
    elif not be_there_by(data, state, window.closes):
        return False
    spend(state, service)
    return True


@kernel
def be_late_after(state: Record, due: float, price: float, service: float) -> None:
    """Charge for lateness here. How late it is depends on the open charge, so `cost_at` adds it up."""
    state.due = due + service
    state.late_price = price
    state.soft = True
    state.leave_by_open = min(state.leave_by_open, max(due, state.ready) - state.busy)
