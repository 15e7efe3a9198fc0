"""The setting `traffic`, such as "07:00=0.6 09:30=1"."""

import re

from voltant.errors import InputError
from voltant.formats.faults import quoted
from voltant.model.problem import Traffic

SLOWEST, FASTEST = 0.05, 5.0  # shares of the usual speed
MAX_CHANGES = 96
_CHANGE = re.compile(r"([01]?[0-9]|2[0-3]):([0-5][0-9])=([0-9]+\.?[0-9]*|\.[0-9]+)")


def parse_traffic(text: object) -> Traffic:
    """Changes that change nothing are dropped, so a day at the usual speed has none."""
    if not isinstance(text, str):
        raise InputError(f'{quoted(text)} is not a text such as "07:00=0.6 09:30=1"')
    items = "=".join(part.strip() for part in text.replace(";", " ").replace(", ", " ").split("=")).split()
    if len(items) > MAX_CHANGES:
        raise InputError(f"more than the limit of {MAX_CHANGES} changes of speed")
    changes: list[tuple[float, float]] = []
    latest = -1.0
    for item in items:
        if not (match := _CHANGE.fullmatch(item)):
            raise InputError(f"{quoted(item)} is not a time and a share of the usual speed, as in 07:00=0.6")
        clock = int(match[1]) + int(match[2]) / 60
        speed = float(match[3])
        if clock <= latest:
            raise InputError(f"{quoted(item)} is out of order; the times must rise, from 00:00 to 23:59")
        if not SLOWEST <= speed <= FASTEST:
            raise InputError(f"{quoted(item)}: the share is from {SLOWEST:g} to {FASTEST:g}; 0.5 is half the speed")
        if speed != (changes[-1][1] if changes else 1.0):
            changes.append((clock, speed))
        latest = clock
    return tuple(changes)


def traffic_text(traffic: Traffic) -> str:
    return " ".join(f"{clock_text(clock)}={speed:g}" for clock, speed in traffic)


def clock_text(hours: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(60 * hours), 60))
