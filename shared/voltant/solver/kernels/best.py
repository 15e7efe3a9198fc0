"""Keep the best plan that the work has held since it was loaded."""

from math import inf

from voltant.solver.kernels.data import EPSILON, NONE, Data
from voltant.solver.kernels.rules.balance import imbalance
from voltant.solver.kernels.rules.prizes import prizes_forgone
from voltant.solver.kernels.support.jit import inlined, kernel
from voltant.solver.kernels.support.tables import Record
from voltant.solver.kernels.work import Work


@inlined
def scores_better(missing: float, cost: float, other_missing: float, other_cost: float) -> bool:
    """`Score(missing, cost) < Score(other_missing, other_cost)`, for the kernels."""
    return missing < other_missing or (missing == other_missing and cost < other_cost)


@kernel
def note_if_best(data: Data, work: Work) -> bool:
    run = work.run
    scratch = work.scratch
    missing = run.dormant_weight
    for index in range(scratch.absent_count):
        missing += data.nodes[work.absent[index]].weight
    uneven = imbalance(data, work)
    cost = run.cost + prizes_forgone(data, work) + data.settings.balance_price * uneven
    if not scores_better(missing, cost, run.best_missing, run.best_cost - EPSILON):
        return False
    run.best_missing = missing
    run.best_cost = cost
    run.best_imbalance = uneven
    run.best_vehicles = run.vehicles
    bookings = 0
    for charger in range(len(work.booking_count) if data.settings.plug_limits else 0):
        for slot in range(work.booking_count[charger]):
            if work.bookings[charger, slot].vehicle != NONE and bookings < len(work.best_bookings):
                work.best_bookings[bookings] = work.bookings[charger, slot]
                bookings += 1
    run.best_size = write_entries(work, work.best)
    run.best_booking_count = bookings
    return True


@inlined
def make_best(data: Data, work: Work) -> None:
    """Let the plan in hand count as the best, whatever was before."""
    work.run.best_missing = inf
    note_if_best(data, work)


@inlined
def write_entries(work: Work, entries: Record) -> int:
    size = 0
    for index in range(work.scratch.active_count):
        vehicle = work.active[index]
        for position in range(1, work.routes[vehicle].length + 1):
            entries[size].node = work.visits[vehicle, position].node
            entries[size].vehicle = vehicle
            size += 1
    return size
