"""What the simulator does to the day: the `[noise]` section of the settings."""

from typing import Annotated, Literal

from msgspec import Meta, Struct
from msgspec.structs import replace

from voltant.errors import InputError
from voltant.formats.traffic import parse_traffic

Share = Annotated[float, Meta(ge=0, le=1)]
Count = Annotated[int, Meta(ge=0, le=100_000)]
TrackerKind = Literal["exact", "box", "phone", "coarse", "patchy", "change_only", "taps"]


class Noise(Struct, frozen=True, forbid_unknown_fields=True):
    """Counts are for the whole day."""

    speed: Share = 0.0  # standard deviation of a leg's time, as a share of it
    consumption: Share = 0.0  # each van uses up to this share more than stated
    long_stops: Share = 0.0  # the chance that a stop takes two to four times as long
    swapped_stops: Share = 0.0  # the chance that a driver takes the stop after next first
    breakdowns: Count = 0
    charge_losses: Count = 0  # a van loses a fifth of its battery
    charger_outages: Count = 0
    cancellations: Count = 0
    order_changes: Count = 0
    shift_changes: Count = 0
    joining_vans: Count = 0
    failed_stops: Share = 0.0  # the chance that nobody is there
    trackers: TrackerKind | Literal["auto", "mixed"] = "auto"  # "auto": mixed if there is other noise, else exact
    traffic: str = ""  # the speeds on the roads, in place of those that the scenario states and the plans go by

    def __post_init__(self) -> None:
        try:
            parse_traffic(self.traffic)
        except InputError as error:
            raise ValueError(f"traffic: {error}") from None

    @property
    def is_quiet(self) -> bool:
        """Nothing goes wrong, whatever the trackers are."""
        return replace(self, trackers="auto") == QUIET


QUIET = Noise()
