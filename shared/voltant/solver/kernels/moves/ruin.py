"""The first half of a step: orders are removed, sometimes after two routes have exchanged parts or vehicles."""

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.moves.exchanges import cut_route, swap_best_tails, swap_tails_at, swap_vehicles
from voltant.solver.kernels.moves.removal import close_routes, remove_strings
from voltant.solver.kernels.support.jit import inlined
from voltant.solver.kernels.support.randomness import uniform
from voltant.solver.kernels.work import Work

_BEST_TAILS = 0.7  # of the tail swaps; the others cut at the seed


@inlined
def ruin(data: Data, work: Work, seed: int) -> bool:
    """Add to `work.removed` around the seed. False if what is left cannot be driven."""
    tuning = work.tuning
    draw = uniform(work)
    if work.vehicle_of[seed] != NONE:
        if draw < tuning.tail_swap_rate * _BEST_TAILS:
            seed = swap_best_tails(data, work, seed)
        elif draw < tuning.tail_swap_rate:
            swap_tails_at(data, work, seed)
        elif draw < tuning.tail_swap_rate + tuning.vehicle_swap_rate:
            swap_vehicles(data, work, work.vehicle_of[seed])
        elif draw > 1 - tuning.cut_rate:
            cut_route(data, work, seed)
    swapped = work.scratch.saved_count > 0
    if seed != NONE:
        remove_strings(data, work, seed)
    return close_routes(data, work, swapped)
