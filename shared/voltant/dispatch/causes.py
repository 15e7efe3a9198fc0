"""Why a plan is made again."""

from typing import Literal

from msgspec import Struct

CauseKind = Literal[
    "start", "resumed", "new_order", "order_changed", "order_cancelled", "pinned", "reopened", "vehicle_joined",
    "vehicle_changed", "breakdown", "repaired", "charger_out", "charger_back", "late", "early", "low_battery",
    "out_of_order", "missed_plan", "improved", "forecast", "roads", "stranded", "failed", "set_aside",
    "more_charge",
    "vehicle_left", "charger_changed", "locked", "released", "unreleased",
    "progress",
]  # fmt: skip

# After one of these, a planned order is served late rather than not at all.
DISRUPTIONS: frozenset[CauseKind] = frozenset({
    "order_changed", "reopened", "vehicle_changed", "breakdown", "repaired", "charger_out", "roads", "stranded",
    "vehicle_left", "charger_changed", "unreleased",
})  # fmt: skip
# These are disruptions too, except where slow messages are all that went wrong on a benchmark's day.
DEVIATIONS: frozenset[CauseKind] = frozenset({"late", "low_battery", "out_of_order", "missed_plan"})


class Cause(Struct, frozen=True):
    kind: CauseKind
    text: str  # a clause, such as "van 3 is 12 min late"
    vehicle: str = ""
    order: str = ""


def van_name(vehicle: str) -> str:
    if vehicle.lower().startswith("van"):
        return vehicle
    return f"van {vehicle}"
