"""What one station says, as `plug` messages."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from msgspec.structs import replace

from voltant.wire.inbound import PlugReport
from voltant_services.gateway.ocpp.dialects import Status
from voltant_services.gateway.ocpp.meters import Sample
from voltant_services.gateway.ocpp.outlets import Outlet

_STALE_SECONDS = 15 * 60  # a station that was cut off sends what it kept, which says nothing of now


class StationListener:
    """It outlives a connection, since a station that only reconnects need not say anything again."""

    def __init__(self, tags: Mapping[str, str], outlets: Callable[[], list[Outlet]]) -> None:
        self._tags = {tag.casefold(): vehicle for tag, vehicle in tags.items()}
        self._outlets = outlets
        self._statuses: dict[int, Status] = {}
        self._is_out = False  # as a whole
        self.evses: dict[str, int] = {}

    def booted(self) -> None:
        """It may have lost its profiles."""
        self._is_out = False
        for outlet in self._outlets():
            outlet.sent_default = outlet.sent_lease = None

    def connected(self) -> None:
        for outlet in self._outlets():
            outlet.sent_default = outlet.sent_lease = None
            self._tell(outlet)

    def lost(self) -> None:
        for outlet in self._outlets():
            vehicle = outlet.report.vehicle if outlet.report else None
            outlet.report = PlugReport(id=outlet.charger.id, plug=outlet.plug, status="offline", vehicle=vehicle)

    def status(self, connector: int, status: Status) -> None:
        if connector == 0:
            self._is_out = status == "out"
        for outlet in self._outlets():
            if connector == outlet.connector:
                self._statuses[connector] = status
            if connector in (0, outlet.connector):
                self._tell(outlet, kw=None)

    def sample(self, connector: int, sample: Sample) -> None:
        if sample.time is not None and sample.time < time.time() - _STALE_SECONDS:
            return
        for outlet in self._outlets():
            if outlet.connector == connector:
                if sample.kw:
                    self._statuses.setdefault(connector, "occupied")
                self._tell(outlet, kw=sample.kw, meter_kwh=sample.meter_kwh, soc_pct=sample.soc_pct)

    def may_charge(self, tag: str) -> bool:
        return not self._tags or tag.casefold() in self._tags

    def identified(self, connector: int, tag: str) -> None:
        for outlet in self._outlets():
            if outlet.connector == connector and self.may_charge(tag):
                self._statuses[connector] = "occupied"
                self._tell(outlet, vehicle=self._tags.get(tag.casefold()) or None)

    def _tell(self, outlet: Outlet, **fields: Any) -> None:
        status = "out" if self._is_out else self._statuses.get(outlet.connector)
        if status is None:
            return
        report = PlugReport(id=outlet.charger.id, plug=outlet.plug, status=status)
        if status == "occupied":
            vehicle = outlet.report.vehicle if outlet.report else None
            report = replace(report, **{"vehicle": vehicle} | fields)
        outlet.report = report
