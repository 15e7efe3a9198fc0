"""Charging stops in the full schedule: curves, prices, opening hours and plugs.

How much to take at a charger is decided on reaching the next one. Only a few levels can be best: the least, the
most that costs no time, and, where the earlier charger is the better, the bends of its curve and the most
(Baum et al. 2019, Froger et al. 2019).
"""

from math import inf

from voltant.solver.kernels.data import NONE, Data
from voltant.solver.kernels.routes.curves import band_at, level_reached, time_to_reach
from voltant.solver.kernels.routes.states import (
    CHARGE,
    SLACK,
    STOP_COST,
    be_there_by,
    branch,
    drive,
    free_level,
    settle,
    spend,
    wait_until,
)
from voltant.solver.kernels.routes.timetable import reach_charger
from voltant.solver.kernels.rules.breaks import rest_while_charging
from voltant.solver.kernels.rules.driving import pause_while_charging
from voltant.solver.kernels.rules.plugs import OPENINGS_TRIED, next_opening
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import APPROXIMATE, Work


@kernel
def charge_along(data: Data, work: Work, vehicle: int, parent: int, first: int, last: int, leg: Record) -> int:
    """Drive a state through the chargers from `first` to `last`.

    Returns an index: the states from there on are those plugged in at the last charger.
    """
    van = data.vehicles[vehicle]
    scratch = work.scratch
    begin = parent
    end = parent + 1
    charger = first
    while True:
        fresh = scratch.state_count
        for index in range(begin, end):
            _plug_in(data, work, vehicle, index, charger, leg)
        begin = fresh
        end = scratch.state_count
        if charger == last or begin == end:
            return begin
        charger = data.hops[van.range_class * len(data.chargers) + charger, last].next


@inlined
def _plug_in(data: Data, work: Work, vehicle: int, parent: int, charger: int, leg: Record) -> None:
    van = data.vehicles[vehicle]
    site = data.chargers[charger]
    scratch = work.scratch
    curve = data.curve_of[van.kind, charger]
    after = 0.0
    level = NONE * 1.0
    openings = 0
    while scratch.state_count < len(work.states) - 4:
        index = branch(work, parent, CHARGE, site.node)
        state = work.states[index]
        reached = drive(data, van, state, work.states[parent].node, site.node, leg.consumption, van.reserve)
        opens = 0.0
        closes = inf
        if reached and site.restricted:
            opens, closes = next_opening(data, work, charger, vehicle, max(state.ready, after))
        if not reached or opens > leg.latest or opens == inf:
            scratch.state_count = index
            return
        wait_until(state, opens)
        if level < 0:
            thrifty = state.price > site.price or state.soft or van.timed
            level = state.low if thrifty else free_level(data, state)
        following = _next_level(data, van, state, site, curve, level)
        if _start_charging(data, work, van, index, site, curve, level, closes):
            if not state.rested:
                rest_while_charging(work, van, index, site.stop_time)
            for plugged_in in range(index, scratch.state_count if scratch.may_pause else index):
                if work.states[plugged_in].driven > 0:
                    pause_while_charging(work, van, plugged_in, site.stop_time)
            cut_short = state.offset + state.high_time >= closes - SLACK
        else:
            scratch.state_count = index
            cut_short = True
        level = following
        if level < 0:
            openings += 1
            if closes == inf or openings == OPENINGS_TRIED or not (cut_short or van.timed):
                return
            after = closes + SLACK


@inlined
def _next_level(data: Data, van: Record, state: Record, site: Record, curve: int, level: float) -> float:
    """The next level worth leaving the last charger with, on the way to this one; negative if there is none."""
    if level >= state.high - SLACK:
        return -1.0
    free = free_level(data, state)
    if van.keeps_duty:
        idle = _idle_level(data, state)
        if level + SLACK < idle < free:
            return idle
    if free > level + SLACK:
        return free
    band = band_at(data, state.curve, level + SLACK)
    there = data.bands[band].unit_time
    here = data.bands[band_at(data, curve, state.high - state.used - SLACK)].unit_time  # the slowest that it can save
    if there < inf and (there < here or state.price < site.price or site.restricted):
        return min(state.high, data.bands[band + 1].level)
    return -1.0


@inlined
def _idle_level(data: Data, state: Record) -> float:
    """The highest level to leave the last charger with that makes the day no longer, leaving as late as it can."""
    waiting = min(state.ready - state.busy, state.leave_by_open) - state.leave_by
    return level_reached(data, state.curve, state.plug_time + max(waiting, state.least_stay))


@inlined
def _start_charging(
    data: Data, work: Work, van: Record, index: int, site: Record, curve: int, level: float, closes: float
) -> bool:
    state = work.states[index]
    settle(data, work, state, level)
    if state.guessed and work.scratch.width != APPROXIMATE and not reach_charger(data, work, van, index):
        return False
    state.guessed = False
    spend(state, site.stop_time)
    state.cost += STOP_COST + work.scratch.per_work * site.stop_time
    state.curve = curve
    state.due = closes
    state.price = site.price
    state.plug_time = state.low_time = time_to_reach(data, curve, state.low)
    state.offset = state.ready - state.plug_time
    state.high = max(state.low, level_reached(data, curve, inf))
    state.high_time = time_to_reach(data, curve, state.high)
    if data.settings.full_charging:
        state.low = state.high
        state.low_time = state.high_time
        state.ready = state.offset + state.high_time
    return be_there_by(data, state, closes)
