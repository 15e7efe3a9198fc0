"""A night as scheduled. Power and energy are those at the meter, and levels those in the battery."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from msgspec import Struct
from msgspec.structs import replace

from voltant.model.problem import Problem, Window
from voltant.model.tariffs import mean_price, price_steps
from voltant.night.stays import Plug, Stay

_TRIFLE = 1e-4  # kWh


class Period(Struct, frozen=True, array_like=True):
    opens: float
    closes: float
    power: float

    @property
    def energy(self) -> float:
        return self.power * (self.closes - self.opens)


class Session(Struct, frozen=True):
    """A van at one plug."""

    vehicle: str
    plug: Plug
    held: Window
    periods: tuple[Period, ...]  # in order of time. There is no power between them
    efficiency: float = 1.0

    def power_at(self, at: float) -> float:
        return next((period.power for period in self.periods if period.opens <= at < period.closes), 0.0)

    def during(self, span: Window) -> "Session":
        """The part of it within that span, which may be empty."""
        cut = (Period(max(p.opens, span.opens), min(p.closes, span.closes), p.power) for p in self.periods)
        held = Window(max(self.held.opens, span.opens), min(self.held.closes, span.closes))
        return replace(self, held=held, periods=tuple(period for period in cut if period.opens < period.closes))

    @property
    def energy(self) -> float:
        return sum(period.energy for period in self.periods)

    @property
    def gain(self) -> float:
        """What reaches the battery."""
        return self.energy * self.efficiency


class Summary(Struct, frozen=True):
    energy: float = 0.0
    cost: float = 0.0
    peak_kw: float = 0.0  # of all sessions together
    short: float = 0.0  # by which the vans miss their targets


class Schedule(Struct, frozen=True):
    stays: tuple[Stay, ...] = ()
    sessions: tuple[Session, ...] = ()

    def levels(self) -> dict[str, float]:
        """Each van's, when it leaves."""
        levels = {stay.vehicle: stay.level for stay in self.stays}
        for session in self.sessions:
            levels[session.vehicle] += session.gain
        # A solver's last digits must not make a full van a little less than full.
        full = (stay for stay in self.stays if abs(stay.target - levels[stay.vehicle]) < _TRIFLE)
        return levels | {stay.vehicle: stay.target for stay in full}

    def shortfalls(self) -> dict[str, float]:
        """Of the vans that miss their targets."""
        levels = self.levels()
        short = (stay for stay in self.stays if stay.target > levels[stay.vehicle])
        return {stay.vehicle: stay.target - levels[stay.vehicle] for stay in short}


def summarise(problem: Problem, schedule: Schedule) -> Summary:
    sessions = schedule.sessions
    return Summary(
        energy=sum(session.energy for session in sessions),
        cost=sum(session_cost(problem, session) for session in sessions),
        peak_kw=peak_power(sessions),
        short=sum(schedule.shortfalls().values()),
    )


def session_cost(problem: Problem, session: Session) -> float:
    charger = problem.charger_by_id.get(session.plug.charger)
    if not session.periods or charger is None:
        return 0.0
    steps = price_steps(problem, charger, Window(session.periods[0].opens, session.periods[-1].closes))
    return sum(period.energy * mean_price(steps, Window(period.opens, period.closes)) for period in session.periods)


def peak_power(sessions: Iterable[Session]) -> float:
    changes: dict[float, float] = defaultdict(float)
    for period in (period for session in sessions for period in session.periods):
        changes[round(period.opens, 7)] += period.power
        changes[round(period.closes, 7)] -= period.power
    power = 0.0
    peak = 0.0
    for at in sorted(changes):
        power += changes[at]
        peak = max(peak, power)
    return peak


def merged(sessions: Iterable[Session]) -> list[Session]:
    """With each that only goes on from another, as after a new schedule, joined to it."""
    found: list[Session] = []
    for session in sorted(sessions, key=lambda session: (session.vehicle, session.held.opens)):
        last = found[-1] if found else None
        goes_on = last and (last.vehicle, last.plug, last.efficiency) == (
            session.vehicle,
            session.plug,
            session.efficiency,
        )
        if last and goes_on and abs(last.held.closes - session.held.opens) < 1e-9:
            held = Window(last.held.opens, session.held.closes)
            found[-1] = replace(last, held=held, periods=joined([*last.periods, *session.periods]))
        else:
            found.append(session)
    return sorted(found, key=lambda session: (session.held.opens, session.plug))


def joined(periods: Sequence[Period]) -> tuple[Period, ...]:
    """With those that go on at the same power made one."""
    found: list[Period] = []
    for period in periods:
        if found and abs(found[-1].closes - period.opens) < 1e-9 and abs(found[-1].power - period.power) < 1e-7:
            found[-1] = replace(found[-1], closes=period.closes)
        else:
            found.append(period)
    return tuple(found)
