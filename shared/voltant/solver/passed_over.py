"""Why a plan leaves out an order that some vehicle could serve by itself: its links, or its prize."""

from collections.abc import Sequence
from functools import cached_property
from math import inf

from voltant.model.links import predecessors
from voltant.model.plan import TimedRoute, Unserved
from voltant.model.problem import Order
from voltant.solver.task import Task

_UNITS = {"vehicles": " km", "money": "", "time": " hours"}


class PassedOver:
    """The task's engine must have the plan of these routes in hand."""

    def __init__(self, task: Task, routes: Sequence[TimedRoute]) -> None:
        self._task = task
        self._problem = task.problem
        self._routes = routes

    @cached_property
    def _vehicle_of(self) -> dict[str, str]:
        return {name: route.vehicle for route in self._routes for name in route.order_ids}

    @cached_property
    def _served_of_group(self) -> dict[str, str]:
        return {self._problem.order_by_id[name].group: name for name in reversed(self._vehicle_of)}

    def explain(self, node: int) -> Unserved | None:
        """None if it is only that the vehicles are busy."""
        order = self._problem.orders[node]
        earlier = [other.id for other in predecessors(self._problem, order)]
        if lacking := next((name for name in earlier if name not in self._vehicle_of), None):
            return Unserved(order.id, "link", f"it comes after {lacking}, which is not served")
        if order.is_optional and (added := self._task.engine.price_insertion(node)) < inf:
            return Unserved(order.id, "prize", self._describe_prize(order, added))
        ties = {name: f"it comes after {name}" for name in earlier}
        if order.group and (mate := self._served_of_group.get(order.group)):
            ties.setdefault(mate, f"it is in a group with {mate}")
        vehicles = {self._vehicle_of[name]: tie for name, tie in ties.items()}
        if len(vehicles) > 1:
            return Unserved(order.id, "link", ", and ".join(f"{tie} on {name}" for name, tie in vehicles.items()))
        for name, tie in vehicles.items():
            return Unserved(order.id, "link", f"{tie} on {name}, which cannot take it as well")
        return None

    def _describe_prize(self, order: Order, added: float) -> str:
        problem = self._problem
        prices = self._task.encoding.prices
        unit = _UNITS[problem.objective] if problem.calendar else ""
        prize = f"its prize of {order.prize:g}{unit}"
        if added > prices.vehicle / 2 and problem.ranks_vehicles and len(self._routes) < len(problem.vehicles):
            return f"it would need one more vehicle, and fewer vehicles count for more than {prize}"
        cost = f"serving it would cost {added / prices.scale:.2f}{unit} more"
        if added / prices.scale >= (order.prize or 0.0):
            return f"{cost}, which {prize} does not pay for"
        but = "it would make the vehicles' work less even" if problem.balance else "the search ended before taking it"
        return f"{cost}, which {prize} would pay for, but {but}"
