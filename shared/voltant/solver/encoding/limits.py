"""What the kernels are told of `model.limits`, and the other fields that they take from the model as they are."""

from collections.abc import Iterable, Sequence
from math import inf

from voltant.model.limits import LIMITS
from voltant.model.limits.limit import JudgedBy
from voltant.model.problem import Order, Vehicle
from voltant.solver.kernels.support.tables import Record


def copy_fields(rows: Record, items: Sequence[Order | Vehicle], names: Iterable[str]) -> None:
    """Give each row the fields of these names from its item. None, for no limit, becomes infinity."""
    for name in names:
        values = (getattr(item, name) for item in items)
        rows[name] = [inf if value is None else value for value in values]


def bound(items: Sequence[Order | Vehicle], judged_by: JudgedBy) -> list[int]:
    """The numbers of the items that have a limit of that kind."""
    limits = [limit for limit in LIMITS if limit.judged_by == judged_by]
    return [number for limit in limits for number, item in enumerate(items) if limit.binds(item)]
