"""Keep the best plan that the work has held since it was loaded."""

from voltant.search.data import EPSILON, NONE, Data
from voltant.search.jit import inlined, kernel
from voltant.search.tables import Record
from voltant.search.work import Work


@kernel
def note_if_best(data: Data, work: Work) -> bool:
    walk, scratch = work.walk, work.scratch
    missing, cost = walk.dormant_weight, walk.cost
    for index in range(scratch.absent_count):
        node = data.nodes[work.absent[index]]
        missing += node.weight
        cost += node.worth if node.weight == 0 else 0.0
    if missing > walk.best_missing or (missing == walk.best_missing and cost >= walk.best_cost - EPSILON):
        return False
    walk.best_missing, walk.best_cost, walk.best_vehicles = missing, cost, walk.vehicles
    bookings = 0
    for charger in range(len(work.booking_count) if data.settings.plug_limits else 0):
        for slot in range(work.booking_count[charger]):
            if work.bookings[charger, slot].vehicle != NONE and bookings < len(work.best_bookings):
                work.best_bookings[bookings] = work.bookings[charger, slot]
                bookings += 1
    walk.best_size, walk.best_booking_count = write_entries(work, work.best), bookings
    return True


@inlined
def write_entries(work: Work, entries: Record) -> int:
    size = 0
    for index in range(work.scratch.active_count):
        vehicle = work.active[index]
        for position in range(1, work.routes[vehicle].length + 1):
            entries[size].node, entries[size].vehicle = work.visits[vehicle, position].node, vehicle
            size += 1
    return size
