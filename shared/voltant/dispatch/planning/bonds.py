"""What `after` and `group` still ask in mid-day. An order that is served or on board binds the others to its van."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from voltant.dispatch.causes import van_name
from voltant.dispatch.state.day import Day
from voltant.model.links import followers
from voltant.model.plan import TimedStop, Unserved, is_visit
from voltant.model.problem import Order


@dataclass(frozen=True)
class Bonds:
    day: Day
    available: Collection[str]  # the vans that can take more work
    holders: Mapping[str, str]  # by order: the van that has its goods or has been to it, or is committed to that
    closed: Mapping[str, TimedStop]  # by order: such a stop, after which nothing is left to do for it
    groups: Mapping[str, str]  # for each group, one of its orders that has a holder
    ties: dict[str, str] = field(default_factory=dict)  # for each order that `bind` has held to a van: why

    def bind(self, order: Order) -> Order | Unserved:
        """An open order with only its open links, and pinned to the van that the others bind it to."""
        if not (order.after or order.group):
            return order
        if order.on_board and order.drop:  # it has begun
            order = replace(order, after=())
        ties: dict[str, str] = {}  # by van
        still_open = []
        for name in order.after:
            if obstacle := self._obstacle(name):
                return Unserved(order.id, "link", f"it comes after {name}, which {obstacle}")
            if name in self.closed and name in self.holders:
                ties[self.holders[name]] = f"it comes after {name} on {van_name(self.holders[name])}"
            elif name in self.day.orders and not self.day.orders[name].cancelled:
                still_open.append(name)
        if mate := self.groups.get(order.group):
            order = replace(order, group="")
            if not order.on_board:  # goods must be handed over, even if the group has been split
                ties.setdefault(self.holders[mate], f"it is in a group with {mate} on {van_name(self.holders[mate])}")
        order = replace(order, after=tuple(still_open))
        return self._held(order, ties) if ties else order

    def _obstacle(self, name: str) -> str | None:
        """What keeps any order from coming after this one."""
        day = self.day
        if name not in day.orders:
            return None if name in day.state.archived else "is not among the day's orders"
        if day.orders[name].cancelled:
            return None
        if name in self.closed:
            return "has failed" if self.closed[name].failed else None
        return "is for a later day" if day.is_for_later(day.order(name)) else None

    def _held(self, order: Order, ties: Mapping[str, str]) -> Order | Unserved:
        why = ", and ".join(ties.values())
        if len(ties) > 1:
            return Unserved(order.id, "link", why)
        (name,) = ties
        if order.vehicle not in (None, name):
            where = "its goods are on board" if order.on_board else "it is pinned to"
            return Unserved(order.id, "link", f"{why}, but {where} {van_name(str(order.vehicle))}")
        if not order.on_board and name not in self.available:
            return Unserved(order.id, "link", f"{why}, which takes no more work")
        if order.vehicle is None:
            self.ties[order.id] = why
        return replace(order, vehicle=name)

    def explain(self, entry: Unserved) -> Unserved | None:
        """The solver takes a bond for a pin, so its reason lacks why no other van may serve the order."""
        if entry.id not in self.ties or entry.reason in ("link", "prize"):
            return None
        if entry.reason in ("skills", "fleet_full"):
            return Unserved(entry.id, "link", f"{self.ties[entry.id]}, which cannot take it as well")
        return replace(entry, detail=f"{self.ties[entry.id]}, so no other counts: {entry.detail}")


def bonds_of(day: Day, fixed: Mapping[str, int], carriers: Mapping[str, str], vans: Iterable[str]) -> Bonds:
    """`fixed` has each van's last stop that cannot change, and `carriers` the van that owes each order's goods."""
    holders = dict(carriers)
    closed = {}
    for name, index in fixed.items():
        for stop in filter(is_visit, day.vans[name].itinerary.stops[: index + 1]):
            if day.closes_order(stop):
                closed[stop.id] = stop
            if stop.failed or day.orders[stop.id].cancelled:
                holders.pop(stop.id, None)
            else:
                holders[stop.id] = name
    groups = {group: name for name in holders if (group := day.order(name).group)}
    return Bonds(day, {name for name in vans if not day.is_off(day.vans[name])}, holders, closed, groups)


def cut_off(orders: Sequence[Order], left_out: Collection[str], locked: Sequence[Order] = ()) -> dict[str, Unserved]:
    """Those of the orders that cannot be served, since these are left out and those are in a locked route."""
    if not any(order.after or order.group for order in orders):
        return {}
    plights = dict.fromkeys(left_out, "is not served") | {order.id: "is in a locked route" for order in locked}
    groups = {order.group: order.id for order in locked if order.group}
    details = {}
    for number, order in enumerate(orders):
        if name := next((name for name in order.after if name in plights), None):
            details[number] = f"it comes after {name}, which {plights[name]}"
        elif order.group in groups and not order.on_board:
            details[number] = f"it is in a group with {groups[order.group]}, which is in a locked route"
    lost = [*details, *followers(orders, list(details))]
    names = {orders[number].id for number in lost}
    for number in lost[len(details) :]:
        name = next(name for name in orders[number].after if name in names)
        details[number] = f"it comes after {name}, which is not served"
    return {orders[number].id: Unserved(orders[number].id, "link", detail) for number, detail in details.items()}


def without_links_to(order: Order, names: Collection[str]) -> Order:
    return replace(order, after=tuple(name for name in order.after if name not in names)) if order.after else order
