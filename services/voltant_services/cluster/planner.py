"""A Planner that Dask workers help.

On a small problem each worker runs a colony on the whole of it, and best plans migrate both ways at the end of each
round. On a large one that would only repeat the same early work, so each takes a group of routes, and so does the
owner. What comes back is only ever an offer, which the owner mends, scores, and takes if it is better.
"""

import time
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from math import ceil, inf
from random import Random
from typing import NamedTuple

from msgspec.structs import replace

from voltant.model.plan import AnyRoute
from voltant.model.problem import Problem
from voltant.solver.options import Budget, SearchOptions, cores
from voltant.solver.planner import Planner
from voltant_services.cluster.connection import check_address
from voltant_services.cluster.groups import merged, pick_group
from voltant_services.cluster.link import Link, Slot, Traffic
from voltant_services.cluster.messages import Group, Job, to_routes, to_sequences
from voltant_services.cluster.worker import pose_group

SPLIT_FROM_ORDERS = 1_000
_ROUND_SECONDS = 1.0
_GROUP_SECONDS = 3.0
_GROUP_ORDERS = 150  # few enough for one round to anneal them well
_FIRST_ROUND_SHARE = 0.7
_RETURN_SECONDS = 0.15  # left at the end of a search for the last answers to arrive
_SHORTEST_JOB = 0.1


class _OwnGroup(NamedTuple):
    planner: Planner
    group: Group
    ends: float


class ClusterPlanner(Planner):
    """Call `close` when done. `tell` gets a line, from another thread, when workers come, go or fail."""

    def __init__(self, options: SearchOptions, address: str, tell: Callable[[str], None] = lambda _: None) -> None:
        check_address(address)
        own_threads = options.threads or (1 if address == "local" else 0)
        self._link = Link(address, max(1, cores() - own_threads), tell)
        super().__init__(replace(options, threads=own_threads))
        self._seeds = Random(options.seed)
        self._problem: Problem | None = None
        self._homes: dict[str, str] = {}
        self._move_cost = 0.0
        self._away: dict[Slot, Group | None] = {}
        self._own: _OwnGroup | None = None
        self._searched = Counter[str]()
        self._announced_end = -inf  # of the whole search, as `begin` gave it
        self._end = inf  # of this call of `search`, unless that is only a slice
        self._first_round_end = -inf

    @property
    def traffic(self) -> Traffic:
        return self._link.traffic

    @property
    def helpers(self) -> int:
        """How many worker threads are ready for jobs."""
        return len(self._link.ready())

    def wait_for_workers(self, seconds: float = 180.0) -> None:
        """Wait until the workers that are there now have loaded, or compiled, the kernels."""
        deadline = time.monotonic() + seconds
        self._link.tried.wait(seconds)
        for slot in self._link.slots.values():
            slot.tried.wait(max(0.0, deadline - time.monotonic()))

    def close(self) -> None:
        self._link.close()

    def update(
        self,
        problem: Problem,
        routes: Sequence[AnyRoute] | None = None,
        *,
        homes: Mapping[str, str] | None = None,
        move_cost: float = 0.0,
        needed: Collection[str] = (),
    ) -> None:
        super().update(problem, routes, homes=homes, move_cost=move_cost, needed=needed)
        self._problem, self._homes, self._move_cost = problem, dict(homes or {}), move_cost
        self._searched = Counter({name: n for name, n in self._searched.items() if name in problem.order_by_id})

    def begin(self, budget: Budget) -> None:
        super().begin(budget)
        self._announced_end = -inf if budget.seconds is None else time.monotonic() + budget.seconds

    def search(self, budget: Budget, between: Callable[[], None] | None = None) -> bool:
        problem, began, improved = self._problem, time.monotonic(), False
        if problem is None or not problem.orders or not problem.vehicles:
            return super().search(budget, between)
        seconds = inf if budget.seconds is None else budget.seconds
        self._end = began + seconds if seconds > _ROUND_SECONDS / 2 else inf
        if not self._searched and 3 * _GROUP_SECONDS <= seconds < inf:
            self._first_round_end = began + _FIRST_ROUND_SHARE * seconds

        def exchange() -> None:
            nonlocal improved
            improved |= self._collect()
            self._hand_out(problem)
            if between:
                between()

        if budget.iterations is not None or budget.seconds is None or not _is_large(problem):
            exchange()
            return super().search(budget, exchange) | self._collect() | improved
        while (left := began + seconds - time.monotonic()) > 0:
            own = self._own = self._own or self._take_group(problem)
            exchange()
            if own:
                better = self._search_group(own, left, exchange)
            else:
                super().begin(Budget(seconds=max(left, self._announced_end - time.monotonic())))
                better = super().search(Budget(seconds=min(left, _GROUP_SECONDS)), exchange)
            improved |= better
        return self._collect() | improved

    def _take_group(self, problem: Problem) -> _OwnGroup | None:
        if not self.helpers or not (job := self._next_job(problem, self.options.threads)) or not job.group:
            return None
        ends, planner = time.monotonic() + job.seconds, pose_group(problem, job)
        planner.begin(Budget(seconds=ends - time.monotonic()))
        return _OwnGroup(planner, job.group, ends)

    def _search_group(self, own: _OwnGroup, seconds: float, between: Callable[[], None]) -> bool:
        steps = own.planner.steps
        own.planner.search(Budget(seconds=min(seconds, own.ends - time.monotonic())), between)
        self.steps += own.planner.steps - steps
        if time.monotonic() < own.ends and own.planner.steps > steps:
            return False
        self._own = None
        return self._merge(own.group, own.planner.plan().routes)

    def _hand_out(self, problem: Problem) -> None:
        for slot in self._link.ready():
            began = time.thread_time()
            if slot not in self._away and (job := self._next_job(problem, 1)):
                self._away[slot] = job.group
                slot.send(problem, job)
                self.traffic.owner_seconds += time.thread_time() - began

    def _next_round(self, problem: Problem) -> tuple[float, int]:
        """How long a job that starts now lasts, and how many orders its group has."""
        now = time.monotonic()
        if _is_large(problem) and self._first_round_end - now > _GROUP_SECONDS:
            # A plan built by insertion is poor everywhere, so the first round covers all of it.
            return self._first_round_end - now, ceil(len(problem.orders) / (self.helpers + 1))
        usual, left = _GROUP_SECONDS if _is_large(problem) else _ROUND_SECONDS, self._end - _RETURN_SECONDS - now
        return left if left < 1.5 * usual else usual, _GROUP_ORDERS

    def _next_job(self, problem: Problem, threads: int) -> Job | None:
        seconds, size = self._next_round(problem)
        if seconds < _SHORTEST_JOB:
            return None
        plan, options = self.plan(), replace(self.options, seed=self._seeds.getrandbits(62), threads=threads)
        if not _is_large(problem):
            left = self._announced_end - _RETURN_SECONDS - time.monotonic()
            annealing = max(seconds, left) if left > 0 else None
            return Job(to_sequences(plan.routes), None, options, seconds, annealing, self._homes, self._move_cost)
        taken = [group for group in (*self._away.values(), self._own and self._own.group) if group]
        if (group := pick_group(problem, plan, size, taken, self._searched)) is None:
            return None
        routes = to_sequences(route for route in plan.routes if route.vehicle in group.vehicles)
        homes = {order: vehicle for order, vehicle in self._homes.items() if order in group.orders}
        return Job(routes, group, options, seconds, seconds, homes, self._move_cost)

    def _collect(self) -> bool:
        improved = False
        for slot in [slot for slot in self._away if slot.is_done()]:
            group, began = self._away.pop(slot), time.thread_time()
            if answer := slot.take_answer():
                self.steps += answer.steps
                routes = to_routes(answer.routes)
                improved |= self._merge(group, routes) if group else self.offer(routes)
                self.traffic.owner_seconds += time.thread_time() - began
        return improved

    def _merge(self, group: Group, routes: Sequence[AnyRoute]) -> bool:
        self._searched.update(group.orders)
        return self.offer(merged(self.plan(), group, routes))


def _is_large(problem: Problem) -> bool:
    return len(problem.orders) >= SPLIT_FROM_ORDERS
