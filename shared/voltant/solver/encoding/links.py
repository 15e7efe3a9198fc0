"""The orders' `after` and `group`, as families."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from voltant.model.links import depths, families
from voltant.model.problem import Order
from voltant.solver.kernels.data import DELIVERY, LINK, NONE, ON_BOARD, PICKUP
from voltant.solver.kernels.support.tables import Record


class Links(NamedTuple):
    table: Record  # empty if no order is linked
    relatives: list[int]
    earlier: list[int]
    allowed: Record  # with a row more for each family


def describe_links(orders: Sequence[Order], nodes: Record, allowed: Record, capacities: Record) -> Links:
    """`capacities` are the kinds', in the first dimension."""
    found = families(orders) if any(order.after or order.group for order in orders) else []
    table = np.zeros(len(orders) if found else 0, LINK)
    table["family"] = np.arange(len(table))
    table["group"] = NONE
    relatives: list[int] = []
    rows = list(allowed)
    for members in found:
        table["family"][members] = members[0]
        table["first_relative"][members] = len(relatives)
        table["relatives"][members] = len(members)
        relatives += members
        hosts = allowed[nodes["group"][members]].all(axis=0)
        table["hosts"][members] = len(rows)
        rows.append(hosts | (not hosts.any()))
        stops = nodes[members]
        delivered = stops["load"][np.isin(stops["role"], (DELIVERY, ON_BOARD))].sum()
        collected = stops["load"][stops["role"] == PICKUP].sum() + stops["returned"].sum()
        if (max(delivered, collected) <= capacities[hosts]).any():
            table["delivered"][members] = delivered
            table["collected"][members] = collected
    earlier = _describe_members(orders, nodes, table, relatives)
    return Links(table, relatives, earlier, np.array(rows))


def _describe_members(orders: Sequence[Order], nodes: Record, table: Record, members: Sequence[int]) -> list[int]:
    number = {orders[member].id: member for member in members}
    depth = depths({name: orders[member].after for name, member in number.items()})
    groups: dict[str, int] = {}
    worth: dict[int, float] = defaultdict(float)
    earlier: list[int] = []
    for member in sorted(members, key=lambda member: -depth.get(orders[member].id, 0)):
        order = orders[member]
        link = table[member]
        before = [number[name] for name in order.after if name in number]
        link.depth = depth.get(order.id, 0)
        link.group = groups.setdefault(order.group, len(groups)) if order.group else NONE
        link.first_earlier = len(earlier)
        link.earlier_count = len(before)
        link.followers_worth = worth[member]
        for other in before:
            drop = int(nodes[other].partner)
            earlier.append(other if drop == NONE else drop)
            worth[other] += worth[member] + float(nodes[member].prize)
    return earlier
