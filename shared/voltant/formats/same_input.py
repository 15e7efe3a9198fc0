"""Whether two problems were read from the same input."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import msgspec

from voltant.formats.stored import pack_problem
from voltant.geocoding.book import AddressBook, LookedUp
from voltant.model.problem import Problem

_FROM_THE_MAP = ("digest", "address_match")


def is_same_input(first: Problem, second: Problem) -> bool:
    """A newer map or a corrected address moves places, or lets in a row that was skipped. Neither is a new input."""
    if not isinstance(first.geocoder, AddressBook) or not isinstance(second.geocoder, AddressBook):
        return pack_problem(first) == pack_problem(second)
    looked_up = [*first.geocoder.settings.looked_up, *second.geocoder.settings.looked_up]
    return bool(_as_given(first, looked_up) == _as_given(second, looked_up))


def _as_given(problem: Problem, looked_up: Collection[LookedUp]) -> Any:
    skipped = {(entry.table, entry.id) for entry in looked_up if entry.place is None}
    found = {(entry.place.x, entry.place.y) for entry in looked_up if entry.place}

    def blanked(value: Any) -> Any:
        if isinstance(value, list):
            return [blanked(item) for item in value]
        if not isinstance(value, dict):
            return value
        if (value.get("x"), value.get("y")) in found:
            return None
        return {name: blanked(item) for name, item in value.items() if name not in _FROM_THE_MAP}

    kept = replace(
        problem,
        orders=tuple(order for order in problem.orders if ("orders", order.id) not in skipped),
        vehicles=tuple(vehicle for vehicle in problem.vehicles if ("vehicles", vehicle.id) not in skipped),
        chargers=tuple(charger for charger in problem.chargers if ("chargers", charger.id) not in skipped),
    )
    stored = blanked(msgspec.msgpack.decode(pack_problem(kept)))
    # How addresses are looked up is the run's to keep. Only which ones were asked for must agree.
    stored["addresses"] = [entry | {"place": None} for entry in stored["addresses"]["looked_up"]]
    return stored
