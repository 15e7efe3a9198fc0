"""The best plan of a tiny problem on the grid, by trying everything. It shares no code with Voltant's search.

It charges whole units and leaves at whole times, and ignores plug limits.
"""

from collections import namedtuple
from itertools import chain, combinations, permutations, product
from math import inf

# `carried`: deliveries and drop-offs on board. `collected`: pickups on board.
State = namedtuple("State", "place time level rested done carried collected")

# Cost, distance and time on duty are whole numbers, and are kept as the digits of one.
COST, DISTANCE = 10**8, 10**4


def best_rank(problem):
    """(priorities of the unserved, highest first; vehicles; cost; distance; time on duty), as plans are ranked."""
    costs = [route_costs(problem, vehicle) for vehicle in problem.vehicles]
    ranks = []
    for owners in product(range(-1, len(costs)), repeat=len(problem.orders)):
        shares = [
            frozenset(o.id for o, k in zip(problem.orders, owners, strict=True) if k == n) for n in range(len(costs))
        ]
        cost = sum(known.get(share, inf) for known, share in zip(costs, shares, strict=True) if share)
        lost = sorted((o.priority for o, k in zip(problem.orders, owners, strict=True) if k < 0), reverse=True)
        if cost < inf:
            ranks.append((tuple(lost), sum(map(bool, shares)) if problem.objective == "vehicles" else 0, cost))
    lost, vehicles, digits = min(ranks)
    return lost, vehicles, digits // COST, digits % COST // DISTANCE, digits % DISTANCE


def least_lateness(problem):
    """Of vehicles that are out, with pickups or goods on board, one window each, and no battery or break."""

    def lateness(vehicle, sequence):
        place, time, late = vehicle.start, vehicle.shift.opens, 0
        for order in sequence:
            time = max(time + problem.travel.leg(place, order.place)[0], order.windows[0].opens)
            late += max(0, time - order.windows[0].closes)
            place, time = order.place, time + order.service
        return late + max(0, time + problem.travel.leg(place, vehicle.end)[0] - vehicle.shift.closes)

    def least(vehicle, owners):
        share = [order for order, owner in zip(problem.orders, owners, strict=True) if owner is vehicle]
        return min(lateness(vehicle, sequence) for sequence in permutations(share))

    choices = [[van for van in problem.vehicles if order.vehicle in (None, van.id)] for order in problem.orders]
    return min(sum(least(vehicle, owners) for vehicle in problem.vehicles) for owners in product(*choices))


def route_costs(problem, vehicle):
    """The least cost of serving each set of orders that the vehicle can."""
    best = {}
    for leave in range(int(vehicle.shift.opens), int(vehicle.shift.closes)):
        if leave == vehicle.shift.opens or _may_gain_by_leaving_at(problem, vehicle, leave):
            for done, cost in _Day(problem, vehicle, leave).finish_all():
                best[done] = min(cost, best.get(done, inf))
    return best


def _may_gain_by_leaving_at(problem, vehicle, leave):
    priced = problem.breaks_ties or (problem.objective == "money" and vehicle.costs.per_time)
    limited = vehicle.longest_shift < inf or (vehicle.rest and leave >= vehicle.rest.window.closes)
    return priced or limited or any(leave == order.release for order in problem.orders)


class _Day:
    def __init__(self, problem, vehicle, leave):
        self.problem, self.vehicle, self.leave = problem, vehicle, leave
        self.money = problem.objective == "money"
        self.orders = [o for o in problem.orders if o.skills <= vehicle.skills and o.vehicle in (None, vehicle.id)]
        self.deadline = min(vehicle.shift.closes, leave + vehicle.longest_shift)
        self.leaves_late = vehicle.rest and leave >= vehicle.rest.window.closes
        if self.leaves_late:
            self.deadline = min(self.deadline, leave + vehicle.rest.window.closes - vehicle.shift.opens)

    def finish_all(self):
        van, rest, nothing = self.vehicle, self.vehicle.rest, frozenset()
        rested = not rest or self.leaves_late
        start = State(
            van.start, self.leave, van.battery.charge if van.battery else 0, rested, nothing, nothing, nothing
        )
        queue = {self.leave: [(s, 0.0) for s in self.load_up(start) if s.time == self.leave]}
        seen = {}  # earlier, fuller and cheaper beats later, unless a full charge is forced
        while queue:
            for state, cost in sorted(queue.pop(min(queue)), key=lambda entry: (entry[1], -entry[0].level)):
                rivals = seen.setdefault(state._replace(time=0, level=0), [])
                if any(level >= state.level and paid <= cost for level, paid in rivals):
                    continue
                rivals.append((state.level, cost))
                yield from self.finish(state, cost)
                for following, added in chain(
                    self.serve(state), self.charge(state), self.rest(state), self.reload(state)
                ):
                    if following.time <= self.deadline:
                        queue.setdefault(following.time, []).append((following, cost + added))

    def drive(self, state, place):
        distance, battery = self.problem.travel.leg(state.place, place)[0], self.vehicle.battery
        level = state.level - distance * battery.consumption if battery else 0
        if not battery or level >= battery.reserve:
            cost = distance * (COST * (self.vehicle.costs.per_distance if self.money else 1) + DISTANCE)
            yield state._replace(place=place, time=state.time + distance, level=level), cost

    def arrive(self, state, place):
        """With or without the break on arrival."""
        for there, cost in self.drive(state, place):
            yield there, cost
            yield from ((rested, cost) for rested, _ in self.rest(there))

    def rest(self, state, plugged_in=False):
        rest = self.vehicle.rest
        has_left = state.time > self.leave or state.done or state.carried & {o.id for o in self.orders if o.drop}
        if not state.rested and state.time <= rest.window.closes and (has_left or plugged_in):
            yield state._replace(time=max(state.time, rest.window.opens) + rest.duration, rested=True), 0

    def fits(self, state):
        loads = [order.load for order in self.orders if order.id in state.carried | state.collected]
        return all(sum(amounts) <= room for *amounts, room in zip(*loads, self.vehicle.capacity, strict=True))

    def load_up(self, state):
        waiting = [order for order in self.orders if order.kind == "delivery" and order.id not in state.done]
        for taken in chain.from_iterable(combinations(waiting, size) for size in range(len(waiting) + 1)):
            time = max([state.time, *(order.release for order in taken)])
            loaded = state._replace(time=time, carried=state.carried | {o.id for o in taken}, collected=frozenset())
            if self.fits(loaded):
                yield loaded

    def reload(self, state):
        undelivered = any(order.kind == "delivery" and order.id in state.carried for order in self.orders)
        if (reload := self.vehicle.reload) and not undelivered:
            for there, cost in self.arrive(state, reload.place):
                yield from ((s._replace(time=s.time + reload.duration), cost) for s in self.load_up(there))

    def serve(self, state):
        for order in self.orders:
            name, on_board = {order.id}, order.id in state.carried
            if order.id in state.done or (order.kind == "delivery" and not on_board):
                continue
            if on_board:
                work, after = order.drop or order, state._replace(done=state.done | name, carried=state.carried - name)
            elif order.drop:
                work, after = order, state._replace(carried=state.carried | name)
            else:
                work, after = order, state._replace(done=state.done | name, collected=state.collected | name)
            for there, cost in self.arrive(after._replace(time=max(after.time, order.release)), work.place):
                window = next((w for w in work.windows if there.time <= w.closes), work.windows[-1])
                late = max(0, there.time - window.closes)
                if self.fits(there) and (not late or order.late_cost):
                    time = max(there.time, window.opens) + work.service
                    yield there._replace(time=time), cost + COST * late * (order.late_cost or 0)

    def charge(self, state):
        battery = self.vehicle.battery
        for site in self.problem.chargers if battery else ():
            for there, cost in self.drive(state, site.place):
                stay = site.stop_time
                for level in range(int(there.level) + 1, int(battery.capacity) + 1):
                    limits = [power for start, power in battery.curve if start * battery.capacity < level]
                    stay += 1 / min([site.power, *limits[-1:]])
                    start = max(there.time, site.hours[0].opens)
                    if start + stay <= site.hours[0].closes and (
                        level == battery.capacity or self.problem.charging != "full"
                    ):
                        paid = cost + COST * (level - there.level) * site.price * self.money
                        yield there._replace(time=start + stay, level=level), paid
                        for rested, _ in self.rest(there._replace(time=start, level=level), plugged_in=True):
                            yield rested._replace(time=max(rested.time, start + stay)), paid

    def finish(self, state, cost):
        van = self.vehicle
        for end, added in self.drive(state, van.end or state.place) if not state.carried else ():
            if end.time <= self.deadline and (end.rested or end.time <= van.rest.window.closes):
                duty = end.time - self.leave
                hire = van.costs.fixed + van.costs.per_time * duty if self.money else self.problem.hour_worth_km * duty
                yield state.done, cost + added + COST * hire + duty
