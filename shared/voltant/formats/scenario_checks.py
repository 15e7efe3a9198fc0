"""What shows only when a scenario's rows are set beside each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.cells import Cells
from voltant.formats.faults import quoted, refuse, warn
from voltant.formats.geography import Region, swapped_for_zone
from voltant.formats.tables import Table
from voltant.formats.typed_ids import as_known, with_known_links
from voltant.model.energy import can_charge
from voltant.model.links import cycles, families
from voltant.model.problem import Charger, Costs, Order, Place, Problem, Vehicle
from voltant.travel.direct import great_circle_km
from voltant.travel.matrix import MatrixTravel
from voltant.travel.osrm import OsrmTravel

T = TypeVar("T", Order, Vehicle, Charger)
MAX_ROAD_PLACES = 5_000
_SAME_PLACE_KM = 0.25
_ROWS_NAMED = 8


@dataclass
class Entry(Generic[T]):
    """A row, and what was made of it."""

    table: Table
    row: int
    cells: Cells
    item: T

    @property
    def bad_columns(self) -> set[str]:
        return {column for column, _ in self.cells.faults}

    def lines(self, remarks: Iterable[tuple[str, str]]) -> list[str]:
        in_place_of = {column.replace("address", "lat"): column for column in self.cells.looked_up}
        if "address" in self.table.headers and not {"lat", "lon"} & self.table.headers.keys():
            in_place_of |= {"lat": "address", "lon": "address"}
        remarks = dict.fromkeys((in_place_of.get(column, column), cause) for column, cause in remarks)
        name = f" (id {self.item.id})" if self.item.id else ""
        return [f"{self.table.where(self.row, column)}{name * (column != 'id')}: {cause}" for column, cause in remarks]


class Spot(NamedTuple):
    entry: Entry[Any]
    prefix: str  # of its columns
    place: Place


def spots(entries: Iterable[Entry[Any]]) -> Iterator[Spot]:
    """Every place whose coordinates could be read."""
    for entry in entries:
        item = entry.item
        places = {"": item.start if isinstance(item, Vehicle) else item.place}
        if isinstance(item, Vehicle) and item.end and item.end != item.start:
            places["end_"] = item.end
        if isinstance(item, Order) and item.drop:
            places["drop_"] = item.drop.place
        for prefix, place in places.items():
            if not entry.bad_columns & {"", f"{prefix}address", *entry.cells.axes(prefix)}:
                yield Spot(entry, prefix, place)


def check_geography(
    vehicles: Sequence[Entry[Vehicle]], orders: Sequence[Entry[Order]], chargers: Sequence[Entry[Charger]], zone: str
) -> None:
    depots, stops, stations = list(spots(vehicles)), list(spots(orders)), list(spots(chargers))
    everywhere = [*depots, *stops, *stations]
    # The time zone tells which side of a mismatch is the wrong one.
    likely = [spot for spot in everywhere if not swapped_for_zone(spot.place, zone)]
    if everywhere and not likely:
        first = everywhere[0]
        warn(
            f"{first.entry.table.where(first.entry.row, 'lat')}: latitude and longitude may be swapped in every table: "
            f"{first.place.y:g}, {first.place.x:g} is far from the time zone {zone}"
        )
    trusted = {spot.place for spot in likely or everywhere}
    for group, others in ((stops, depots), (stations, depots + stops), (depots, stops)):
        anchors = [spot.place for spot in others if spot.place in trusted and _sound(spot)]
        region = Region(anchors or [spot.place for spot in group if spot.place in trusted])
        limit = region.far_limit([spot.place for spot in group])
        for entry, prefix, place in group:
            if evidence := region.swapped(place):
                entry.cells.fault(f"{prefix}lat", evidence)
            elif (reach := region.reach(place)) > limit:
                cause = f"{place.y:g}, {place.x:g} is far from the other places, by {reach:,.0f} km"
                entry.cells.doubts.append((f"{prefix}lat", cause))


def _sound(spot: Spot) -> bool:
    return f"{spot.prefix}lat" not in spot.entry.bad_columns


def check_against_fleet(
    problem: Problem,
    vehicles: Sequence[Entry[Vehicle]],
    orders: Sequence[Entry[Order]],
    chargers: Sequence[Entry[Charger]],
) -> None:
    if not vehicles:
        return
    names = {entry.item.id for entry in vehicles}
    skipped = names - {entry.item.id for entry in vehicles if not entry.cells.faults}
    for order in orders:
        if order.item.vehicle is not None:
            order.item = replace(order.item, vehicle=as_known(order.item.vehicle, names))
        if order.item.vehicle is not None and order.item.vehicle not in names:
            order.cells.fault("vehicle", f"there is no vehicle {order.item.vehicle!r} to pin it to")
        elif order.item.vehicle in skipped:
            order.cells.fault("vehicle", f"it is pinned to {order.item.vehicle!r}, whose row has a fault")
    batteries = {entry.item.battery.plug_types: entry.item.battery for entry in vehicles if entry.item.battery}
    for charger in chargers:
        if batteries and not any(can_charge(battery, charger.item) for battery in batteries.values()):
            lacking = {"plugs": charger.item.plugs, "site": charger.item.site_limit}
            column = next((name for name, amount in lacking.items() if amount == 0), "plug_types")
            charger.cells.doubts.append((column, "no van can use it"))
    priced = any(entry.item.costs != Costs() for entry in vehicles)
    if problem.objective == "money" and not priced:
        warn(f"{vehicles[0].table.path}: the objective is money, but no van has a cost such as cost_per_km")


def check_links(orders: Sequence[Entry[Order]]) -> None:
    """Call last, since an order that comes after a row with a fault has one too."""
    by_id = {entry.item.id: entry for entry in reversed(orders)}
    for entry in orders:
        entry.item = with_known_links(entry.item, by_id)
        for name in entry.item.after:
            if name not in by_id:
                entry.cells.fault("after", f"there is no order {quoted(name)}; this column takes the ids of orders")
    for ring in cycles({name: entry.item.after for name, entry in by_id.items()}):
        named = [f"{name} (row {by_id[name].row})" for name in ring[:_ROWS_NAMED]] + ["..."] * (len(ring) > _ROWS_NAMED)
        for name in ring:
            by_id[name].cells.fault("after", f"these orders wait for each other: {' after '.join([*named, ring[0]])}")
    for members in families([entry.item for entry in orders]):
        _check_pins([orders[number] for number in members])
    followers = defaultdict(list)
    for entry in orders:
        for name in entry.item.after:
            followers[name].append(entry)
    skipped = [entry for entry in by_id.values() if entry.cells.faults]
    for bad in skipped:
        for entry in followers[bad.item.id]:
            if not entry.cells.faults:
                entry.cells.fault("after", f"it comes after {bad.item.id!r}, whose row {bad.row} has a fault")
                skipped.append(entry)


def _check_pins(family: Sequence[Entry[Order]]) -> None:
    pinned = [entry for entry in family if entry.item.vehicle is not None]
    for entry in pinned:
        first = pinned[0]
        if entry.item.vehicle != first.item.vehicle:
            other = f"{first.item.id} (row {first.row}), which is pinned to {first.item.vehicle}"
            entry.cells.fault("vehicle", f"by after or group it goes on one van with {other}")


def check_matrix(travel: MatrixTravel, entries: Sequence[Entry[Any]]) -> None:
    found = list(spots(entries))
    located = travel.located(spot.place for spot in found)
    first_use: dict[str, Spot] = {}
    for spot in found:
        entry, prefix, place = spot
        first = first_use.setdefault(place.key, spot)
        # A van and an order with one id, or two depots, would otherwise share a row without a word.
        stated = all(f"{use.prefix}place" in use.entry.cells for use in (first, spot))
        if place.key and not stated and great_circle_km(first.place, place) > _SAME_PLACE_KM:
            other = f"{first.entry.table.path.name}, row {first.entry.row}"
            cause = f"{place.key!r} in the travel matrix also stands for another place ({other}); name each one's place"
            entry.cells.fault(f"{prefix}place", cause)
        elif located.row(place) < 0:
            usual = entry.item.id + (f":{prefix[:-1]}" if prefix else "")
            cause = f"the travel matrix has no place {usual!r}; add it, or name its place in a column {prefix}place"
            entry.cells.fault(f"{prefix}place" if prefix else "id", cause)


def check_roads(travel: OsrmTravel, entries: Sequence[Entry[Any]]) -> None:
    """Fetch the whole table now, so that a server that is down or has the wrong map is an error and not a bad plan."""
    found = list(spots(entries))
    places = list(dict.fromkeys(spot.place for spot in found))
    if len(places) > MAX_ROAD_PLACES:
        raise InputError(f"{found[0].entry.table.path}: more than the limit of {MAX_ROAD_PLACES:,} places on roads")
    gaps, faults = travel.fetch(places), []
    for entry, prefix, place in found:
        if place in gaps:
            gap = "too far" if gaps[place] == float("inf") else f"{gaps[place]:,.0f} m"
            cause = f"{gap} from the nearest road on the map, so it cannot be reached"
            if isinstance(entry.item, Vehicle):
                faults += entry.lines([(f"{prefix}lat", cause)])
            entry.cells.doubts.append((f"{prefix}lat", cause))
    refuse(faults)
