"""Ids for the orders of a sheet that has none, where the row's number will not do.

A run takes many sheets, and an edited one has its rows in other places. So the id follows from what the row says.
"""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date

import msgspec

from voltant.formats.rows import order_to_row
from voltant.model.problem import Order, Problem

_BY_ROW = re.compile("row-[0-9]+")
_FROM_THE_MAP = ("lat", "lon", "place", "address_match")


def is_named_by_row(orders: Sequence[Order]) -> bool:
    return bool(orders) and all(_BY_ROW.fullmatch(order.id) for order in orders)


def day_as_written(problem: Problem, order: Order) -> date:
    """The day on which its first window opens."""
    assert problem.calendar is not None
    if order.date:
        return order.date
    past_midnight = max(0.0, problem.horizon.closes - 24)
    return problem.calendar.moment(max(0.0, order.windows[0].opens - past_midnight)).date()


def content_ids(problem: Problem, orders: Sequence[Order]) -> list[str]:
    """Such as `0504-3f9a1c2e`. Rows that say the same are told apart by how many came before."""
    seen = Counter[bytes]()
    names = []
    for order in orders:
        day = day_as_written(problem, order)
        content = content_of(problem, order)
        seen[content] += 1
        digest = hashlib.sha256(f"{day} {seen[content]} ".encode() + content).hexdigest()
        names.append(f"{day:%m%d}-{digest[:8]}")
    return names


def content_of(problem: Problem, order: Order) -> bytes:
    """All but its id, and what a newer map or a corrected address may change."""
    row = order_to_row(problem, order)
    del row["id"]
    for prefix in ("", "drop_"):
        if row.get(f"{prefix}address_match"):
            row = {column: cell for column, cell in row.items() if column not in (prefix + c for c in _FROM_THE_MAP)}
    return msgspec.json.encode(row, order="sorted")
