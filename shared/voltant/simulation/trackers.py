"""Trackers as real ones are: they speak at intervals, miss small moves, stray, and lose coverage."""

from math import inf
from random import Random
from typing import Any, NamedTuple

from msgspec import Struct

from voltant.formats.plan_json import position, time_out
from voltant.model.days import minute
from voltant.model.geometry import apart, moved
from voltant.model.problem import Place, Problem

Body = dict[str, Any]

_STRAY_METRES = 300
_GAP_MINUTES = 2, 8
_RESEND_MINUTES = 2


class Message(NamedTuple):
    topic: str
    body: Body
    acknowledged: bool = False  # its sender repeats it until it is, and sends nothing else meanwhile


class Habits(Struct, frozen=True):
    """Times are in seconds and distances in metres."""

    every: float = 10  # between fixes, at least
    moved: float = 0  # between fixes, at least
    noise: float = 8
    strays: float = 0  # share of fixes that land far off
    gaps: float = 0  # losses of coverage an hour; what was held back is sent afterwards
    sign_of_life: float = 120  # after this long with nothing to say
    change_only: bool = False  # it sends the charge only when that changes
    parks_off: float = 20  # from the door, at most
    taps: float = 0  # share of stops that the driver reports
    tap_delay: float = 0  # at most
    resends: bool = False  # each tap is sent twice
    exact: bool = False  # it reports each departure, arrival and finish at once, with its true place and charge


HABITS: dict[str, Habits] = {
    "exact": Habits(every=60, noise=0, parks_off=0, exact=True),
    "box": Habits(every=15),
    "phone": Habits(every=30, moved=75, noise=15, strays=0.01, parks_off=60, taps=0.3, tap_delay=120),
    "coarse": Habits(every=60, moved=250, noise=20, sign_of_life=300, parks_off=40),
    "patchy": Habits(every=20, gaps=1.5, strays=0.02),
    "change_only": Habits(every=15, moved=25, noise=4, sign_of_life=300, change_only=True),
    "taps": Habits(every=30, taps=1, tap_delay=180, resends=True),
}
ORDINARY = [habits for habits in HABITS.values() if not habits.exact]


class Tracker(Struct):
    vehicle: str
    habits: Habits
    due: float = inf  # when it next looks at where it is
    spoke_at: float = -inf
    fixed_place: Place | None = None
    sent_soc: float | None = None
    dark_until: float = -inf
    waiting: list[tuple[float, Body]] = []  # what it will send, and from when
    taps: int = 0

    def look(self, problem: Problem, dice: Random, place: Place, soc: float | None) -> list[Message]:
        """At the time that it is `due`."""
        habits, at, second = self.habits, self.due, minute(problem) / 60
        self.due += habits.every * second
        body: Body = {}
        if self.fixed_place is None or 1000 * apart(problem, self.fixed_place, place) >= habits.moved:
            self.fixed_place = place
            body |= position(problem, self._as_measured(problem, dice, place))
        speaks = bool(body) or at >= self.spoke_at + habits.sign_of_life * second
        if soc is not None:
            percent = 100 * soc if habits.exact else round(100 * soc)
            if percent != self.sent_soc if habits.change_only else speaks:
                body["soc_pct"] = self.sent_soc = percent
        if body or speaks:
            self.spoke_at = at
            self.waiting.append((at, {"vehicle": self.vehicle, "time": time_out(problem, at), **body}))
        if at >= self.dark_until and dice.random() < habits.gaps * habits.every / 3600:
            self.dark_until = at + dice.uniform(*_GAP_MINUTES) * minute(problem)
        return self._send(at)

    def tap(self, problem: Problem, dice: Random, at: float, report: Body, *, surely: bool = False) -> None:
        """The driver of an ordinary van reports a stop, late or never. A failed one is always reported."""
        habits = self.habits
        if not surely and "failed" not in report and dice.random() >= habits.taps:
            return
        self.taps += 1
        at += dice.uniform(0, habits.tap_delay) * minute(problem) / 60
        name = report.get("done") or report["failed"]
        body = {"vehicle": self.vehicle, "ref": f"tap {self.taps} {name}"[:200]} | report
        if not surely:
            del body["stop"]  # a simple app knows only the order's id
        self.waiting.append((at, body))
        if habits.resends:
            self.waiting.append((at + _RESEND_MINUTES * minute(problem), body))

    def _send(self, at: float) -> list[Message]:
        if at < self.dark_until:
            return []
        due = [body for time, body in self.waiting if time <= at]
        self.waiting = [(time, body) for time, body in self.waiting if time > at]
        return [Message("telemetry", body, "ref" in body) for body in due]

    def _as_measured(self, problem: Problem, dice: Random, place: Place) -> Place:
        if self.habits.exact:
            return place
        error = complex(dice.gauss(0, self.habits.noise), dice.gauss(0, self.habits.noise))
        if dice.random() < self.habits.strays:
            error = _STRAY_METRES * 1j ** dice.uniform(0, 4)
        return moved(problem, place, error / 1000)
