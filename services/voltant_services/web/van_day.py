"""One van's part of the day: all that its driver may see, in parts that seldom change."""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

Document = dict[str, Any]
_OF_THE_DAY = ("name", "opens", "closes", "timezone", "load_names", "finished")
_OF_A_CHARGER = ("id", "lat", "lon", "x", "y", "address", "power_kw", "plug_types")
_TIMES = ("arrive", "start", "finish", "depart")
_AMOUNTS = ("battery", "charge", "distance")


class VanDays:
    """Of one `fleet`, one `plan` and perhaps one `night`."""

    def __init__(self, fleet: Document, plan: Document, night: Document | None = None) -> None:
        self._fleet = fleet
        self._plugs = plugs_of(night) if night else {}
        self._vans = {van["id"]: van for van in fleet["vehicles"]}
        self._routes = {route["vehicle"]: route["stops"] for route in plan["routes"]}
        self._orders = {order["id"]: order for order in fleet["orders"]}
        self._chargers = {charger["id"]: charger for charger in fleet["chargers"]}
        self._alerts = defaultdict(list)
        for alert in fleet["alerts"]:
            if alert["kind"] == "low_battery":
                self._alerts[alert["vehicle"]].append(alert)

    def __contains__(self, van: str) -> bool:
        return van in self._vans

    def parts(self, name: str) -> Document:
        van = self._vans[name]
        is_released = "unreleased" not in van["flags"]
        planned = self._routes.get(name, []) if is_released else []
        stops = [*van["driven"], *planned]
        orders = {stop["id"] for stop in stops if stop["kind"] in ("order", "drop")} & self._orders.keys()
        chargers = {stop["id"] for stop in stops if stop["kind"] == "charger"} & self._chargers.keys()
        return {
            "day": {field: self._fleet[field] for field in _OF_THE_DAY},
            "row": van["row"],
            "state": {
                "status": van["status"],
                "soc_pct": None if van["soc_pct"] is None else round(van["soc_pct"]),
                "flags": van["flags"],
                "alerts": self._alerts[name],
            },
            "driven": van["driven"],
            # The first is where the van stands, and the page tells by its exact time which stops the plan has missed.
            "planned": [*planned[:1], *map(_rounded, planned[1:])],
            "orders": {order: self._order(order) for order in sorted(orders)},
            "chargers": [self._charger(charger) for charger in sorted(chargers)],
            "plug": self._plugs.get(name),
        }

    def _order(self, name: str) -> Document:
        order = self._orders[name]
        return {"row": order["row"], "promised": order.get("promised")}

    def _charger(self, name: str) -> Document:
        charger = self._chargers[name]
        row = {field: value for field, value in charger["row"].items() if field in _OF_A_CHARGER}
        return {"row": row, "status": charger["status"]}


def plugs_of(night: Document) -> dict[str, Document]:
    """Where each van is to stand when it comes home, or now if it is there. Nothing if no van is to charge."""
    if not night["sessions"]:
        return {}
    now = datetime.fromisoformat(night["now"])
    arrivals = {van["id"]: max(now, datetime.fromisoformat(van["arrives"])) for van in night["vehicles"]}
    plugs: dict[str, Document] = {name: {"charger": None, "number": None} for name in arrivals}
    for session in night["sessions"]:
        if arrival := arrivals.get(session["vehicle"]):
            begins, ends = (datetime.fromisoformat(session[edge]) for edge in ("plug_in", "unplug"))
            if begins <= arrival + timedelta(minutes=1) < ends:
                plugs[session["vehicle"]] = {"charger": session["charger"], "number": session["plug"]}
    return plugs


def news(sent: Document, parts: Document) -> Document:
    """The parts that differ. Of `orders`, only those that do, and None for one that has gone."""
    changed = {name: part for name, part in parts.items() if name not in sent or part != sent[name]}
    if "orders" in changed and sent:
        before, after = sent["orders"], parts["orders"]
        changed["orders"] = {name: after.get(name) for name in before | after if before.get(name) != after.get(name)}
    return changed


def _rounded(stop: Document) -> Document:
    """As exact as the page shows it. A stop that moves by a second is then no news."""
    rounded = {field: value for field, value in stop.items() if field != "load"}
    for field in _TIMES:
        if isinstance(stop.get(field), str):
            moment = datetime.fromisoformat(stop[field]) + timedelta(seconds=30)
            rounded[field] = moment.isoformat(timespec="minutes")
    for field in _AMOUNTS:
        if field in stop:
            rounded[field] = round(stop[field], 1)
    if "late" in stop:
        rounded["late"] = round(stop["late"], 2)
    return rounded
