"""Sampled values, which the two versions of OCPP write nearly alike."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from math import isfinite
from typing import Any, NamedTuple

_ENERGY = "Energy.Active.Import.Register"
_POWER = "Power.Active.Import"
_PHASES = ("L1", "L2", "L3", "L1-N", "L2-N", "L3-N")


class Sample(NamedTuple):
    time: float | None = None  # seconds since 1970, by the station's clock
    meter_kwh: float | None = None
    kw: float | None = None
    soc_pct: float | None = None


def newest_sample(meter_values: Sequence[Mapping[str, Any]]) -> Sample:
    """Of each measure, the last value. The keys are in snake case, as the library hands them over."""
    sample = Sample()
    for entry in meter_values:
        values = entry.get("sampled_value", ())
        found = Sample(
            seconds(entry.get("timestamp")),
            _total(values, _ENERGY, 1e12),
            _total(values, _POWER, 10_000),
            _total(values, "SoC", 100),
        )
        sample = Sample(*(old if new is None else new for old, new in zip(sample, found, strict=True)))
    return sample


def seconds(timestamp: object) -> float | None:
    try:
        moment = datetime.fromisoformat(str(timestamp))
    except ValueError:
        return None
    return moment.timestamp() if moment.tzinfo else None


def _total(values: Iterable[Mapping[str, Any]], measurand: str, most: float) -> float | None:
    """The value for all phases, or else the sum of each one's. One that cannot be true is left out."""
    by_phase = {}
    for value in values:
        is_ours = value.get("measurand", _ENERGY) == measurand and value.get("location") not in ("Inlet", "Body")
        if is_ours and value.get("format") != "SignedData" and (number := _number(value)) is not None:
            by_phase[value.get("phase")] = number
    phases = [number for phase, number in by_phase.items() if phase in _PHASES]
    total = by_phase.get(None, sum(phases) if phases else None)
    return total if total is not None and 0 <= total <= most else None


def _number(value: Mapping[str, Any]) -> float | None:
    """In kWh, kW or percent. Without a unit it is in Wh or W."""
    measure = value.get("unit_of_measure", {})
    try:
        number = float(value["value"]) * 10.0 ** measure.get("multiplier", 0)
    except (ValueError, OverflowError):
        return None
    unit = str(measure.get("unit") or value.get("unit") or "")
    if value.get("measurand") != "SoC" and not unit.lower().startswith("k"):
        number /= 1000
    return number if isfinite(number) else None
