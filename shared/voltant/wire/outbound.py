"""What the system sends, besides plans and their changes, which are documents with a format of their own."""

import datetime
from typing import Any, Literal

from msgspec import UNSET, Struct, UnsetType

from voltant.model.plan import Evidence, StopKind, Summary, Unserved
from voltant.wire.inbound import Moment

# Why a message was refused: it is at fault, it names something unknown, or the system cannot take it just now.
Refusal = Literal["invalid", "unknown", "unavailable"]
VanStatus = Literal["idle", "driving", "serving", "charging", "resting", "waiting", "finished", "broken", "stranded"]
# "waiting" is for a later day; "next" has a van on its way or at the door.
OrderState = Literal["waiting", "planned", "next", "on_board", "served", "failed", "unserved", "cancelled"]
# Of an imported row. One that "differs" is known with other cells, and is left as it was.
Outcome = Literal["new", "known", "differs", "changed", "refused"]
AlertKind = Literal[
    "unserved", "failed", "late", "low_battery", "stranded", "silent", "broken", "charger_out", "set_aside", "planning",
    "night_short", "not_charging", "plug_out",
    "unreleased",
]  # fmt: skip


class Ack(Struct, frozen=True, omit_defaults=True):
    id: str  # of the order or charger; for telemetry, of the vehicle
    ok: bool
    topic: str  # of the message that this answers
    ref: str | None = None
    error: str | None = None
    refusal: Refusal | None = None
    warnings: list[str] = []  # fields that were not used, and consequences that the sender may not expect


class OfferedSlot(Struct, frozen=True):
    earliest: Moment
    latest: Moment
    added_distance: float


class Answer(Struct, frozen=True):
    """To a quote. A quote that is at fault gets an `Ack` that is not ok."""

    id: str
    feasible: bool
    vehicle: str | None = None
    arrive: Moment | None = None
    added_distance: float | None = None
    reason: str | None = None
    detail: str | None = None
    ref: str | None = None
    estimate: bool = False  # `arrive` is no promise, and may change with the plan
    slots: list[OfferedSlot] | UnsetType = UNSET  # if a slot was asked for
    warnings: list[str] | UnsetType = UNSET


class VehicleView(Struct, frozen=True):
    id: str
    row: dict[str, Any]  # as in the table of vehicles
    position: dict[str, float]  # lat and lon, or x and y
    soc_pct: float | None
    status: VanStatus
    heading: str | None  # the stop that it is driving to or working at
    flags: list[str]  # of silent, late, low_battery, off, removed, unreleased
    driven: list[dict[str, Any]]  # stops, as in a plan
    locked: tuple[str, ...] = ()  # the orders that it serves next, in this sequence, and no others
    days_off: tuple[datetime.date, ...] = ()


class OrderView(Struct, frozen=True):
    id: str
    row: dict[str, Any]
    state: OrderState
    vehicle: str | None = None
    pinned: bool = False
    evidence: Evidence | None = None  # for its last finished stop
    note: str | None = None  # why it failed
    promised: tuple[Moment, Moment] | None = None
    promise_broken: bool = False


class HistoryEntry(Struct, frozen=True, omit_defaults=True):
    time: Moment
    event: str  # a state that it entered, or one of placed, changed, pinned, unpinned and reopened
    vehicle: str | None = None
    evidence: Evidence | None = None
    note: str | None = None


class OrderReport(Struct, frozen=True):
    """To a lookup. One for an unknown order gets an `Ack` that is not ok."""

    id: str
    row: dict[str, Any]
    state: OrderState
    evidence: Evidence | None = None
    vehicle: str | None = None
    eta: Moment | None = None  # when its next stop is to start
    promised: tuple[Moment, Moment] | None = None
    note: str | None = None  # why it failed or is unserved
    history: list[HistoryEntry] = []
    ref: str | None = None
    promise_broken: bool = False


class Alert(Struct, frozen=True):
    kind: AlertKind
    text: str
    vehicle: str = ""
    order: str = ""
    charger: str = ""


class ChargerView(Struct, frozen=True):
    id: str
    row: dict[str, Any]
    status: Literal["ok", "out"]
    in_use: int


class SearchProgress(Struct, frozen=True):
    steps: int = 0
    generations: int = 0
    steps_per_second: float = 0.0
    idle: bool = False
    ants: int = 0


class Fleet(Struct, frozen=True):
    """The whole state of the day, so that the next one repairs a lost one."""

    name: str
    now: Moment
    speed: float  # seconds of the day per second; for a benchmark, its units of time per second
    opens: Moment
    closes: Moment
    timezone: str | None  # None: a benchmark
    objective: str
    load_names: tuple[str, ...]
    finished: bool
    summary: Summary  # of the whole day, driven and planned
    vehicles: list[VehicleView]
    orders: list[OrderView]
    chargers: list[ChargerView]
    alerts: list[Alert]
    search: SearchProgress
    date: datetime.date | None = None
    review: bool = False  # a day's plan must be released before its drivers see it
    released: bool = True


# The rest is sent as a `result`, with the `topic` and the `ref` of the message that asked for it.


class LateStop(Struct, frozen=True):
    id: str
    kind: StopKind  # "end" is overtime
    vehicle: str
    late: float


class Undo(Struct, frozen=True, omit_defaults=True):
    """A `route` message."""

    id: str
    orders: list[str]
    date: datetime.date | None = None


class Preview(Struct, frozen=True):
    """What locking a route would do. If it is not feasible, there are only the faults."""

    id: str
    feasible: bool
    faults: list[str] = []
    warnings: list[str] = []
    before: Summary | None = None  # of the whole day
    after: Summary | None = None
    added_distance: float | None = None
    added_duty_time: float | None = None
    added_cost: float | None = None
    late: list[LateStop] = []  # newly, or more than before
    unserved: list[Unserved] = []  # newly
    routes: list[dict[str, Any]] = []  # those that change, as in a plan
    sentences: list[str] = []
    undo: list[Undo] = []  # sent in this sequence, these put the routes back


class ImportedOrder(Struct, frozen=True):
    id: str
    outcome: Outcome
    date: datetime.date | None = None  # the day that it is for
    note: str | None = None


class Imported(Struct, frozen=True):
    orders: list[ImportedOrder]  # one for each row, in their sequence
    room: int  # for how many more orders there was, before these


class ReportedRow(Struct, frozen=True):
    row: int  # as a spreadsheet numbers it
    id: str
    outcome: Outcome
    date: datetime.date | None
    cells: dict[str, Any]  # as understood
    note: str | None


class ImportReport(Struct, frozen=True, omit_defaults=True):
    """Of a whole sheet, which its sender has read and has sent as `import` messages."""

    ok: bool
    taken: bool
    name: str
    columns: dict[str, str]  # our name for each: the sheet's
    counts: dict[str, int]  # by outcome
    orders: list[ReportedRow]
    faults: list[str]
    warnings: list[str]
    error: str | None = None


class DayEntry(Struct, frozen=True):
    date: datetime.date
    state: Literal["driven", "today", "draft"]
    orders: int
    released: bool


class Days(Struct, frozen=True):
    today: datetime.date
    review: bool
    days: list[DayEntry]
