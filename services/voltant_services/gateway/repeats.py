"""Telling a new fix from an old one that is sent again, and a fix's time from its message's."""

from collections import OrderedDict
from collections.abc import Hashable

from msgspec.structs import replace

from voltant_services.gateway.adapters.base import FRESH_FIX_SECONDS, Reading, StopReport

_REMEMBERED = 100_000


class Repeats:
    """Remembers what one source has said lately."""

    def __init__(self) -> None:
        self._heard: OrderedDict[int, None] = OrderedDict()
        self._last_said: dict[str, dict[str, str]] = {}

    def news(self, reading: Reading, arrived: float, stored: bool) -> list[Reading]:
        """Return what the reading adds, each part with the time at which it was true.

        A `stored` reading is a copy that a broker or a platform keeps. Getting it again does not show that the van's
        own sender has spoken.
        """
        vehicle = reading.vehicle
        old_fix = reading.position is not None and self._note((vehicle, reading.time, reading.position))
        old_message = self._note((vehicle, reading.time, reading.position, reading.soc_pct, reading.sent))
        if old_message and stored:
            return []
        if old_message and old_fix:
            return [Reading(vehicle, reading.sent or arrived)]
        if old_fix:
            return [_without_fix(reading, reading.sent or arrived)]
        if reading.sent is None or reading.sent - reading.time < FRESH_FIX_SECONDS:
            return [reading]
        rest = _without_fix(reading, reading.sent)
        if reading.position is None:
            return [rest]
        return [Reading(vehicle, reading.time, reading.position, error_metres=reading.error_metres), rest]

    def is_new(self, report: StopReport) -> bool:
        """For a stored copy. A list of vans may show each one's last stop beside every new position."""
        unchanged = self._last_said.get(report.vehicle) == report.fields
        self._last_said[report.vehicle] = report.fields
        return not self._note((report.vehicle, report.time, *report.fields.items())) and not unchanged

    def _note(self, said: Hashable) -> bool:
        """Return whether it had been said before."""
        key = hash(said)
        known = key in self._heard
        self._heard[key] = None
        self._heard.move_to_end(key)
        if len(self._heard) > _REMEMBERED:
            self._heard.popitem(last=False)
        return known


def _without_fix(reading: Reading, time: float) -> Reading:
    return replace(reading, time=time, position=None, error_metres=0.0, sent=None)
