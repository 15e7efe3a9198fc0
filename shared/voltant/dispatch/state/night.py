"""What is known of the vans that stand at their depots, and the schedule that they charge by."""

from math import inf
from typing import Literal

from msgspec import Struct, field
from msgspec.structs import replace

from voltant.model.problem import Tariff, Window
from voltant.night.schedule import Period, Schedule, Session
from voltant.night.stays import Plug

PlugStatus = Literal["free", "occupied", "out", "offline"]


class Parking(Struct):
    """One van's time at its depot. Its charge is the last that was measured, and what was scheduled since."""

    since: float
    leaves: float
    level: float
    at: float  # when it had that level
    # The last time that it was seen to gain what it should, and its level then.
    sound_at: float
    sound_level: float
    plug: Plug | None = None
    settled: bool = False  # it has been told where to stand
    meter: float | None = None  # its plug's, at `at`
    stalled: bool = False  # it should be charging, and is not


class PlugState(Struct):
    """As its charger last reported it."""

    plug: Plug
    status: PlugStatus
    since: float
    vehicle: str | None = None
    power: float | None = None
    idle_since: float | None = None  # from when it has given no power


class NightState(Struct):
    begun: bool = False
    parked: dict[str, Parking] = {}
    schedule: Schedule = field(default_factory=Schedule)  # from `made_at` on
    earlier: list[Session] = []  # what schedules before it asked, up to then
    made_at: float = -inf
    version: int = 0
    plugs: list[PlugState] = []
    tariffs: tuple[Tariff, ...] = ()  # sent since the run began

    def sessions_of(self, vehicle: str) -> list[Session]:
        return [session for session in (*self.earlier, *self.schedule.sessions) if session.vehicle == vehicle]

    def gain(self, vehicle: str, opens: float, closes: float) -> float:
        """What the schedules have given that van's battery in that time."""
        return sum(session.during(Window(opens, closes)).gain for session in self.sessions_of(vehicle))

    def expected_levels(self, midnight: float) -> dict[str, float]:
        """The charge with which vans start the day that begins then. Beyond the coming night, it is their target."""
        levels = self.schedule.levels()
        return {
            stay.vehicle: levels[stay.vehicle] if stay.leaves >= midnight else stay.target
            for stay in self.schedule.stays
        }

    def shift_times(self, by: float) -> None:
        for parking in self.parked.values():
            parking.since += by
            parking.leaves += by
            parking.at += by
            parking.sound_at += by
        for state in self.plugs:
            state.since += by
            if state.idle_since is not None:
                state.idle_since += by
        stays = (replace(stay, arrives=stay.arrives + by, leaves=stay.leaves + by) for stay in self.schedule.stays)
        self.schedule = Schedule(tuple(stays), tuple(_shifted(session, by) for session in self.schedule.sessions))
        self.earlier = [_shifted(session, by) for session in self.earlier]
        self.made_at += by


def _shifted(session: Session, by: float) -> Session:
    periods = tuple(Period(period.opens + by, period.closes + by, period.power) for period in session.periods)
    return replace(session, held=Window(session.held.opens + by, session.held.closes + by), periods=periods)
