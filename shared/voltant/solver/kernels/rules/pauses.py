"""A bound on the time that driving breaks take. `driving` places them."""

from math import ceil

from voltant.solver.kernels.data import EPSILON
from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.support.tables import Record


@inlined
def least_pause(van: Record, driving: float) -> float:
    """The driving breaks that so much driving needs at least."""
    if driving <= van.longest_drive + 100 * EPSILON:
        return 0.0
    return van.pause * (ceil(min(driving, 1e9) / van.longest_drive - 100 * EPSILON) - 1)
