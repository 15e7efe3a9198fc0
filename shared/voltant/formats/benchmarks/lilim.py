"""Li and Lim's pickups and deliveries: fewest vehicles, then least distance. An order is named after its pickup."""

from pathlib import Path
from typing import NamedTuple

from voltant.errors import InputError
from voltant.formats.benchmarks.common import (
    Line,
    checked_window,
    filled_lines,
    identical_fleet,
    plain_number,
    whole_number,
)
from voltant.formats.faults import check_count, quoted, refuse
from voltant.formats.values import LARGEST
from voltant.model.problem import MAX_ORDERS, MAX_VEHICLES, Drop, Order, Place, Problem, Window
from voltant.travel.direct import PlaneTravel

_WIDTH = 9


class _Task(NamedTuple):
    where: str
    number: int  # 0 is the depot
    place: Place
    demand: float  # negative at a delivery
    window: Window
    service: float
    pickup: int  # of a delivery, else 0
    delivery: int  # of a pickup, else 0


def read_lilim(path: Path, text: str) -> Problem:
    first, *rows = filled_lines(path, text, 2 * MAX_ORDERS + 2)
    faults: list[str] = []
    fields = first.text.split()
    if len(fields) != 3:
        cause = f"expected the number of vehicles, their capacity and a speed, found {quoted(first.text)}"
        raise InputError(f"{first.where}: {cause}")
    # The set does not use the speed, which is 0 in some files: travel time equals distance.
    size = whole_number(fields[0], f"{first.where}, vehicles", faults, 1)
    capacity = plain_number(fields[1], f"{first.where}, capacity", faults)
    check_count(first.where, "vehicles", size, MAX_VEHICLES)
    tasks: dict[int, _Task] = {}
    for row in rows:
        if (task := _task(row, faults)) and tasks.setdefault(task.number, task) is not task:
            faults.append(f"{row.where}: task {task.number} is given twice")
    refuse(faults)
    if (depot := tasks.pop(0, None)) is None:
        raise InputError(f"{first.where}: no row for the depot, which is task 0, follows")
    refuse([f"{task.where}: {why}" for task in tasks.values() if (why := _why_unpaired(task, tasks))])
    orders = tuple(_order(task, tasks[task.delivery]) for task in tasks.values() if task.delivery)
    fleet = identical_fleet("depot", depot.place, depot.window, (capacity,), None, size)
    return Problem(path.stem, orders, fleet, (), PlaneTravel())


def _task(row: Line, faults: list[str]) -> _Task | None:
    cells = row.text.split()
    if len(cells) != _WIDTH:
        faults.append(f"{row.where}: expected {_WIDTH} columns, found {len(cells)}")
        return None
    column = f"{row.where}, column"
    before = len(faults)
    number = whole_number(cells[0], f"{column} task", faults)
    x = plain_number(cells[1], f"{column} x", faults, -LARGEST)
    y = plain_number(cells[2], f"{column} y", faults, -LARGEST)
    demand = plain_number(cells[3], f"{column} demand", faults, -LARGEST)
    opens = plain_number(cells[4], f"{column} earliest", faults)
    closes = plain_number(cells[5], f"{column} latest", faults)
    service = plain_number(cells[6], f"{column} service time", faults)
    pickup = whole_number(cells[7], f"{column} pickup", faults)
    delivery = whole_number(cells[8], f"{column} delivery", faults)
    if len(faults) > before:
        return None
    window = checked_window(opens, closes, f"{column} latest", faults)
    return _Task(row.where, number, Place(x, y), demand, window, service, pickup, delivery)


def _why_unpaired(task: _Task, tasks: dict[int, _Task]) -> str | None:
    if bool(task.pickup) == bool(task.delivery):
        return "a task must name either its pickup or its delivery"
    partner = tasks.get(task.pickup or task.delivery)
    if partner is None:
        return f"there is no task {task.pickup or task.delivery}"
    named_back = partner.pickup if task.delivery else partner.delivery
    if named_back != task.number:
        return f"task {partner.number} does not name task {task.number} in return"
    if task.delivery and task.demand < 0:
        return f"a pickup cannot have the negative demand {task.demand:g}"
    if task.delivery and partner.demand != -task.demand:
        return f"it picks up {task.demand:g}, but task {partner.number} delivers {-partner.demand:g}"
    return None


def _order(pickup: _Task, delivery: _Task) -> Order:
    drop = Drop(delivery.place, (delivery.window,), delivery.service)
    return Order(f"o{pickup.number}", pickup.place, (pickup.window,), pickup.service, (pickup.demand,), drop=drop)
