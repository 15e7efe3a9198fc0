"""A schedule as the JSON document that users and other programs read."""

from collections import defaultdict
from collections.abc import Sequence
from math import inf
from typing import Any

from msgspec.structs import asdict, replace

from voltant.formats.plan_json import time_out
from voltant.model.problem import Problem, Window
from voltant.model.tariffs import price_steps
from voltant.night.options import span_of
from voltant.night.schedule import Schedule, Session, peak_power, session_cost, summarise

FORMAT = 1


def night_document(problem: Problem, schedule: Schedule, sessions: Sequence[Session] | None = None) -> dict[str, Any]:
    """`sessions` stand in for the schedule's own, where some charging came before it."""
    levels = schedule.levels()
    whole = schedule if sessions is None else replace(schedule, sessions=tuple(sessions))
    summary = replace(summarise(problem, whole), short=sum(schedule.shortfalls().values()))
    vehicles = [
        {
            "id": stay.vehicle,
            "arrives": time_out(problem, stay.arrives),
            "leaves": time_out(problem, stay.leaves),
            "soc_pct": _rounded(100 * stay.level / stay.battery.capacity),
            "ready_pct": _rounded(100 * levels[stay.vehicle] / stay.battery.capacity),
            "target_pct": _rounded(100 * stay.battery.target),
            "short": _rounded(max(0.0, stay.target - levels[stay.vehicle])),
            "route_short": _rounded(max(0.0, stay.need - levels[stay.vehicle])),
        }
        for stay in schedule.stays
    ]
    return {
        "format": FORMAT,
        "summary": {name: _rounded(value) for name, value in asdict(summary).items()},
        "sessions": [session_document(problem, session) for session in whole.sessions],
        "vehicles": vehicles,
        "sites": _sites(problem, whole),
    }


def _rounded(value: float) -> float:
    return round(value, 4) + 0.0


def session_document(problem: Problem, session: Session) -> dict[str, Any]:
    return {
        "vehicle": session.vehicle,
        "charger": session.plug.charger,
        "plug": session.plug.number,
        "plug_in": time_out(problem, session.held.opens),
        "unplug": time_out(problem, session.held.closes),
        "energy": _rounded(session.energy),
        "cost": _rounded(session_cost(problem, session)),
        "periods": [
            {"start": time_out(problem, period.opens), "end": time_out(problem, period.closes), "kw": period.power}
            for period in session.periods
        ],
    }


def _sites(problem: Problem, schedule: Schedule) -> list[dict[str, Any]]:
    """Those at which some van can be left. Chargers of no site are listed under the id ""."""
    in_yards = {name for stay in schedule.stays for name in stay.chargers}
    chargers = defaultdict(list)
    for charger in problem.chargers:
        if charger.id in in_yards:
            chargers[charger.site].append(charger)
    sites = []
    for site, own in chargers.items():
        names = [charger.id for charger in own]
        span = span_of([stay for stay in schedule.stays if not set(stay.chargers).isdisjoint(names)])
        steps = price_steps(problem, own[0], Window(span.opens, span.closes))
        sessions = [session for session in schedule.sessions if session.plug.charger in names]
        entry = {
            "id": site,
            "max_kw": own[0].site_limit if own[0].site_limit < inf else None,
            "peak_kw": _rounded(peak_power(sessions)),
            "chargers": names,
            "prices": [
                {"from": time_out(problem, step.opens), "price_per_kwh": round(step.price, 8)} for step in steps
            ],
        }
        sites.append(entry)
    return sites
