"""What a colony has learned, by id instead of by node: it outlives a change of the problem, and a restart."""

import msgspec
import numpy as np

from voltant.errors import InputError
from voltant.model.plan import StopKind
from voltant.solver.ants.memory import Member, Memory
from voltant.solver.encoding.problem import Encoding
from voltant.solver.kernels.data import NONE
from voltant.solver.solution import Solution

VERSION = 1


class RememberedPlan(msgspec.Struct):
    stops: list[int]  # into `Knowledge.stops`, route after route; -1 is a reload
    vehicles: list[int]  # for each stop, into `Knowledge.vehicles`
    deposited: float


class Knowledge(msgspec.Struct):
    version: int = VERSION
    stops: list[tuple[str, StopKind]] = []
    vehicles: list[str] = []
    plans: list[RememberedPlan] = []
    # Pheromone above the initial value, arc by arc. The index after the last stop is the depot.
    origins: list[int] = []
    targets: list[int] = []
    trails: list[float] = []
    best_score: float = 1.0


class _Header(msgspec.Struct):
    version: int


def pack(knowledge: Knowledge) -> bytes:
    return msgspec.msgpack.encode(knowledge)


def unpack(data: bytes) -> Knowledge:
    try:
        if (version := msgspec.msgpack.decode(data, type=_Header).version) != VERSION:
            raise InputError(f"the snapshot has format version {version}; this release reads version {VERSION}")
        knowledge = msgspec.msgpack.decode(data, type=Knowledge)
    except (msgspec.MsgspecError, UnicodeDecodeError) as error:
        raise InputError(f"the snapshot is damaged: {error}") from None
    stops = len(knowledge.stops)
    vehicles = len(knowledge.vehicles)
    sound = (
        len(knowledge.origins) == len(knowledge.targets) == len(knowledge.trails)
        and all(0 <= index <= stops for index in knowledge.origins + knowledge.targets)
        and all(0 <= value < np.inf for value in [*knowledge.trails, *(plan.deposited for plan in knowledge.plans)])
        and 0 < knowledge.best_score < np.inf
        and all(len(plan.stops) == len(plan.vehicles) for plan in knowledge.plans)
        and all(NONE <= index < stops for plan in knowledge.plans for index in plan.stops)
        and all(0 <= index < vehicles for plan in knowledge.plans for index in plan.vehicles)
    )
    if not sound:
        raise InputError("the snapshot is damaged: its parts do not fit together")
    return knowledge


def export_memory(memory: Memory, encoding: Encoding, best: Solution) -> Knowledge:
    """Vehicles of one kind are named as in `best`, so that the plans still fit once some of them have left."""
    stops = len(encoding.stops)
    plans = []
    for member in memory.members:
        entries = member.solution.named_like(best, encoding.data.vehicles["kind"]).entries
        nodes = np.where(entries["node"] < stops, entries["node"], NONE)
        plans.append(RememberedPlan(nodes.tolist(), entries["vehicle"].tolist(), member.deposited))
    arcs, amounts = memory.marked_arcs()
    return Knowledge(
        stops=list(encoding.node_of),
        vehicles=list(encoding.vehicle_number),
        plans=plans,
        origins=arcs[:, 0].tolist(),
        targets=arcs[:, 1].tolist(),
        trails=amounts.tolist(),
        best_score=memory.best_score,
    )


def import_memory(knowledge: Knowledge, encoding: Encoding, random: np.random.Generator) -> Memory:
    """A memory with what still applies. Its plans are unscored until the colony has repaired them."""
    depot = len(encoding.stops)
    memory = Memory(depot, random)
    memory.best_score = knowledge.best_score
    node = np.array([*(encoding.node_of.get(name, NONE) for name in knowledge.stops), depot])
    vehicle = np.array([encoding.vehicle_number.get(name, NONE) for name in knowledge.vehicles], np.int64)
    origins = node[knowledge.origins]
    targets = node[knowledge.targets]
    kept = (origins != NONE) & (targets != NONE)
    memory.add_trails(np.column_stack((origins[kept], targets[kept])), np.array(knowledge.trails)[kept])
    for plan in knowledge.plans:
        stops = np.array(plan.stops, np.int64)
        vehicles = vehicle[plan.vehicles]
        stops = stops[vehicles != NONE]
        vehicles = vehicles[vehicles != NONE]
        nodes = np.where(stops == NONE, encoding.data.vehicles["reload"][vehicles], node[stops])
        first_time = np.zeros(len(nodes), bool)
        first_time[np.unique(nodes, return_index=True)[1]] = True
        kept = np.flatnonzero((nodes != NONE) & (first_time | (nodes >= depot)))
        kept = kept[np.argsort(vehicles[kept], kind="stable")]
        solution = Solution.of(nodes[kept], vehicles[kept])
        memory.members.append(Member(solution, solution.arcs(depot), knowledge.best_score, plan.deposited))
    return memory
