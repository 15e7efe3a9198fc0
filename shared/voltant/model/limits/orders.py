"""The limits that an order may have."""

from collections.abc import Iterator, Sequence
from math import inf

from msgspec.structs import replace

from voltant.model.faults import ROUNDING, TOLERANCE, Fault
from voltant.model.limits.limit import Limit, Progress, Refusal
from voltant.model.plan import TimedStop, key
from voltant.model.problem import Order, Problem, Vehicle, Window


class LongestRide(Limit):
    holder = Order
    field = "longest_ride"
    judged_by = "sequence"

    def faults(self, problem: Problem, vehicle: Vehicle, stops: Sequence[TimedStop]) -> Iterator[Fault]:
        left = {}
        for stop in stops:
            if stop.kind == "order":
                left[stop.id] = stop.depart
            elif stop.kind == "drop" and stop.id in left:
                ride = stop.arrive - left[stop.id]
                longest = problem.order_by_id[stop.id].longest_ride
                if ride > longest + TOLERANCE:
                    text = f"carries {stop.id} for {problem.show_duration(ride)}, over {problem.show_duration(longest)}"
                    yield Fault("ride", text, vehicle.id, stop.id)

    def explain(self, refusal: Refusal) -> str:
        problem = refusal.problem
        order = refusal.order
        show = problem.show_duration
        leg = problem.travel.leg(order.place, order.work("drop").place)[0]
        direct = leg * min(kind.pace for kind in refusal.nearest)
        if direct > order.longest_ride and not problem.traffic:
            return f"the drive to its drop-off takes {show(direct)}, and its ride may take {show(order.longest_ride)}"
        delays = "the traffic, charging or breaks" if problem.traffic else "charging or breaks"
        return f"its ride may take {show(order.longest_ride)}, which no vehicle can keep to with {delays} on the way"

    def vehicle_after(self, progress: Progress, vehicle: Vehicle) -> Vehicle:
        """A ride is counted from the van's departure, so at its pickup that stays as planned."""
        here = progress.stops[-1]
        if here.kind != "order" or here.failed or progress.order(here.id).longest_ride == inf:
            return vehicle
        return replace(vehicle, shift=Window(max(vehicle.shift.opens, here.depart - ROUNDING), vehicle.shift.closes))

    def order_on_board(self, progress: Progress, vehicle: Vehicle, order: Order) -> Order:
        """What is left of the ride becomes the drop-off's window, which is kept late rather than not at all."""
        if order.drop is None or order.longest_ride == inf:
            return order
        pickups = [stop for stop in progress.stops if key(stop) == (order.id, "order")]
        if not pickups:
            return order
        left = vehicle.shift.opens if pickups[-1] is progress.stops[-1] else pickups[-1].depart
        due = left + order.longest_ride + TOLERANCE / 10
        windows = order.drop.windows
        if due >= windows[-1].closes and order.late_cost is None:
            return order
        kept = [window for window in windows if window.opens <= due] or [windows[0]]
        closes = min(kept[-1].closes, max(due, kept[-1].opens))
        drop = replace(order.drop, windows=(*kept[:-1], Window(kept[-1].opens, closes)))
        return replace(order, drop=drop, late_cost=None)

    def contradiction(self, order: Order) -> str | None:
        if order.longest_ride < inf and order.drop is None:
            return "a ride runs from a pickup to its drop-off, and this order has no drop-off"
        return None

    def binds(self, item: Order | Vehicle) -> bool:
        """Once the goods are on board, the drop-off's window stands for it."""
        return isinstance(item, Order) and item.longest_ride < inf and not item.on_board


def has_limited_ride(problem: Problem, stops: Sequence[TimedStop]) -> bool:
    """Such a route may wait at a pickup on purpose. Timed anew, it would wait with the goods on board."""
    return any(stop.kind == "order" and problem.order_by_id[stop.id].longest_ride < inf for stop in stops)


ORDER_LIMITS = (LongestRide(),)
