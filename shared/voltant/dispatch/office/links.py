"""Refuse an order whose `after` or `group` contradicts the day."""

from collections.abc import Mapping

from voltant.dispatch.state.day import Day
from voltant.errors import InputError, UnknownIdError
from voltant.formats.faults import quoted
from voltant.formats.typed_ids import with_known_links
from voltant.model.links import cycles, families
from voltant.model.problem import Order

_MOST_NAMED = 8


def checked_links(day: Day, order: Order, coming: Mapping[str, Order] = {}) -> Order:
    """For a new or changed order, with any others that are `coming` in with it. Only what is new about it is judged."""
    old = day.orders[order.id].order if order.id in day.orders else Order(order.id, order.place)
    if (order.after, order.group, order.vehicle) == (old.after, old.group, old.vehicle):
        return order
    known = {name: record.order for name, record in day.orders.items()} | dict(coming)
    order = with_known_links(order, known)
    for name in order.after:
        if name not in known and name not in old.after and name not in day.state.archived:
            raise UnknownIdError(f"after: there is no order {quoted(name)}; send that one first")
    live = {name: other for name, other in known.items() if name in coming or not day.orders[name].cancelled}
    live = {order.id: order} | live | {order.id: order}
    if not any(other.after or other.group for other in live.values()):
        return order
    for ring in cycles({name: other.after for name, other in live.items()}):
        if order.id in ring:
            named = [*ring[:_MOST_NAMED], *["..."] * (len(ring) > _MOST_NAMED), ring[0]]
            raise InputError(f"after: these orders would wait for each other: {' after '.join(named)}")
    orders = list(live.values())
    family = next((members for members in families(orders) if members[0] == 0), [])
    _check_vans(day, [orders[number] for number in family])
    return order


def _check_vans(day: Day, family: list[Order]) -> None:
    """The first is the order in question. Each of a family is served by one van."""
    if not family or (own := _van_of(day, family[0])) is None:
        return
    for other in family[1:]:
        if (van := _van_of(day, other)) not in (None, own):
            raise InputError(f"vehicle: by after or group {family[0].id} goes with {other.id} on {van}, not on {own}")


def _van_of(day: Day, order: Order) -> str | None:
    """The only van that can serve it, or has."""
    if order.id not in day.orders:
        return order.vehicle
    if last := day.last_finished(order.id):
        return None if last[2].failed else last[0].id
    return day.carrier(order.id) or order.vehicle
