"""The settings of ruin and recreate."""

from msgspec import Struct
from msgspec.structs import replace

from voltant.solver.encoding.problem import Encoding
from voltant.solver.kernels.data import GENERAL
from voltant.solver.options import Part

# The share of steps that are careful falls with the square of the orders, as their cost rises.
_CAREFUL, _MOST_CAREFUL = 20, 0.2
_OPENING = 0.03  # of the steps, for each of the two ways to open a route
_FEW_ORDERS = 30  # with more, an insertion in a scenario settles for fewer places
# Trying every route for an order is cheap in a benchmark up to a size. Otherwise its chance is _FAR / orders.
_FAR, _CHEAP_TO_TRY = 50, 2000


class Tuning(Struct, frozen=True):
    """See `work.TUNING`."""

    removed: float = 10
    longest_string: float = 12
    split_rate: float = 0.5
    blink_rate: float = 0.01
    tail_swap_rate: float = 0.2
    vehicle_swap_rate: float = 0.05
    opening_rate: float = 0.0
    cut_rate: float = 0.0
    ant_rate: float = 0.1
    longest_way: int = 8
    ant_crossing: float = 0.7
    ant_ruin: float = 0.5
    pressure_rise: float = 0.01
    pressure_fall: float = 0.0002
    patience: int = 3
    approximate_rate: float = 0.995
    near: int = 40
    far_rate: float = 1.0
    retries: int = 10
    focus: float = 0.5


def tuning_for(encoding: Encoding, without: frozenset[Part]) -> Tuning:
    data = encoding.data
    orders = max(1, len(encoding.problem.orders))
    tuning = Tuning(approximate_rate=1 - min(_MOST_CAREFUL, _CAREFUL / orders**2))
    if orders > _FEW_ORDERS and data.vehicles["keeps_duty"].any():
        tuning = replace(tuning, patience=1)
    if orders > _CHEAP_TO_TRY or (data.vehicles["engine"] == GENERAL).any():
        tuning = replace(tuning, far_rate=min(1.0, _FAR / orders))
    if "tail_swaps" in without:
        tuning = replace(tuning, tail_swap_rate=0.0)
    if "pheromones" in without:
        tuning = replace(tuning, ant_rate=0.0)
    if not data.settings.fewest_vehicles and not data.settings.promises_broken:
        tuning = replace(tuning, opening_rate=_OPENING, cut_rate=_OPENING)
    vehicles_differ = len(encoding.kinds) > 1 or data.settings.move_cost > 0
    if not vehicles_differ:
        tuning = replace(tuning, vehicle_swap_rate=0.0)
    return tuning
