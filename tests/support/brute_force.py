"""The best plan of a tiny problem on the grid, by trying everything. It shares no code with Voltant's search.

It charges whole units and leaves at whole times, and ignores plug limits.
"""

from collections import namedtuple
from itertools import chain, combinations, product
from math import inf

# `carried`: deliveries and drop-offs on board. `collected`: pickups on board.
State = namedtuple("State", "place time level rested done carried collected")


def best_rank(problem):
    """(priorities of the unserved, highest first; vehicles; cost), as the objective ranks them."""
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
    return min(ranks)


def route_costs(problem, vehicle):
    """The least cost of serving each set of orders that the vehicle can."""
    best = {}
    timed = vehicle.longest_shift < inf or (problem.objective == "money" and vehicle.costs.per_time)
    late_start = timed or vehicle.rest or any(order.kind == "delivery" for order in problem.orders)
    for leave in range(int(vehicle.shift.opens), int(vehicle.shift.closes if late_start else vehicle.shift.opens + 1)):
        if leave == vehicle.shift.opens or timed or leave in _reasons_to_wait(problem, vehicle):
            for done, cost in _Day(problem, vehicle, leave).finish_all():
                best[done] = min(cost, best.get(done, inf))
    return best


def _reasons_to_wait(problem, vehicle):
    rested = [max(vehicle.rest.window.opens, vehicle.shift.opens) + vehicle.rest.duration] if vehicle.rest else []
    return [*rested, *(order.release for order in problem.orders)]


class _Day:
    def __init__(self, problem, vehicle, leave):
        self.problem, self.vehicle, self.leave = problem, vehicle, leave
        self.money = problem.objective == "money"
        self.orders = [o for o in problem.orders if o.skills <= vehicle.skills and o.vehicle in (None, vehicle.id)]
        self.deadline = min(vehicle.shift.closes, leave + vehicle.longest_shift)

    def finish_all(self):
        van, rest, nothing = self.vehicle, self.vehicle.rest, frozenset()
        rested = not rest or max(rest.window.opens, van.shift.opens) + rest.duration <= self.leave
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
            cost = distance * (self.vehicle.costs.per_distance if self.money else 1)
            yield state._replace(place=place, time=state.time + distance, level=level), cost

    def arrive(self, state, place):
        """With or without the break on arrival."""
        for there, cost in self.drive(state, place):
            yield there, cost
            yield from ((rested, cost) for rested, _ in self.rest(there))

    def rest(self, state):
        rest = self.vehicle.rest
        if not state.rested and state.time <= rest.window.closes:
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
                    yield there._replace(time=time), cost + late * (order.late_cost or 0)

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
                        paid = cost + (level - there.level) * site.price * self.money
                        yield there._replace(time=start + stay, level=level), paid
                        for rested, _ in self.rest(there._replace(time=start, level=level)):
                            yield rested._replace(time=max(rested.time, start + stay)), paid

    def finish(self, state, cost):
        van = self.vehicle
        for end, added in self.arrive(state, van.end or state.place) if not state.carried else ():
            if end.time <= self.deadline and (end.rested or end.time <= van.rest.window.closes):
                hire = van.costs.fixed + van.costs.per_time * (end.time - self.leave) if self.money else 0
                yield state.done, cost + added + hire
