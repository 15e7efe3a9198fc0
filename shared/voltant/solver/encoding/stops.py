"""Orders as nodes."""

from collections import Counter
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from voltant.model.objective import precedence, prizes
from voltant.model.plan import StopKind
from voltant.model.problem import Drop, Order, Window
from voltant.solver.encoding.prices import Prices
from voltant.solver.kernels.data import DELIVERY, GOODS, NONE, ON_BOARD, PAIR_DROP, PAIR_PICKUP, PICKUP
from voltant.solver.kernels.support.tables import Record


class StopNode(NamedTuple):
    order: Order
    kind: StopKind
    work: Order | Drop  # has its place, windows and service time
    role: int
    partner: int


def list_stops(orders: Sequence[Order]) -> list[StopNode]:
    """One node an order, then one for each drop-off whose pickup is still to do."""
    firsts: list[StopNode] = []
    drops: list[StopNode] = []
    for order in orders:
        if order.drop and order.on_board:
            firsts.append(StopNode(order, "drop", order.drop, ON_BOARD, NONE))
        elif order.drop:
            drops.append(StopNode(order, "drop", order.drop, PAIR_DROP, len(firsts)))
            firsts.append(StopNode(order, "order", order, PAIR_PICKUP, len(orders) + len(drops) - 1))
        else:
            role = PICKUP if order.kind == "pickup" else ON_BOARD if order.on_board else DELIVERY
            firsts.append(StopNode(order, "order", order, role, NONE))
    return firsts + drops


def describe_stops(
    nodes: Record, stops: Sequence[StopNode], windows: list[Window], prices: Prices, promises_broken: bool, opens: float
) -> None:
    """Fill in the stops' rows of `nodes`."""
    nodes = nodes[: len(stops)]
    orders = [stop.order for stop in stops]
    nodes["role"] = [stop.role for stop in stops]
    nodes["partner"] = [stop.partner for stop in stops]
    nodes["handling"] = [stop.work.service for stop in stops]
    nodes["setup"] = [stop.work.setup for stop in stops]
    nodes["returned"] = [order.return_load[0] if order.return_load else 0.0 for order in orders]
    nodes["prize"] = [prices.scale * prizes([order]) if order.is_optional else inf for order in orders]
    nodes["load"] = [order.load[0] if order.load else 0.0 for order in orders]
    nodes["release"] = [stop.order.release if stop.kind == "order" else 0.0 for stop in stops]
    nodes["window_count"] = [len(stop.work.windows) for stop in stops]
    nodes["first_window"] = len(windows) + np.cumsum(nodes["window_count"]) - nodes["window_count"]
    windows += [window for stop in stops for window in stop.work.windows]
    nodes["late_price"] = [inf if order.late_cost is None else prices.scale * order.late_cost for order in orders]
    nodes["extra"] = [not (order.promised or order.on_board) for order in orders]
    if promises_broken:
        nodes["promised"] = [order.promised and order.late_cost is None for order in orders]
        nodes["late_price"][nodes["promised"]] = prices.lateness
    soft = nodes["late_price"] < inf
    nodes["opens"] = np.maximum([stop.work.windows[0].opens for stop in stops], nodes["release"])
    nodes["closes"] = np.where(soft, inf, [stop.work.windows[-1].closes for stop in stops])
    loaded_late = (nodes["role"] == DELIVERY) & (nodes["release"] > opens)
    nodes["special"] = soft | loaded_late | (nodes["window_count"] > 1) | (nodes["partner"] != NONE)
    nodes["weight"] = _weights(orders)


def describe_goods(nodes: Record, loads: Record, returns: Record) -> Record:
    """`loads` and `returns` have a row for each stop and a column for each dimension."""
    table = np.zeros((len(nodes), loads.shape[1]), GOODS)
    goods = table[: len(loads)]
    role = nodes["role"][: len(loads), np.newaxis]
    goods["on_board"] = loads * (role == ON_BOARD)
    goods["loaded"] = loads * (role == DELIVERY)
    goods["ready"] = np.where(role == DELIVERY, nodes["release"][: len(loads), np.newaxis], 0.0)
    goods["change"] = np.where((role == PICKUP) | (role == PAIR_PICKUP), loads, returns - loads)
    goods["collected"] = np.where(role == PICKUP, loads, returns)
    return table


def _weights(orders: Sequence[Order]) -> list[float]:
    """Each order outweighs all of lower rank together. An optional one has no weight."""
    ranks = [precedence(order) for order in orders if not order.is_optional]
    weight = 1.0
    weights = {}
    for rank, count in sorted(Counter(ranks).items()):
        weights[rank] = weight
        weight = min(weight * (count + 1), 1e300)
    return [0.0 if order.is_optional else weights[precedence(order)] for order in orders]
