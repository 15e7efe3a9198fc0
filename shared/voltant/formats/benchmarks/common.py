"""What the readers of benchmark files share."""

from pathlib import Path
from typing import NamedTuple

from voltant.formats.faults import check_count, quoted
from voltant.formats.values import LARGEST
from voltant.model.problem import Battery, Costs, Place, Vehicle, Window

_NO_COSTS = Costs()


class Line(NamedTuple):
    where: str  # the file and the line's number
    text: str


def filled_lines(path: Path, text: str, limit: int) -> list[Line]:
    """The lines that are not blank, stripped. More than `limit` are refused."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if stripped := line.strip():
            lines.append(Line(f"{path}, line {number}", stripped))
            check_count(path, "lines", len(lines), limit)
    return lines


def identical_fleet(
    depot: str,
    place: Place,
    shift: Window,
    capacity: tuple[float, ...],
    battery: Battery | None,
    size: int,
    costs: Costs = _NO_COSTS,
) -> tuple[Vehicle, ...]:
    return tuple(
        Vehicle(f"V{number}", place, place, shift, capacity, battery, costs=costs, start_id=depot, end_id=depot)
        for number in range(1, size + 1)
    )


def unlimited(orders: int) -> int:
    """A fleet that never binds, with room for orders sent during a day."""
    return max(100, orders)


def plain_number(text: str, where: str, faults: list[str], least: float = 0.0) -> float:
    """The number, or else 1 and a fault, so that reading can go on."""
    try:
        value = float(text)
    except ValueError:
        faults.append(f"{where}: {quoted(text)} is not a number")
        return 1.0
    if not least <= value <= LARGEST:
        faults.append(f"{where}: {quoted(text)} is not between {least:g} and {LARGEST:g}")
        return 1.0
    return value


def whole_number(text: str, where: str, faults: list[str], least: float = 0.0) -> int:
    value = plain_number(text, where, faults, least)
    if not value.is_integer():
        faults.append(f"{where}: {quoted(text)} is not a whole number")
    return int(value)


def checked_window(opens: float, closes: float, where: str, faults: list[str]) -> Window:
    if closes < opens:
        faults.append(f"{where}: the window closes at {closes:g}, before it opens at {opens:g}")
    return Window(opens, closes)
