"""A problem as bytes, for a run folder or another process."""

import msgspec
from msgspec import Struct

from voltant.errors import InputError
from voltant.model.problem import Calendar, Charger, Charging, Objective, Order, Problem, Vehicle
from voltant.travel.direct import PlaneTravel, StraightTravel

FORMAT = 1


class _Header(Struct):
    format: int


class _Stored(_Header):
    name: str
    orders: tuple[Order, ...]
    vehicles: tuple[Vehicle, ...]
    chargers: tuple[Charger, ...]
    travel: PlaneTravel | StraightTravel
    charging: Charging
    objective: Objective
    calendar: Calendar | None
    load_names: tuple[str, ...]


_FIELDS = [name for name in _Stored.__struct_fields__ if name not in ("format", "travel")]


def pack_problem(problem: Problem) -> bytes:
    """Equal problems give equal bytes."""
    travel = problem.travel
    if not isinstance(travel, PlaneTravel | StraightTravel):
        raise TypeError(f"{type(travel).__name__} cannot be stored")
    stored = _Stored(FORMAT, travel=travel, **{name: getattr(problem, name) for name in _FIELDS})
    return msgspec.msgpack.encode(stored, order="deterministic")


def unpack_problem(data: bytes) -> Problem:
    try:
        if (found := msgspec.msgpack.decode(data, type=_Header).format) != FORMAT:
            raise InputError(f"the stored problem has format {found}; this release reads format {FORMAT}")
        stored = msgspec.msgpack.decode(data, type=_Stored)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"the stored problem is damaged: {error}") from None
    return Problem(travel=stored.travel, **{name: getattr(stored, name) for name in _FIELDS})
