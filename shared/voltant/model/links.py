"""Orders that are tied to each other: one comes `after` others, or they share a `group`.

An id in `after` that the problem lacks binds nothing. That order has been dealt with, earlier in the day.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from voltant.model.faults import Fault
from voltant.model.plan import AnyRoute, AnyStop, is_visit, key
from voltant.model.problem import Order, Problem, Vehicle


def predecessors(problem: Problem, order: Order) -> list[Order]:
    return [problem.order_by_id[name] for name in order.after if name in problem.order_by_id]


def served_too_soon(problem: Problem, vehicle: Vehicle, stops: Sequence[AnyStop]) -> Iterator[Fault]:
    """A fault for each order that should have been finished before one of these stops, and is not."""
    made = set()
    for stop in stops if problem.has_links else ():
        if not is_visit(stop) or stop.failed:
            continue
        order = problem.order_by_id[stop.id]
        if order.after and (stop.id, "order") not in made:
            for other in predecessors(problem, order):
                if (other.id, "drop" if other.drop else "order") not in made:
                    yield Fault("link", f"serves {stop.id} without having served {other.id} first", vehicle.id, stop.id)
        made.add(key(stop))


def split_groups(problem: Problem, routes: Iterable[AnyRoute]) -> dict[str, list[str]]:
    """The groups that are on several vehicles, with those."""
    vehicles: dict[str, dict[str, None]] = defaultdict(dict)
    for route in routes if problem.has_links else ():
        for name in route.order_ids:
            if (order := problem.order_by_id.get(name)) and order.group:
                vehicles[order.group][route.vehicle] = None
    return {group: list(names) for group, names in vehicles.items() if len(names) > 1}


def families(orders: Sequence[Order]) -> list[list[int]]:
    """The sets of two or more orders that are tied together, directly or through others, by their numbers."""
    number = {order.id: index for index, order in enumerate(orders)}
    first_of_group: dict[str, int] = {}
    family = {index: [index] for index in range(len(orders))}
    for index, order in enumerate(orders):
        tied = [number[name] for name in order.after if name in number]
        if order.group:
            tied.append(first_of_group.setdefault(order.group, index))
        for other in tied:
            smaller, larger = sorted((family[index], family[other]), key=len)
            if smaller is not larger:
                larger += smaller
                family.update(dict.fromkeys(smaller, larger))
    return [sorted(members) for index, members in family.items() if len(members) > 1 and members[0] == index]


def followers(orders: Sequence[Order], numbers: Sequence[int]) -> list[int]:
    """The other orders that come after any of these, directly or not."""
    after = defaultdict(list)
    for index, order in enumerate(orders):
        for name in order.after:
            after[name].append(index)
    found = list(numbers)
    seen = set(numbers)
    for number in found:
        fresh = [index for index in after[orders[number].id] if index not in seen]
        seen.update(fresh)
        found += fresh
    return found[len(numbers) :]


def depths(after: Mapping[str, Sequence[str]]) -> dict[str, int]:
    """For each order, the longest chain of others before it. Those in a cycle, or after one, are left out."""
    followers = defaultdict(list)
    waits_for = dict.fromkeys(after, 0)
    for name, earlier in after.items():
        for other in earlier:
            if other in after:
                followers[other].append(name)
                waits_for[name] += 1
    free = [name for name, count in waits_for.items() if count == 0]
    found = dict.fromkeys(free, 0)
    for name in free:
        for follower in followers[name]:
            waits_for[follower] -= 1
            if waits_for[follower] == 0:
                found[follower] = found[name] + 1
                free.append(follower)
    return found


def cycles(after: Mapping[str, Sequence[str]]) -> Iterator[list[str]]:
    """Rings of orders, each of which comes after the next. There is at least one if the orders have no sequence."""
    stuck = after.keys() - depths(after).keys()
    seen: set[str] = set()
    for name in after:
        way = []
        while name in stuck and name not in seen:
            seen.add(name)
            way.append(name)
            name = next(other for other in after[name] if other in stuck)
        if name in way:
            yield way[way.index(name) :]
