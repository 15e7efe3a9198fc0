"""Plans with some routes cleared or replaced: where an ant of the default profile starts, and room for one order."""

from collections.abc import Iterator

import numpy as np

from voltant.solver.kernels.data import NONE
from voltant.solver.solution import Solution
from voltant.solver.task import Task

_CLEARED = 0.1, 0.6  # the least and greatest share of the routes near a stop
_NEAREST_VEHICLES = 12


def neighbouring_vehicles(task: Task, solution: Solution, random: np.random.Generator) -> list[int]:
    """A few vehicles whose routes pass near a random stop."""
    vehicle_of = dict(solution.entries.tolist())
    near = task.encoding.data.neighbours[random.integers(len(task.encoding.stops))].tolist()
    vehicles = list(dict.fromkeys(vehicle_of[node] for node in near if node in vehicle_of))
    return vehicles[: max(1, round(random.uniform(*_CLEARED) * len(vehicles)))]


def without_routes(solution: Solution, vehicles: list[int]) -> Solution:
    return solution.keeping(~np.isin(solution.entries["vehicle"], vehicles))


def given_over_to(task: Task, solution: Solution, order: int) -> Iterator[Solution]:
    """For each vehicle that passes near the order and may take it, the solution in which it serves nothing else."""
    data = task.encoding.data
    entries = solution.entries
    away = np.where(data.vehicles["counted"], data.distance[data.vehicles["start"], order], np.inf)
    np.minimum.at(away, entries["vehicle"], data.distance[entries["node"], order])
    away[~data.allowed[data.nodes[order].group, data.vehicles["kind"]]] = np.inf
    stops = [stop for stop in (order, data.nodes[order].partner) if stop != NONE]
    for vehicle in np.argsort(away, kind="stable")[: min(_NEAREST_VEHICLES, np.isfinite(away).sum())]:
        kept = without_routes(solution, [vehicle])
        yield Solution(
            np.concatenate((kept.entries, Solution.of(stops, [vehicle] * len(stops)).entries)), kept.bookings
        )


def with_routes_of(task: Task, solution: Solution, donor: Solution, vehicles: list[int]) -> Solution:
    """The solution with these vehicles' routes replaced by the donor's most similar ones (after Nagata and Kobayashi's
    selective route exchange). Their stops leave the other routes, and some stops end up in none."""
    donor = donor.named_like(solution, task.encoding.data.vehicles["kind"])
    given = donor.entries[np.isin(donor.entries["vehicle"], vehicles)]
    kept = without_routes(solution, vehicles)
    stops = given["node"][given["node"] < len(task.encoding.stops)]
    return Solution(np.concatenate((kept.entries[~np.isin(kept.entries["node"], stops)], given)), kept.bookings)
