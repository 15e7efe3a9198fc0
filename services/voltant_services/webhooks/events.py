"""What there is to tell of each order: the difference between how it stands and what has been told of it.

Since that follows from the state and not from a stream of changes, nothing is missed while this process is away.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from voltant_services.webhooks.settings import Kind

Document = dict[str, Any]
_CLOSED = ("served", "assumed", "failed")
_LATER_MINUTES = 15  # a late order is told of again when it has slipped by this much more


class Told(Struct, frozen=True, omit_defaults=True):
    """What the receivers know of an order."""

    day: str
    outcome: str = ""  # served, assumed, failed, unserved or cancelled; empty while it is planned
    late_min: float | None = None
    promised: list[Any] | None = None


class Standing(Struct, frozen=True):
    """How an order stands. This is the `data` of a webhook."""

    id: str
    state: str
    row: Document
    evidence: str | None = None
    vehicle: str | None = None
    time: float | str | None = None  # when its last stop was finished
    eta: float | str | None = None
    late_min: float = 0.0
    promised: list[Any] | None = None
    promise_broken: bool = False
    reason: str | None = None
    note: str | None = None

    @property
    def outcome(self) -> str:
        if self.state == "served" and self.evidence == "assumed":
            return "assumed"
        return self.state if self.state in ("served", "failed", "unserved", "cancelled") else ""

    @property
    def is_late(self) -> bool:
        return self.state in ("planned", "next", "on_board") and (self.late_min > 0 or self.promise_broken)


class News(NamedTuple):
    events: list[tuple[Kind, Standing]]
    told: dict[str, Told | None]  # what that changes. None: the order is forgotten


def standings(fleet: Document, plan: Document) -> Iterator[Standing]:
    minutes = 60 if fleet["timezone"] else 1  # a benchmark keeps its own units
    finished = {stop["id"]: stop for van in fleet["vehicles"] for stop in van["driven"] if _is_visit(stop)}
    ahead: dict[str, list[Document]] = {}
    for route in plan["routes"]:
        for stop in filter(_is_visit, route["stops"]):
            ahead.setdefault(stop["id"], []).append(stop)
    unserved = {entry["id"]: entry for entry in plan["unserved"]}
    for order in fleet["orders"]:
        name, state = order["id"], order["state"]
        last = finished.get(name, {})
        coming = [] if state in ("served", "failed") else ahead.get(name, [])
        late = max(stop.get("late", 0.0) for stop in coming or [last])
        why = unserved.get(name, {}) if state == "unserved" else {}
        yield Standing(
            name,
            state,
            order["row"],
            order["evidence"],
            order["vehicle"],
            time=last.get("finish"),
            eta=coming[0]["start"] if coming else None,
            late_min=round(late * minutes, 1),
            promised=order.get("promised"),
            promise_broken=order.get("promise_broken", False),
            reason=why.get("reason"),
            note=order["note"] or why.get("detail"),
        )


def _is_visit(stop: Document) -> bool:
    return stop["kind"] in ("order", "drop")


def day_of(fleet: Document) -> str:
    return str(fleet["opens"])[:10] if fleet["timezone"] else ""


class Watcher:
    """`told` is the store's, and is only read here."""

    def __init__(self, told: dict[str, Told], settle_minutes: float) -> None:
        self._told = told
        self._settle_minutes = settle_minutes
        self._since: dict[tuple[str, Kind], float] = {}  # when an order became late or unserved

    def look(self, fleet: Document, plan: Document) -> News:
        news = News([], {})
        day = day_of(fleet)
        now = datetime.fromisoformat(fleet["now"]).timestamp() / 60 if fleet["timezone"] else fleet["now"]
        since, self._since = self._since, {}

        def has_settled(name: str, kind: Kind) -> bool:
            """The search often mends these within moments, and the dispatcher may before the plan is released."""
            if not fleet.get("released", True):
                return False
            began = self._since[name, kind] = since.get((name, kind), now)
            return bool(fleet["finished"] or now - began >= self._settle_minutes)

        for standing in standings(fleet, plan):
            before = self._told.get(standing.id, Told(day))
            if before.day != day and before.outcome in _CLOSED and standing.outcome != before.outcome:
                before = Told(day)  # a new order under an old id
            after = Told(day, standing.outcome, None, standing.promised)
            if standing.outcome == "unserved" != before.outcome and not has_settled(standing.id, "unserved"):
                after = replace(after, outcome="")
            if standing.is_late:
                is_news = before.late_min is None or standing.late_min >= before.late_min + _LATER_MINUTES
                is_due = is_news and has_settled(standing.id, "late")
                after = replace(after, late_min=standing.late_min if is_due else before.late_min)
            news.events.extend((kind, standing) for kind in _kinds(before, after))
            if after != self._told.get(standing.id):
                news.told[standing.id] = after
        return news

    def gone(self, fleet: Document) -> list[str]:
        """The orders that have left with their day."""
        return list(self._told.keys() - {order["id"] for order in fleet["orders"]})

    def close(self, name: str, record: Document | None) -> News:
        """For an order that has gone. `record` is how its day ended for it, if that is known."""
        news = News([], {name: None})
        if record is None:
            return news
        state = record["state"] if record["state"] in ("served", "failed", "cancelled") else "unserved"
        times = [entry["time"] for entry in record["history"] if entry["event"] == state != "unserved"]
        standing = Standing(
            name,
            state,
            record["row"],
            record["evidence"],
            record["vehicle"],
            time=times[-1] if times else None,
            promised=record["promised"],
            note=record["note"],
        )
        before = self._told[name]
        news.events.extend((kind, standing) for kind in _kinds(before, replace(before, outcome=standing.outcome)))
        return news


def _kinds(before: Told, after: Told) -> Iterator[Kind]:
    if before.outcome in _CLOSED and after.outcome in ("", "unserved"):
        yield "reopened"
    if after.promised and after.promised != before.promised:
        yield "promised"
    if after.late_min is not None and after.late_min != before.late_min:
        yield "late"
    outcomes: tuple[Kind, ...] = ("served", "assumed", "failed", "unserved")
    yield from (kind for kind in outcomes if before.outcome != after.outcome == kind)
