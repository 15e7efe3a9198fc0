"""Release times by the paper's rule, which turn a static benchmark into a dynamic day."""

import dataclasses
from itertools import pairwise
from math import floor
from pathlib import Path
from random import Random

from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.files import write_atomically
from voltant.model.plan import AnyPlan
from voltant.model.problem import Problem


def with_releases(problem: Problem, reference: AnyPlan, dynamism: float, seed: int) -> Problem:
    """Make each order, with probability `dynamism`, become known during the day.

    Its time is drawn evenly up to the earlier of its window's opening and the moment at which the reference plan
    sets off for it, so that plan stays possible in hindsight. An order that is open from the start stays known.
    """
    if not 0 <= dynamism <= 1:
        raise InputError(f"dynamism: {dynamism} is not between 0 and 1")
    random, opens = Random(seed), problem.horizon.opens
    # A reference plan may wait before a leg or after it. The rule means the earliest time that it could leave.
    set_off = {
        stop.id: opens if before.finish is None else before.finish
        for route in reference.written().routes
        for before, stop in pairwise(route.stops)
        if stop.kind == "order"
    }
    orders = []
    for order in problem.orders:
        latest = min(order.windows[0].opens, set_off.get(order.id, order.windows[0].opens))
        chosen, at = random.random() < dynamism, opens + random.random() * max(0.0, latest - opens)
        release = (at if problem.calendar else floor(at)) if chosen and at > opens else 0.0
        orders.append(replace(order, release=float(release)))
    return dataclasses.replace(problem, orders=tuple(orders))


def write_releases(source: Path, target: Path, problem: Problem) -> None:
    """Copy a static Schneider or Solomon file, adding the problem's release times as a last column."""
    lines = []
    for line in source.read_text().splitlines():
        cells = line.split()
        schneider = len(cells) == 8 and cells[1] in ("d", "f", "c")
        if cells[:1] == ["StringID"] and len(cells) == 8:
            line = f"{line.rstrip()} ReleaseTime"
        elif cells[:2] == ["CUST", "NO."]:
            line = f"{line.rstrip()}   AVAIL. TIME"
        elif schneider or (len(cells) == 7 and cells[0].isdigit()):
            order = problem.order_by_id.get(cells[0])
            line = f"{line.rstrip()}   {order.release if order else 0:g}"
        lines.append(line)
    write_atomically(target, "\n".join([*lines, ""]).encode())
