"""The rules that are judged by a route's stops in their sequence, before any charging stop or break is placed."""

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.rules.loads import trial_loads_fit
from voltant.solver.kernels.rules.rides import trial_rides_fit
from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@inlined
def trial_keeps_rules(data: Data, work: Work, van: Record) -> bool:
    """Asked of every route with a special node. A limit of this kind makes the nodes that it binds special."""
    if not trial_loads_fit(data, work, van):
        return False
    if not data.settings.sequence_limits:
        return True
    return trial_rides_fit(data, work, van)
