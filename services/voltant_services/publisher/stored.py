"""The last published plan, as the publisher's journal holds it."""

from typing import Any

from msgspec import Struct

from voltant.dispatch.causes import Cause
from voltant.dispatch.output.plan import Candidate, Course
from voltant.dispatch.state.format_1 import timed_stops
from voltant.model.plan import Evidence, Stop, Summary, Unserved
from voltant.model.problem import Charger, Order, Vehicle
from voltant_services.runtime.inner import Proposal
from voltant_services.runtime.journal import Journal


class Published(Struct, frozen=True):
    proposal: Proposal
    version: int
    changes: int  # how many have been logged
    last_change: dict[str, Any]


class _Course1(Struct):
    vehicle: Vehicle
    stops: tuple[Stop, ...]
    done: int
    fixed: int
    cargo: dict[str, int]
    posed: Vehicle | None


class _Candidate1(Struct):
    now: float
    serial: int
    causes: tuple[Cause, ...]
    courses: tuple[_Course1, ...]
    unserved: tuple[Unserved, ...]
    summary: Summary
    orders: tuple[Order, ...]
    chargers: tuple[Charger, ...]


class _Proposal1(Struct):
    day: int
    candidate: _Candidate1


class _Published1(Struct):
    proposal: _Proposal1
    version: int
    changes: int
    last_change: dict[str, Any]


def read_published(journal: Journal) -> tuple[Published | None, bool]:
    """And whether it may be announced again. One of format 1 would not be the same, word for word, as it was."""
    if published := journal.state("published", Published):
        return published, True
    if (old := journal.state("plan", _Published1)) is None:
        return None, False
    was = old.proposal.candidate
    courses = tuple(map(_course, was.courses))
    candidate = Candidate(was.now, was.serial, was.causes, courses, was.unserved, was.summary, was.orders, was.chargers)
    return Published(Proposal(old.proposal.day, candidate), old.version, old.changes, old.last_change), False


def _course(old: _Course1) -> Course:
    evidence: list[Evidence] = ["reported"] * (old.done + 1)  # so that no stop is logged a second time
    return Course(old.vehicle, tuple(timed_stops(old.stops, old.cargo, evidence)), old.done, old.fixed, old.posed)
