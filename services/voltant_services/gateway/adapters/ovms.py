"""Open Vehicle Monitoring System v3: one bare value a topic, with no time."""

from dataclasses import dataclass, field

from voltant.errors import InputError
from voltant_services.gateway.adapters.base import Adapter, Packet, Reading, Report, number, percent, position
from voltant_services.gateway.settings import Source

LATITUDE, LONGITUDE, LOCK, SOC = "v/p/latitude", "v/p/longitude", "v/p/gpslock", "v/b/soc"
# The two halves of a position leave together, and positions at least five seconds apart.
PAIRING_SECONDS = 2.0


@dataclass
class _Module:
    values: dict[str, float] = field(default_factory=dict)
    retained: set[str] = field(default_factory=set)  # metrics known only from the broker's copy, and not reported
    locked: bool = True
    moved: set[str] = field(default_factory=set)  # coordinates that changed and are not yet reported
    moved_at: float = 0.0


class Ovms(Adapter):
    default_topic = "ovms/+/+/metric/v/#"

    def __init__(self, source: Source) -> None:
        super().__init__(source)
        self._modules: dict[str, _Module] = {}

    def read(self, packet: Packet) -> list[Report]:
        prefix, _, metric = packet.topic.rpartition("/metric/")
        device = prefix.rpartition("/")[2]
        if metric not in (LATITUDE, LONGITUDE, LOCK, SOC) or not packet.body:
            # Only the van's metrics count: the broker itself sends `s/v3/connected` when the module has gone.
            spoke = metric.startswith("v/") and not packet.retained
            return self.sign_of_life(device, packet.received) if spoke else []
        vehicle = self.vehicle(device)
        module = self._modules.setdefault(vehicle, _Module())
        if metric == LOCK:
            module.locked = packet.body == b"yes"
            return []

        value = percent(packet.body, metric) if metric == SOC else number(packet.body, metric)
        if metric != SOC and abs(value) > (90 if metric == LATITUDE else 180):
            raise InputError(f"{metric}: {value:g} is not on Earth")
        reports = self._release(vehicle, packet.received)
        unchanged = module.values.get(metric) == value
        module.values[metric] = value
        if packet.retained:
            if not unchanged:
                module.retained.add(metric)
            return reports
        if metric in module.retained:
            module.retained.remove(metric)
            unchanged = False
        if unchanged:
            # Every metric is sent again on connecting and every twenty minutes, measured or not.
            return [*reports, Reading(vehicle, packet.received)]
        if metric == SOC:
            return [*reports, Reading(vehicle, packet.received, soc_pct=value)]
        module.moved.add(metric)
        module.moved_at = packet.received
        return reports + self._release(vehicle, packet.received)

    def due(self, now: float) -> list[Report]:
        return [report for vehicle in self._modules for report in self._release(vehicle, now)]

    def _release(self, vehicle: str, now: float) -> list[Report]:
        """Report a position once both halves are new, or the other half has had time to come and so is unchanged."""
        module = self._modules[vehicle]
        if not module.moved or (len(module.moved) == 1 and now - module.moved_at < PAIRING_SECONDS):
            return []
        module.moved.clear()
        if not module.locked or LATITUDE not in module.values or LONGITUDE not in module.values:
            return [Reading(vehicle, module.moved_at)]
        return [Reading(vehicle, module.moved_at, position(module.values[LATITUDE], module.values[LONGITUDE]))]
