"""The best plan of a tiny problem on the grid, by trying everything. It shares no code with Voltant's search.

It charges whole units and leaves at whole times, and ignores plug limits.
"""

from collections import namedtuple
from itertools import chain, combinations, permutations, product
from math import inf

# `carried`: deliveries and drop-offs on board. `collected`: pickups on board.
# `driven` (since a break) and `distance` stay 0 unless they are limited. `rides`: (order, when its pickup was left).
State = namedtuple(
    "State",
    "place time level rested done carried collected set_up driven distance rides",
    defaults=(False, 0, 0, frozenset()),
)

# Cost, distance and time on duty are whole numbers, and are kept as the digits of one.
COST, DISTANCE = 10**8, 10**4


def best_rank(problem):
    """(priorities of the unserved, highest first; vehicles; imbalance; cost; distance; time on duty), as ranked.

    In traffic the cost is in 64ths, and the last two mean nothing.
    """
    costs = [route_costs(problem, vehicle) for vehicle in problem.vehicles]
    ranks = []
    for owners in product(range(-1, len(costs)), repeat=len(problem.orders)):
        shares = [
            frozenset(o.id for o, k in zip(problem.orders, owners, strict=True) if k == n) for n in range(len(costs))
        ]
        cost = sum(known.get(share, inf) for known, share in zip(costs, shares, strict=True) if share)
        left = [order for order, owner in zip(problem.orders, owners, strict=True) if owner < 0]
        lost = sorted((order.priority for order in left if order.prize is None), reverse=True)
        cost += COST * sum(order.prize or 0 for order in left)
        groups = {(o.group, k) for o, k in zip(problem.orders, owners, strict=True) if o.group and k >= 0}
        if cost < inf and len(groups) == len(dict(groups)):
            stops = [sum(1 + bool(o.drop) for o in problem.orders if o.id in share) for share in shares if share]
            ranked = problem.objective == "vehicles" and any(order.prize is None for order in problem.orders)
            ranks.append((tuple(lost), len(stops) * ranked, unevenness(problem, stops), cost))
    *first, digits = min(ranks)
    cost = 64 * digits // COST / 64 if problem.traffic else digits // COST
    return *first, cost, digits % COST // DISTANCE, digits % DISTANCE


def unevenness(problem, works):
    if problem.balance is None or not works:
        return 0
    mean = sum(works) / len(works)
    lowest, highest = mean * (1 - problem.balance.tolerance), mean * (1 + problem.balance.tolerance)
    return round(sum(max(0, work - highest, lowest - work) for work in works), 4)


def creep(problem, time, ahead, until=inf):
    """Drive on an hour of the clock at a time, for a day on which the speed changes only on the hour, by powers of 2.

    Returns the time at which the leg ends or `until` is reached, and what is then left of the leg.
    """
    if not problem.traffic:
        return min(time + ahead, until), max(0, time + ahead - until)
    while ahead and time < until:
        speed = [1, *(speed for clock, speed in problem.traffic if clock <= time % 24)][-1]
        span = min(time // 1 + 1 - time, ahead / speed, until - time)
        time, ahead = time + span, ahead - span * speed
    return time, ahead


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
    return priced or limited or problem.traffic or any(leave == order.release for order in problem.orders)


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
                    self.serve(state), self.charge(state), self.rest(state), self.reload(state), self.linger(state)
                ):
                    if following.time <= self.deadline:
                        queue.setdefault(following.time, []).append((following, cost + added))

    def drive(self, state, place):
        distance, battery = self.problem.travel.leg(state.place, place)[0], self.vehicle.battery
        level = state.level - distance * battery.consumption if battery else 0
        van, limit = self.vehicle, self.vehicle.drive_limit
        if (battery and level < battery.reserve) or state.distance + distance > van.longest_distance:
            return
        time, ahead, driven = state.time, distance * van.pace, state.driven
        while ahead:
            began = time
            time, ahead = creep(self.problem, time, ahead, time + limit.longest - driven if limit else inf)
            driven += time - began if limit else 0
            if ahead:
                time, driven = time + limit.pause, 0
        state = state._replace(place=place, time=time, level=level, driven=driven, set_up=state.set_up and not distance)
        if van.longest_distance < inf:
            state = state._replace(distance=state.distance + distance)
        yield state, distance * (COST * (van.costs.per_distance if self.money else 1) + DISTANCE)

    def pause(self, state, since):
        """A driving break, for a vehicle that has stood since then."""
        if state.driven:
            yield state._replace(time=max(state.time, since + self.vehicle.drive_limit.pause), driven=0)

    def linger(self, state):
        """A driving break, or a little longer at a pickup before the ride begins."""
        yield from ((paused, 0) for paused in self.pause(state, state.time))
        for name, left in state.rides:
            if left == state.time and state.set_up and self.problem.order_by_id[name].place == state.place:
                yield state._replace(time=left + 1, rides=state.rides - {(name, left)} | {(name, left + 1)}), 0

    def arrive(self, state, place):
        """With or without the break on arrival."""
        for there, cost in self.drive(state, place):
            yield there, cost
            yield from ((rested, cost) for rested, _ in self.rest(there))
            yield from ((paused, cost) for paused in self.pause(there, there.time))

    def rest(self, state, plugged_in=False):
        rest = self.vehicle.rest
        has_left = state.time > self.leave or state.done or state.carried & {o.id for o in self.orders if o.drop}
        if not state.rested and state.time <= rest.window.closes and (has_left or plugged_in):
            start = max(state.time, rest.window.opens)
            rested = state._replace(time=start + rest.duration, rested=True)
            yield rested, 0
            yield from ((paused, 0) for paused in self.pause(rested, state.time if plugged_in else start))

    def fits(self, state):
        loads = [order.load for order in self.orders if order.id in state.carried]
        loads += [order.return_load or order.load for order in self.orders if order.id in state.collected]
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
                yield from (
                    (s._replace(time=s.time + reload.duration, set_up=False), cost) for s in self.load_up(there)
                )

    def serve(self, state):
        for order in self.orders:
            name, on_board = {order.id}, order.id in state.carried
            if order.id in state.done or (order.kind == "delivery" and not on_board):
                continue
            made = sum(
                (1 + bool(o.drop)) if o.id in state.done else bool(o.drop) and o.id in state.carried
                for o in self.orders
            )
            if made == self.vehicle.most_stops or not state.done.issuperset(order.after):
                continue
            if on_board:
                work, after = order.drop or order, state._replace(done=state.done | name, carried=state.carried - name)
                after = after._replace(collected=state.collected | name if order.return_load else state.collected)
            elif order.drop:
                work, after = order, state._replace(carried=state.carried | name)
            else:
                work, after = order, state._replace(done=state.done | name, collected=state.collected | name)
            for there, cost in self.arrive(after._replace(time=max(after.time, order.release)), work.place):
                window = next((w for w in work.windows if there.time <= w.closes), work.windows[-1])
                late = max(0, there.time - window.closes)
                start = max(there.time, window.opens)
                rides = dict(there.rides)
                ride = start - rides.pop(order.id, start)
                if self.fits(there) and (not late or order.late_cost) and ride <= order.longest_ride:
                    time = start + work.service * self.vehicle.service_factor + (0 if there.set_up else work.setup)
                    if order.longest_ride < inf and not on_board:
                        rides[order.id] = time
                    served = there._replace(time=time, set_up=True, rides=frozenset(rides.items()))
                    yield served, cost + COST * late * (order.late_cost or 0)

    def charge(self, state):
        battery = self.vehicle.battery
        for site in self.problem.chargers if battery else ():
            for there, cost in self.drive(state, site.place):
                stay = site.stop_time
                there = there._replace(set_up=False)
                for level in range(int(there.level) + 1, int(battery.capacity) + 1):
                    limits = [power for start, power in battery.curve if start * battery.capacity < level]
                    stay += 1 / min([site.power, *limits[-1:]])
                    start = max(there.time, site.hours[0].opens)
                    if start + stay <= site.hours[0].closes and (
                        level == battery.capacity or self.problem.charging != "full"
                    ):
                        paid = cost + COST * (level - there.level) * site.price * self.money
                        yield there._replace(time=start + stay, level=level), paid
                        for paused in self.pause(there._replace(time=start + stay, level=level), start):
                            yield paused, paid
                        for rested, _ in self.rest(there._replace(time=start, level=level), plugged_in=True):
                            yield rested._replace(time=max(rested.time, start + stay)), paid

    def finish(self, state, cost):
        van = self.vehicle
        for end, added in self.drive(state, van.end or state.place) if not state.carried else ():
            if end.time <= self.deadline and (end.rested or end.time <= van.rest.window.closes):
                duty = end.time - self.leave
                hire = van.costs.fixed + van.costs.per_time * duty if self.money else self.problem.hour_worth_km * duty
                yield state.done, cost + added + COST * hire + duty
