"""What has been heard from a van, each thing with its own time. Nothing here comes from the plan."""

from math import inf

from msgspec import Struct

from voltant.model.plan import StopKey
from voltant.model.problem import Place


class Spot(Struct, array_like=True):
    """A run of fixes at one place. A van that is moving leaves a spot for each fix."""

    place: Place  # their mean
    first: float
    last_fix: float
    last: float  # of the last fix, or of a sign of life after it
    count: int = 1


class Report(Struct, frozen=True, array_like=True):
    """A driver's word, kept to know it again."""

    mark: str
    time: float


class Heard(Struct, omit_defaults=True):
    at: float | None = None  # the last word of any kind
    status_at: float = -inf
    soc: float | None = None
    soc_at: float = -inf
    soc_jumps: int = 0

    track: list[Spot] = []  # the recent part, in order of time; empty while its position is unknown
    last_fix: Place | None = None
    jumps: int = 0  # fixes in a row that were dropped
    steps: list[tuple[float, float]] = []  # the time and distance between recent fixes
    scatter: float = 0.0  # of the fixes of a parked van about their mean
    odometer: float = 0.0  # along the track, since it last set off

    settled: float = -inf  # the track up to this time has been accounted for
    located: float = -inf  # the end of the last spell without fixes that has been
    unsure: list[StopKey] = []  # stops that it was told to make and drove away from; it may have made them
    disputed: StopKey | None = None  # the office says that its present stay did not serve this stop

    reports: list[Report] = []
    announces: bool = False  # it said where it was heading when it last set off

    @property
    def spot(self) -> Spot | None:
        """Where it was last."""
        return self.track[-1] if self.track else None

    def shift_times(self, by: float) -> None:
        if self.at is not None:
            self.at += by
        self.status_at += by
        self.soc_at += by
        self.settled += by
        self.located += by
        self.reports = [Report(report.mark, report.time + by) for report in self.reports]
        for spot in self.track:
            spot.first += by
            spot.last_fix += by
            spot.last += by
