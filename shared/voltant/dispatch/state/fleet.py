"""Each van: its master record, what has been heard and learned of it, and its itinerary."""

from datetime import date
from math import inf
from typing import Literal

from msgspec import Struct, field

from voltant.dispatch.state.evidence import Heard
from voltant.dispatch.state.itinerary import Itinerary
from voltant.model.energy import consumption
from voltant.model.plan import StopKey, is_visit, key
from voltant.model.problem import Load, Vehicle

_BRIEFINGS_KEPT = 8
_VISITS_BRIEFED = 6


class Ratio(Struct):
    """Real over stated, summed over the day."""

    real: float = 0.0
    stated: float = 0.0
    value: float = 1.0

    def learn(self, real: float, stated: float, doubt: float) -> None:
        """`doubt` is how much evidence the stated figure counts for. A wild sample is an incident, not a habit."""
        if stated > 0 and 0.4 <= real / stated <= 2.5:
            self.real += real
            self.stated += stated
            value = min(2.0, max(0.8, (self.real + doubt) / (self.stated + doubt)))
            self.value = 1.0 if abs(value - 1) < 0.01 else value


class Briefing(Struct, frozen=True, array_like=True):
    """What the driver was told at some time. Evidence that comes late is read against the plan of its own time."""

    time: float
    visits: tuple[StopKey, ...]  # the next few
    to_load: tuple[str, ...]  # at the depot where it stands


class Van(Struct):
    record: Vehicle  # what the office says it is; it outlives the day
    halted: Literal["broken", "stranded"] | None = None
    night_shift: Vehicle | None = None  # yesterday's terms, while it is still working that shift
    level: float | None = None  # as last reported while it stood at a depot
    heard: Heard = field(default_factory=Heard)
    itinerary: Itinerary = field(default_factory=Itinerary)
    briefings: list[Briefing] = []
    overdue: tuple[StopKey, float] | None = None  # a stop that it should have left for, and since when
    pace: Ratio = field(default_factory=Ratio)
    consumption: Ratio = field(default_factory=Ratio)
    energy_mark: tuple[int, float, float] | None = None  # (stop number, energy as stated, level) to measure from
    days_off: tuple[date, ...] = ()
    removed: bool = False  # it finishes what it has on board, and is gone when the day turns
    lock: tuple[StopKey, ...] = ()  # it serves only these, in this sequence
    not_before: float = -inf  # when it may leave, at the soonest, while the plan waits for its release
    ready_level: float | None = None  # what the night will have given it when its shift starts

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def vehicle(self) -> Vehicle:
        """The terms on which it works now."""
        return self.night_shift or self.record

    @property
    def depot_level(self) -> float:
        """Its charge when it sets off."""
        if self.ready_level is None or self.vehicle.battery is None:
            return self.parked_level
        return min(self.ready_level, self.vehicle.battery.capacity)

    @property
    def parked_level(self) -> float:
        """Its charge now, before it has set off."""
        if (battery := self.vehicle.battery) is None:
            return 0.0
        if self.level is None:
            return battery.charge
        return min(self.level, battery.capacity)

    def energy_rate(self, load: Load) -> float:
        """Energy per unit of distance, as learned."""
        return consumption(self.vehicle.battery, load) * self.consumption.value

    def brief(self, now: float) -> None:
        """Note what the plan now tells the driver, if that is new."""
        itinerary = self.itinerary
        visits = tuple(key(stop) for stop in itinerary.ahead if is_visit(stop))[:_VISITS_BRIEFED]
        to_load = itinerary.here.loaded if itinerary.stops and itinerary.phase == "parked" else ()
        last = self.briefings[-1] if self.briefings else Briefing(now, (), ())
        if (visits, to_load) != (last.visits, last.to_load):
            self.briefings = [*self.briefings[1 - _BRIEFINGS_KEPT :], Briefing(now, visits, to_load)]

    def briefings_between(self, first: float, last: float) -> list[Briefing]:
        """Those in force at any time in that span."""
        given = [briefing for briefing in self.briefings if briefing.time <= last]
        superseded = sum(briefing.time <= first for briefing in given) - 1
        return given[max(0, superseded) :]
