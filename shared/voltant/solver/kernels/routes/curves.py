"""Charging time against battery level. A curve is a run of `data.bands`, named by its first row."""

from math import inf

from voltant.solver.kernels.data import Data
from voltant.solver.kernels.support.jit import inlined


@inlined
def band_at(data: Data, curve: int, level: float) -> int:
    """The band in which charging goes on from this level. At the top that is the last, whose unit time is infinite."""
    while data.bands[curve].unit_time < inf and data.bands[curve + 1].level <= level:
        curve += 1
    return curve


@inlined
def time_to_reach(data: Data, curve: int, level: float) -> float:
    band = data.bands[band_at(data, curve, level)]
    return band.time + (level - band.level) * band.unit_time if band.unit_time < inf else band.time


@inlined
def level_reached(data: Data, curve: int, time: float) -> float:
    while data.bands[curve].unit_time < inf and data.bands[curve + 1].time <= time:
        curve += 1
    band = data.bands[curve]
    return band.level + (time - band.time) / band.unit_time if band.unit_time < inf else band.level
