"""A rule that a plan breaks."""

from typing import Literal

from msgspec import Struct

TOLERANCE = 1e-4
# Plans are tight to the last digit, and must stay feasible when they are taken up again from halfway.
ROUNDING = 1e-7

FaultKind = Literal[
    "structure", "coverage", "timing", "release", "window", "shift", "break",
    "capacity", "skills", "battery", "charger", "plugs", "site", "unreachable",
    "link", "ride", "driving", "limit",
]  # fmt: skip


class Fault(Struct, frozen=True):
    kind: FaultKind
    text: str
    vehicle: str = ""
    stop: str = ""

    def __str__(self) -> str:
        return f"{self.vehicle}: {self.text}" if self.vehicle else self.text
