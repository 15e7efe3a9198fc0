"""What /healthz and /metrics say."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from msgspec import UNSET, Struct, UnsetType

from voltant_services.runtime.status import Status

if TYPE_CHECKING:
    from prometheus_client import Metric

STALE_PLAN_SECONDS = 10.0
_SUMMARY = {"vehicles": "Vehicles used", "unserved": "Orders unserved", "distance": "Distance left to drive"}


class ProcessHealth(Struct):
    state: str
    restarts: int
    trouble: str | None


class Health(Struct):
    """A caller without the token is told only `ok`."""

    ok: bool
    problems: list[str] | UnsetType = UNSET
    plan_age_seconds: float | UnsetType | None = UNSET
    processes: dict[str, ProcessHealth] | UnsetType = UNSET


def plan_age(status: Status) -> float | None:
    """How long ago the optimizer last stood behind the plan. A silent publisher's figure ages too."""
    publisher = status.processes.get("publisher")
    if publisher is None or "plan_age_seconds" not in publisher.gauges:
        return None
    return round(publisher.gauges["plan_age_seconds"] + publisher.silent_seconds, 3)


def health(status: Status) -> Health:
    problems = [] if status.pid else ["the supervisor does not answer"]
    for name, process in status.processes.items():
        if process.state != "running":
            problems.append(f"the {name} is {process.state}")
        elif process.trouble:
            problems.append(f"the {name}: {process.trouble}")
    age = plan_age(status)
    if age is not None and age > STALE_PLAN_SECONDS:
        problems.append(f"the plan is {age:.0f} seconds old")
    if age is None and not problems:
        problems.append("there is no plan yet")
    if not status.ready and not problems:
        problems.append("the day has not started")
    processes = {name: ProcessHealth(one.state, one.restarts, one.trouble) for name, one in status.processes.items()}
    return Health(not problems, problems, age, processes)


class Metrics:
    """A Prometheus collector over one look at the run."""

    def __init__(self, status: Status, plan: dict[str, Any] | None) -> None:
        self._status, self._plan = status, plan

    def collect(self) -> Iterator["Metric"]:
        from prometheus_client.core import CounterMetricFamily as Counter
        from prometheus_client.core import GaugeMetricFamily as Gauge

        yield Gauge("voltant_healthy", "Whether /healthz says ok", health(self._status).ok)
        if (age := plan_age(self._status)) is not None:
            yield Gauge("voltant_plan_age_seconds", "Time since the optimizer last confirmed the plan", age)
        if self._plan:
            yield Gauge("voltant_plan_version", "Version of the current plan", self._plan["version"])
            for name, meaning in _SUMMARY.items():
                yield Gauge(f"voltant_plan_{name}", f"{meaning} in the current plan", self._plan["summary"][name])

        up = Gauge("voltant_process_up", "Whether the process is running and responsive", labels=["process"])
        restarts = Counter("voltant_process_restarts", "Restarts by the supervisor", labels=["process"])
        events = Counter("voltant_events", "What a process has counted since it started", labels=["process", "event"])
        levels = Gauge("voltant_level", "What a process last measured", labels=["process", "name"])
        for name, process in self._status.processes.items():
            up.add_metric([name], process.state == "running")
            restarts.add_metric([name], process.restarts)
            for event, count in process.counters.items():
                events.add_metric([name, event], count)
            for gauge, level in process.gauges.items():
                levels.add_metric([name, gauge], level)
        yield from (up, restarts, events, levels)
