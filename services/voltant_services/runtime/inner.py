"""Messages that pass only between the processes of one run. Their times are in the problem's units."""

from msgspec import Struct

from voltant.dispatch.output.plan import Candidate
from voltant.dispatch.output.view import View
from voltant.formats.legs import whole_legs
from voltant.model.problem import Problem
from voltant.travel.roads import is_estimate
from voltant.wire.outbound import SearchProgress

PROPOSAL = "proposal"  # optimizer to publisher
OUTLOOK = "outlook"  # optimizer to publisher


class Proposal(Struct, frozen=True):
    day: int
    candidate: Candidate
    estimated: bool = False  # some leg's time and distance are a guess

    @property
    def sequence(self) -> tuple[int, float, int]:
        return self.day, self.candidate.now, self.candidate.serial


class Outlook(Struct, frozen=True):
    day: int
    view: View
    search: SearchProgress
    finished: bool


def has_estimates(problem: Problem, candidate: Candidate) -> bool:
    legs = (leg for course in candidate.courses for leg in whole_legs(course.stops[course.fixed :]))
    return any(is_estimate(problem.travel, *leg) for leg in legs)
