"""Plans with some routes cleared or replaced: where an ant of the default profile starts, and room for one order."""

from collections.abc import Iterator

import numpy as np

from voltant.colony.task import Task
from voltant.search.data import NONE
from voltant.search.tour import Tour

_CLEARED = 0.1, 0.6  # the least and greatest share of the routes near a stop
_NEAREST_VEHICLES = 12


def neighbouring_vehicles(task: Task, tour: Tour, random: np.random.Generator) -> list[int]:
    """A few vehicles whose routes pass near a random stop."""
    vehicle_of = dict(tour.entries.tolist())
    near = task.encoding.data.neighbours[random.integers(len(task.encoding.stops))].tolist()
    vehicles = list(dict.fromkeys(vehicle_of[node] for node in near if node in vehicle_of))
    return vehicles[: max(1, round(random.uniform(*_CLEARED) * len(vehicles)))]


def without_routes(tour: Tour, vehicles: list[int]) -> Tour:
    return tour.keeping(~np.isin(tour.entries["vehicle"], vehicles))


def given_over_to(task: Task, tour: Tour, order: int) -> Iterator[Tour]:
    """For each vehicle that passes near the order, the tour in which that vehicle serves nothing else."""
    data, entries = task.encoding.data, tour.entries
    away = np.where(data.vehicles["counted"], data.distance[data.vehicles["start"], order], np.inf)
    np.minimum.at(away, entries["vehicle"], data.distance[entries["node"], order])
    stops = [stop for stop in (order, data.nodes[order].partner) if stop != NONE]
    for vehicle in np.argsort(away, kind="stable")[: min(_NEAREST_VEHICLES, np.isfinite(away).sum())]:
        kept = without_routes(tour, [vehicle])
        yield Tour(np.concatenate((kept.entries, Tour.of(stops, [vehicle] * len(stops)).entries)), kept.bookings)


def with_routes_of(task: Task, tour: Tour, donor: Tour, vehicles: list[int]) -> Tour:
    """The tour with these vehicles' routes replaced by the donor's most similar ones (after Nagata and Kobayashi's
    selective route exchange). Their stops leave the other routes, and some stops end up in none."""
    donor = donor.named_like(tour, task.encoding.data.vehicles["kind"])
    given = donor.entries[np.isin(donor.entries["vehicle"], vehicles)]
    kept = without_routes(tour, vehicles)
    stops = given["node"][given["node"] < len(task.encoding.stops)]
    return Tour(np.concatenate((kept.entries[~np.isin(kept.entries["node"], stops)], given)), kept.bookings)
