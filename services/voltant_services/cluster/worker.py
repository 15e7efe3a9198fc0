"""What a Dask worker runs. Between jobs it keeps the problem, and its colony with what that has learnt."""

import time
from dataclasses import dataclass

import msgspec

from voltant.formats.stored import unpack_problem
from voltant.model.problem import Problem
from voltant.solver.compiling import compile_kernels
from voltant.solver.options import Budget
from voltant.solver.planner import Planner
from voltant_services.cluster.groups import part_of
from voltant_services.cluster.messages import VERSION, Answer, Job, to_routes, to_sequences

# An owner that is killed cannot say goodbye.
_FORGET_AFTER_SECONDS = 600


@dataclass
class _Session:
    problem: Problem
    colony: Planner | None = None
    used: float = 0.0


_sessions: dict[str, _Session] = {}


def prepare() -> int:
    """Compile or load the kernels, and tell which version of the messages this worker speaks."""
    compile_kernels()
    return VERSION


def work(message: bytes) -> bytes:
    began = time.monotonic()
    job = msgspec.msgpack.decode(message, type=Job)
    # Taken out while in use: a job that the owner has given up on may still be running on another thread.
    session = _Session(unpack_problem(job.problem)) if job.problem else _sessions.pop(job.session)
    if job.changes:
        session.problem = job.changes.applied(session.problem)
    if job.group:
        planner, session.colony = pose_group(session.problem, job), None
    elif session.colony and not job.changes:
        planner = session.colony
        planner.offer(to_routes(job.routes))
    else:
        planner = session.colony = session.colony or Planner(job.options)
        planner.update(session.problem, to_routes(job.routes), homes=job.homes, move_cost=job.move_cost)
    posing, steps = time.monotonic() - began, planner.steps
    planner.begin(Budget(None if job.left is None else max(0.0, job.left - posing)))
    planner.search(Budget(seconds=max(0.0, job.seconds - posing)))

    session.used = time.monotonic()
    _sessions[job.session] = session
    for name, other in list(_sessions.items()):
        if session.used - other.used > _FORGET_AFTER_SECONDS:
            _sessions.pop(name, None)
    return msgspec.msgpack.encode(Answer(to_sequences(planner.plan().routes), planner.steps - steps, posing))


def pose_group(problem: Problem, job: Job) -> Planner:
    planner = Planner(job.options)
    part = part_of(problem, job.group) if job.group else problem
    planner.update(part, to_routes(job.routes), homes=job.homes, move_cost=job.move_cost)
    return planner
