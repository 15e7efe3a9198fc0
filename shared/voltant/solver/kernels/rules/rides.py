"""The longest ride from a pickup to its drop-off. It is counted to the start of service there, so no wait hides it.

A wait on the way is avoided by leaving the pickup later, which may in turn hold up another ride.
"""

from math import inf

from voltant.solver.kernels.data import PAIR_DROP, PAIR_PICKUP, RELOAD, Data
from voltant.solver.kernels.routes.states import CHARGE, HOLD, SLACK, be_there_by, branch, charge_time, wait_until
from voltant.solver.kernels.rules.setups import work_time
from voltant.solver.kernels.rules.traffic import drive_time
from voltant.solver.kernels.rules.windows import window_for
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work

# A ride that only traffic makes too long is put off by ever longer steps, in hours, until the roads are clearer.
_PUT_OFF, _TIMES_PUT_OFF = 1 / 30, 24


@inlined
def begins_ride(node: Record) -> bool:
    return bool(node.longest_ride < inf and node.role == PAIR_PICKUP)


@inlined
def ends_ride(node: Record) -> bool:
    return bool(node.longest_ride < inf and node.role == PAIR_DROP)


@kernel
def trial_rides_fit(data: Data, work: Work, van: Record) -> bool:
    """Without charging and breaks. Also sets the time before which each pickup is not left. Needs the legs' gates."""
    size = work.scratch.trial_size
    rides = 0
    for position in range(size):
        work.legs[position].hold = -inf
        work.position_of[work.trial[position]] = position
        rides += begins_ride(data.nodes[work.trial[position]])
    if rides == 0:
        return True
    for attempt in range(rides + 1 + (_TIMES_PUT_OFF if data.settings.traffic else 0)):
        settled = True
        here = van.start
        clock = max(van.opens, work.legs[0].gate)
        busy = 0.0
        for position in range(size):
            target = work.trial[position]
            node = data.nodes[target]
            leg = work.legs[position]
            distance = data.distance[here, target]
            best = data.time[here, target] * van.pace if distance < inf else 0.0
            clock = max(clock, node.release)
            clock += drive_time(data, clock, best)
            clock = max(
                clock, work.legs[position + 1].gate if node.role == RELOAD else window_for(data, node, clock)[0]
            )
            busy += best
            if clock > node.closes + SLACK:
                return False
            if ends_ride(node):
                pickup = work.legs[work.position_of[node.partner]]
                if busy - pickup.busy > node.longest_ride + SLACK:
                    return False
                if clock - pickup.left > node.longest_ride + SLACK:
                    pickup.hold = clock - node.longest_ride + _PUT_OFF * max(0, attempt - rides + 1)
                    settled = False
            service = work_time(data, van, node, here, distance)
            clock = leg.left = max(clock + service, leg.hold)
            busy = leg.busy = busy + service
            here = target
        if settled:
            return True
    return False


@kernel
def begin_ride(work: Work, served: int, hold: float) -> int:
    """A state that leaves the pickup where `served` is."""
    index = branch(work, served, HOLD, work.states[served].node)
    state = work.states[index]
    wait_until(state, hold)
    state.boarded += state.ready
    return index


@kernel
def end_ride(data: Data, work: Work, state: Record, node: Record, opens: float) -> bool:
    """For a state that has reached a drop-off whose window opens then. False if the ride is too long."""
    level = state.low
    charged = False
    pickup = work.states[state.parent]
    while pickup.event != HOLD or pickup.node != node.partner:
        if pickup.event == CHARGE:
            level = pickup.left_with
            charged = True
        if pickup.parent < 0:  # a plan from outside may have the drop-off first
            return False
        pickup = work.states[pickup.parent]
    state.boarded -= pickup.ready
    due = max(pickup.ready, pickup.offset + charge_time(data, pickup, level)) + node.longest_ride
    if max(state.ready, opens) > due + SLACK:
        return False
    if charged:  # only a charging stop on the way makes the ride longer, and leaving the start later does not
        leave_by_open = state.leave_by_open
        be_there_by(data, state, due)
        state.leave_by_open = leave_by_open
    return True
