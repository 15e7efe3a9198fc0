"""How to search, and for how long. Importing this does not import numba."""

import os
from typing import Literal

from msgspec import Struct

Profile = Literal["default", "paper"]
# Parts of the default profile that can be switched off, to measure what each is worth.
Part = Literal[
    "pheromones", "memory", "route_exchange", "set_partitioning", "tail_swaps", "fleet_reduction", "leaving_out"
]


class SearchOptions(Struct, frozen=True, forbid_unknown_fields=True):
    profile: Profile = "default"
    seed: int = 0
    threads: int = 0  # 0: one a core
    without: frozenset[Part] = frozenset()


class Budget(Struct, frozen=True):
    """Search until either limit is reached.

    An iteration is one generation of ants in the paper profile, and 20 steps of ruin and recreate in the default one.
    """

    seconds: float | None = None
    iterations: int | None = None


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
