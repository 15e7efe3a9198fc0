"""Messages that pass only between the processes of one run. Their times are in the problem's units."""

from itertools import pairwise

from msgspec import Struct

from voltant.dispatch.candidate import Candidate
from voltant.dispatch.events import Event, Reading
from voltant.dispatch.view import View
from voltant.model.problem import Problem
from voltant.travel.roads import is_estimate
from voltant.wire.outbound import SearchProgress

PROPOSAL = "proposal"  # optimizer to publisher
APPROVED = "approved"  # publisher to simulator: a Proposal that passed the check
OUTLOOK = "outlook"  # optimizer to publisher
REPORT = "report"  # simulator to optimizer
RECEIPT = "receipt"  # optimizer to simulator


class Proposal(Struct, frozen=True):
    day: int
    candidate: Candidate
    estimated: bool = False  # some leg's time and distance are a guess
    final: bool = False  # the replay is over, and nothing more is taken

    @property
    def sequence(self) -> tuple[int, float, int, bool]:
        return self.day, self.candidate.now, self.candidate.serial, self.final


class Outlook(Struct, frozen=True):
    day: int
    view: View
    search: SearchProgress
    finished: bool


class Report(Struct, frozen=True):
    """A reading is repaired by the next. An incident is not, so it is repeated until there is a receipt."""

    day: int
    readings: list[Reading]
    incidents: list[tuple[int, Event]]  # numbered
    delays: list[float]  # of the plans followed since the last report, in seconds from when planning began


class Receipt(Struct, frozen=True):
    incident: int  # all up to this number are stored


def has_estimates(problem: Problem, candidate: Candidate) -> bool:
    legs = (leg for course in candidate.courses for leg in pairwise(course.stops[course.fixed :]))
    return any(is_estimate(problem.travel, origin.place, stop.place) for origin, stop in legs)
