"""Refuse an order whose `after` or `group` contradicts the day."""

from collections.abc import Sequence
from functools import cached_property

from voltant.dispatch.state.day import Day
from voltant.errors import InputError, UnknownIdError
from voltant.formats.faults import quoted
from voltant.formats.typed_ids import with_known_links
from voltant.model.links import cycles, families
from voltant.model.plan import is_visit
from voltant.model.problem import Order

_MOST_NAMED = 8


def checked_links(day: Day, order: Order) -> Order:
    """For one new or changed order."""
    return LinkCheck(day, [order]).checked(order)


class LinkCheck:
    """For orders that come in together, and so may name each other."""

    def __init__(self, day: Day, coming: Sequence[Order]) -> None:
        self._day = day
        self._coming = coming

    def checked(self, order: Order) -> Order:
        """One of them, with the ids in `after` as the day spells them. Only what is new about it is judged."""
        day = self._day
        old = day.orders[order.id].order if order.id in day.orders else Order(order.id, order.place)
        if (order.after, order.group, order.vehicle) == (old.after, old.group, old.vehicle):
            return order
        order = with_known_links(order, self._names)
        for name in order.after:
            if name not in self._names and name not in old.after:
                raise UnknownIdError(f"after: there is no order {quoted(name)}; send that one first")
        if ring := self._rings.get(order.id):
            first = ring.index(order.id)
            named = [*ring[first:], *ring[:first]][:_MOST_NAMED] + ["..."] * (len(ring) > _MOST_NAMED)
            raise InputError(f"after: these orders would wait for each other: {' after '.join([*named, order.id])}")
        own = self._van_of(order) if order.id in self._bound else None
        for van, other in self._bound[order.id].items() if own else ():
            if van != own:
                raise InputError(f"vehicle: by after or group {order.id} goes with {other} on {van}, not on {own}")
        return order

    @cached_property
    def _names(self) -> set[str]:
        return {*self._day.orders, *self._day.state.archived, *(order.id for order in self._coming)}

    @cached_property
    def _orders(self) -> list[Order]:
        """As they will be. Empty if none has a link."""
        orders = {name: record.order for name, record in self._day.orders.items() if not record.cancelled}
        orders |= {order.id: with_known_links(order, self._names) for order in self._coming}
        return list(orders.values()) if any(order.after or order.group for order in orders.values()) else []

    @cached_property
    def _rings(self) -> dict[str, list[str]]:
        return {name: ring for ring in cycles({order.id: order.after for order in self._orders}) for name in ring}

    @cached_property
    def _bound(self) -> dict[str, dict[str, str]]:
        """For each linked order: the vans that some of its family can only go on, each with one such order."""
        bound: dict[str, dict[str, str]] = {}
        for members in families(self._orders):
            family = [self._orders[number] for number in members]
            vans = {van: order.id for order in reversed(family) if (van := self._van_of(order))}
            bound |= dict.fromkeys((order.id for order in family), vans)
        return bound

    def _van_of(self, order: Order) -> str | None:
        return self._holders.get(order.id, order.vehicle)

    @cached_property
    def _holders(self) -> dict[str, str | None]:
        """The van that has each order's goods, or has served it. None if it has failed."""
        holders: dict[str, str | None] = {}
        for van in self._day.working():
            holders |= dict.fromkeys(van.itinerary.on_board(self._day.orders), van.id)
            holders |= {stop.id: None if stop.failed else van.id for stop in van.itinerary.driven if is_visit(stop)}
        return holders
