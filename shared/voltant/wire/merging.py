"""Folding a backlog of readings into one for each vehicle."""

from msgspec.structs import asdict, replace

from voltant.model.problem import MAX_VEHICLES
from voltant.wire.inbound import Telemetry


class Backlog:
    """Holds passing readings. Of each field it keeps the newest value."""

    def __init__(self) -> None:
        self._readings: dict[str, Telemetry] = {}

    def add(self, reading: Telemetry) -> bool:
        """True if that leaves one reading fewer to pass on."""
        earlier = self._readings.get(reading.vehicle)
        if earlier is None:
            if len(self._readings) >= MAX_VEHICLES:
                return True  # more names than any fleet has
            self._readings[reading.vehicle] = reading
            return False
        if _precedes(reading, earlier):
            earlier, reading = reading, earlier
        given = {name: value for name, value in asdict(reading).items() if value is not None}
        self._readings[reading.vehicle] = replace(earlier, **given | {"time": reading.time})
        return True

    def holds(self, vehicle: str) -> bool:
        return vehicle in self._readings

    def take(self, vehicle: str) -> list[Telemetry]:
        return [self._readings.pop(vehicle)] if vehicle in self._readings else []

    def take_all(self) -> list[Telemetry]:
        readings, self._readings = list(self._readings.values()), {}
        return readings


def _precedes(first: Telemetry, second: Telemetry) -> bool:
    """One sender writes its times in one way, so they compare as they stand."""
    if isinstance(first.time, str) and isinstance(second.time, str):
        return len(first.time) == len(second.time) and first.time < second.time
    return isinstance(first.time, float) and isinstance(second.time, float) and first.time < second.time
